#include "python/native/rows.h"

static bool refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return false;
}

bool rows_read(python_rows *self, PyObject *description, int64_t count)
{
    PyObject *value = NULL;
    if (!PyArg_ParseTuple(description, "Lz*z*O", &self->columns, &self->start, &self->column,
                          &value) ||
        PyObject_GetBuffer(value, &self->value, self->start.buf ? PyBUF_ND : PyBUF_STRIDES) < 0)
        return false;
    const Py_buffer *values = &self->value;
    if (values->itemsize != sizeof(float) && values->itemsize != sizeof(double))
        return refuse("X has values of the wrong size; give float32 or float64");
    if (!self->start.buf)
        return (values->ndim == 2 && values->shape[0] == count &&
                values->shape[1] == self->columns) ||
               refuse("X has the wrong shape; give a row for each label");
    if (!has_length(&self->start, count + 1))
        return false;
    const int64_t nonzeros = ((const int64_t *)self->start.buf)[count];
    return (self->column.len / 4 >= nonzeros && values->len / values->itemsize >= nonzeros) ||
           refuse("X.indptr points past X.indices or X.data; rebuild X");
}

void rows_release(python_rows *self)
{
    PyBuffer_Release(&self->start);
    PyBuffer_Release(&self->column);
    PyBuffer_Release(&self->value);
}

/* Along an axis of one entry NumPy's stride means nothing. */
static int64_t stride_of(const Py_buffer *matrix, int axis)
{
    return matrix->shape[axis] == 1 ? 1 : matrix->strides[axis] / matrix->itemsize;
}

hv_data *rows_borrow(const python_rows *self, const double *label, hv_error *error)
{
    const Py_buffer *value = &self->value;
    const bool floats = value->itemsize == sizeof(float);
    const int64_t *start = self->start.buf, columns = self->columns;
    if (start) {
        const int64_t rows = self->start.len / 8 - 1;
        return floats ? hv_data_borrow_float(rows, columns, start, self->column.buf, value->buf,
                                             label, error)
                      : hv_data_borrow(rows, columns, start, self->column.buf, value->buf, label,
                                       error);
    }
    const int64_t rows = value->shape[0], down = stride_of(value, 0), across = stride_of(value, 1);
    return floats
               ? hv_data_borrow_dense_float(rows, columns, down, across, value->buf, label, error)
               : hv_data_borrow_dense(rows, columns, down, across, value->buf, label, error);
}
