#include "python/native/operator.h"

static hv_status apply(void *context, const double *v, double *out)
{
    const python_operator *self = context;
    return bridge_apply(self->bridge, self->source, self->name, v, NULL, out);
}

static hv_operator *from_arrays(python_operator *self)
{
    const int64_t n = self->bridge->n;
    hv_error *error = &self->bridge->error;
    if (!PyArg_ParseTuple(self->source, "y*|y*y*", &self->value, &self->start, &self->column))
        return NULL;
    if (!self->start.obj)
        return has_length(&self->value, n * n) ? hv_operator_dense(n, self->value.buf, error)
                                               : NULL;
    const int64_t *start = self->start.buf;
    if (!has_length(&self->start, n + 1) || !has_length(&self->column, start[n]) ||
        !has_length(&self->value, start[n]))
        return NULL;
    return hv_operator_sparse(n, start, self->column.buf, self->value.buf, error);
}

bool operator_set(python_operator *self, PyObject *source)
{
    if (source == self->source)
        return true;
    operator_clear(self);
    self->source = Py_NewRef(source);
    self->op = PyTuple_Check(source)
                   ? from_arrays(self)
                   : hv_operator_create(self->bridge->n, apply, self, &self->bridge->error);
    if (!self->op)
        bridge_raise(self->bridge);
    return self->op != NULL;
}

void operator_clear(python_operator *self)
{
    hv_operator_free(self->op);
    self->op = NULL;
    PyBuffer_Release(&self->value);
    PyBuffer_Release(&self->start);
    PyBuffer_Release(&self->column);
    Py_CLEAR(self->source);
}
