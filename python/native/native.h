/* The functions of hvopt._native. _native.pyi describes their arguments, whose types the package
 * has seen to. */
#ifndef HV_PYTHON_NATIVE_H
#define HV_PYTHON_NATIVE_H

#include "python/native/bridge.h"

PyObject *native_minimize(PyObject *module, PyObject *arguments);
PyObject *native_least_squares(PyObject *module, PyObject *arguments);
PyObject *native_leftmost(PyObject *module, PyObject *arguments);
PyObject *native_train(PyObject *module, PyObject *arguments);
PyObject *native_train_targets(PyObject *module, PyObject *arguments);
PyObject *native_read(PyObject *module, PyObject *arguments);

#endif
