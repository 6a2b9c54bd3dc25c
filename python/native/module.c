#include "python/native/native.h"

#include <omp.h>

/* GCC's OpenMP hangs in a forked child if the thread that forked had a pool. */
static PyObject *release_threads(PyObject *module, PyObject *nothing)
{
    (void)module, (void)nothing;
    omp_pause_resource_all(omp_pause_soft);
    Py_RETURN_NONE;
}

static PyObject *version(PyObject *module, PyObject *nothing)
{
    (void)module, (void)nothing;
    return PyUnicode_FromString(hv_version());
}

static PyMethodDef functions[] = {
    {"minimize", native_minimize, METH_VARARGS, NULL},
    {"leftmost", native_leftmost, METH_VARARGS, NULL},
    {"train", native_train, METH_VARARGS, NULL},
    {"read", native_read, METH_VARARGS, NULL},
    {"release_threads", release_threads, METH_NOARGS, NULL},
    {"version", version, METH_NOARGS, NULL},
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "hvopt._native",
                                 .m_methods = functions};

/* Python fixes this name. */
PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void)
{
    return PyType_Ready(&memory_type) < 0 ? NULL : PyModuleDef_Init(&definition);
}
