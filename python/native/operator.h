/* An hv_operator for the Operator of _native.pyi: a function, or the arrays of a matrix. */
#ifndef HV_PYTHON_OPERATOR_H
#define HV_PYTHON_OPERATOR_H

#include "python/native/bridge.h"

typedef struct {
    bridge *bridge;
    const char *name; /* of its product, for errors */
    PyObject *source;
    Py_buffer value, start, column;
    hv_operator *op;
} python_operator;

/* Makes self->op stand for `source`. The same source again keeps the operator, whose values may
 * have been changed in place. */
bool operator_set(python_operator *self, PyObject *source);

void operator_clear(python_operator *self);

#endif
