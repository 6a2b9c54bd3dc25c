/* An hv_solver for the Solver of _native.pyi: a method, its options, and an observer. */
#ifndef HV_PYTHON_SOLVER_H
#define HV_PYTHON_SOLVER_H

#include "python/native/bridge.h"

typedef struct {
    bridge *bridge;
    PyObject *observer; /* borrowed from the description */
    bool shows_x;       /* to the observer, which otherwise gets None */
    hv_solver *solver;
    bool borrowed; /* from a capsule in the description */
} python_solver;

/* Release it even on failure. */
bool solver_create(python_solver *self, PyObject *description);
void solver_release(python_solver *self);

/* The last result as a dict, without its gradient. */
PyObject *solver_result(const python_solver *self);

/* A tuple of strings as an array ended by NULL, which borrows them. It goes to PyMem_Free. */
const char **borrow_strings(PyObject *tuple);

#endif
