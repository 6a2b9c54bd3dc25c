#include "python/native/bridge.h"

#include <time.h>

/* Taking the GIL from a busy thread costs 5 ms, so a poll must not do it much more often. */
static const double POLL_SECONDS = 0.05;

static PyObject *import_from(const char *module_name, const char *name)
{
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *found = module ? PyObject_GetAttrString(module, name) : NULL;
    Py_XDECREF(module);
    return found;
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

bool bridge_open(bridge *self, int64_t n)
{
    *self = (bridge){.n = n, .next_poll = seconds_now() + POLL_SECONDS};
    self->size = PyLong_FromLongLong(n);
    self->empty = self->size ? import_from("numpy", "empty") : NULL;
    self->as_vector = self->empty ? import_from("hvopt._convert", "as_vector") : NULL;
    self->as_number = self->as_vector ? import_from("hvopt._convert", "as_number") : NULL;
    self->is_single = self->as_number ? import_from("hvopt._convert", "is_single") : NULL;
    return self->is_single != NULL;
}

void bridge_close(bridge *self)
{
    Py_XDECREF(self->size);
    Py_XDECREF(self->empty);
    Py_XDECREF(self->as_vector);
    Py_XDECREF(self->as_number);
    Py_XDECREF(self->is_single);
}

void bridge_release(bridge *self)
{
    self->thread = PyEval_SaveThread();
}

bool bridge_acquire(bridge *self)
{
    PyEval_RestoreThread(self->thread);
    return !self->failed;
}

bool bridge_enter(bridge *self)
{
    return !self->failed && bridge_acquire(self);
}

hv_status bridge_leave(bridge *self, bool succeeded)
{
    self->failed = !succeeded;
    bridge_release(self);
    return succeeded ? HV_OK : HV_GIVE_UP;
}

hv_status bridge_poll(void *context)
{
    bridge *self = context;
    const double now = seconds_now();
    if (now < self->next_poll && !self->failed)
        return HV_OK;
    self->next_poll = now + POLL_SECONDS;
    return bridge_enter(self) ? bridge_leave(self, PyErr_CheckSignals() == 0) : HV_GIVE_UP;
}

PyObject *bridge_new_vector(const bridge *self, const double *values)
{
    PyObject *array = PyObject_CallOneArg(self->empty, self->size);
    Py_buffer view;
    if (!array || PyObject_GetBuffer(array, &view, PyBUF_WRITABLE) < 0) {
        Py_XDECREF(array);
        return NULL;
    }
    memcpy(view.buf, values, (size_t)self->n * sizeof *values);
    PyBuffer_Release(&view);
    return array;
}

PyObject *bridge_call(const bridge *self, PyObject *function, const double *x, const double *v)
{
    PyObject *arguments[2] = {bridge_new_vector(self, x), NULL};
    if (arguments[0] && v)
        arguments[1] = bridge_new_vector(self, v);
    const size_t count = v ? 2 : 1;
    PyObject *result =
        arguments[count - 1] ? PyObject_Vectorcall(function, arguments, count, NULL) : NULL;
    Py_XDECREF(arguments[0]);
    Py_XDECREF(arguments[1]);
    return result;
}

static bool note_type(bridge *self, PyObject *value)
{
    PyObject *single =
        self->saw_single ? Py_NewRef(Py_True) : PyObject_CallOneArg(self->is_single, value);
    self->saw_single = single == Py_True;
    Py_XDECREF(single);
    return single != NULL;
}

bool bridge_read_number(bridge *self, PyObject *value, const char *name, double *out)
{
    PyObject *number = PyFloat_Check(value)
                           ? Py_NewRef(value)
                           : PyObject_CallFunction(self->as_number, "Os", value, name);
    if (!number)
        return false;
    *out = PyFloat_AsDouble(number);
    Py_DECREF(number);
    return PyFloat_Check(value) || note_type(self, value);
}

/* Copies a plain vector of n doubles, and leaves anything else alone. */
static bool copy_plain_vector(const bridge *self, PyObject *value, double *out)
{
    Py_buffer view;
    if (PyObject_GetBuffer(value, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) {
        PyErr_Clear();
        return false;
    }
    const bool plain = view.ndim == 1 && view.len == self->n * (Py_ssize_t)sizeof *out &&
                       view.format && strcmp(view.format, "d") == 0;
    if (plain)
        memcpy(out, view.buf, (size_t)view.len);
    PyBuffer_Release(&view);
    return plain;
}

bool bridge_read_vector(bridge *self, PyObject *value, const char *name, double *out)
{
    if (copy_plain_vector(self, value, out))
        return true;
    PyObject *vector = PyObject_CallFunction(self->as_vector, "OOs", value, self->size, name);
    if (!vector)
        return false;
    const bool copied = copy_plain_vector(self, vector, out);
    Py_DECREF(vector);
    if (!copied)
        PyErr_Format(PyExc_TypeError, "%s cannot be read; give a NumPy array", name);
    return copied && note_type(self, value);
}

hv_status bridge_apply(bridge *self, PyObject *function, const char *name, const double *x,
                       const double *v, double *out)
{
    if (!bridge_enter(self))
        return HV_GIVE_UP;
    PyObject *result = bridge_call(self, function, x, v);
    const bool succeeded = result && bridge_read_vector(self, result, name, out);
    Py_XDECREF(result);
    return bridge_leave(self, succeeded);
}

PyObject *bridge_raise(const bridge *self)
{
    if (PyErr_Occurred())
        return NULL;
    const hv_status status = self->error.status;
    PyObject *type = status == HV_ERROR_MEMORY        ? PyExc_MemoryError
                     : status == HV_ERROR_SYSTEM      ? PyExc_OSError
                     : status == HV_ERROR_UNAVAILABLE ? PyExc_RuntimeError
                                                      : PyExc_ValueError;
    /* Unlike PyErr_SetString, this takes a message that quotes bytes which are not UTF-8. */
    return PyErr_Format(type, "%s", self->error.message);
}

bool has_length(const Py_buffer *buffer, int64_t count)
{
    if (buffer->len == 8 * count)
        return true;
    PyErr_Format(PyExc_ValueError, "an array has %zd entries; give %lld", buffer->len / 8,
                 (long long)count);
    return false;
}
