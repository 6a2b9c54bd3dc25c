/* The rows of a training set, borrowed from Python. */
#ifndef HV_PYTHON_ROWS_H
#define HV_PYTHON_ROWS_H

#include "python/native/bridge.h"

/* It starts zeroed. Dense rows have only `value`. */
typedef struct {
    long long columns;
    Py_buffer start, column, value;
} python_rows;

/* Reads a `_Rows` of _native.pyi, which must have `count` rows. Release it even on failure. */
bool rows_read(python_rows *self, PyObject *description, int64_t count);
void rows_release(python_rows *self);

/* Needs no GIL. */
hv_data *rows_borrow(const python_rows *self, const double *label, hv_error *error);

#endif
