/* Crossing between the library, which works without the GIL, and Python.
 *
 * Python never sees the library's memory: each argument of a callback is a new array, and each
 * result is copied. So a callback may keep or change whatever it likes. */
#ifndef HV_PYTHON_BRIDGE_H
#define HV_PYTHON_BRIDGE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <hvopt/hvopt.h>

typedef struct {
    int64_t n;             /* the length of every vector */
    PyThreadState *thread; /* while the GIL is released */
    bool failed;           /* an exception is pending, so no more Python may run */
    bool saw_single;       /* a value or a vector has come as float32 or narrower */
    double next_poll;
    PyObject *size, *empty, *as_vector, *as_number, *is_single;
    hv_error error;
} bridge;

/* Close it afterwards, even on failure. */
bool bridge_open(bridge *self, int64_t n);
void bridge_close(bridge *self);

/* Around the library's work. The second tells whether no exception is pending. */
void bridge_release(bridge *self);
bool bridge_acquire(bridge *self);

/* Around a callback's work. If the first is false, the callback gives up at once. */
bool bridge_enter(bridge *self);
hv_status bridge_leave(bridge *self, bool succeeded);

/* An hv_poll_fn on a bridge, which lets Python run its signal handlers now and then. */
hv_status bridge_poll(void *context);

/* function(x), or function(x, v) if v is not NULL. */
PyObject *bridge_call(const bridge *self, PyObject *function, const double *x, const double *v);

/* These read what the callback `name` returned. */
bool bridge_read_number(bridge *self, PyObject *value, const char *name, double *out);
bool bridge_read_vector(bridge *self, PyObject *value, const char *name, double *out);

/* A whole callback, from outside the GIL: out = function(x) or function(x, v). */
hv_status bridge_apply(bridge *self, PyObject *function, const char *name, const double *x,
                       const double *v, double *out);

PyObject *bridge_new_vector(const bridge *self, const double *values);

/* Raises the library's error, unless an exception is pending. Returns NULL. */
PyObject *bridge_raise(const bridge *self);

/* Whether a buffer has `count` items of 8 bytes; if not, raises. */
bool has_length(const Py_buffer *buffer, int64_t count);

#endif
