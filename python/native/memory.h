/* The library's own arrays as Python buffers, so that results need no copy. */
#ifndef HV_PYTHON_MEMORY_H
#define HV_PYTHON_MEMORY_H

#include "python/native/bridge.h"

extern PyTypeObject memory_type;

/* A writable buffer on `array`, which keeps `owner` alive. */
PyObject *memory_share(PyObject *owner, const void *array, int64_t count, Py_ssize_t item_size);

#endif
