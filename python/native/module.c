#include "python/native/memory.h"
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

/* Takes over the item. On failure the list becomes NULL. */
static void append(PyObject **list, PyObject *item)
{
    if (!item || PyList_Append(*list, item) < 0)
        Py_CLEAR(*list);
    Py_XDECREF(item);
}

static PyObject *methods(PyObject *module, PyObject *nothing)
{
    (void)module, (void)nothing;
    PyObject *list = PyList_New(0);
    const hv_method_info *method = NULL;
    for (int64_t k = 0; list && (method = hv_method_at(k)); k++)
        append(&list, Py_BuildValue("ss", method->name, method->summary));
    return list;
}

static PyObject *options(PyObject *module, PyObject *name)
{
    (void)module;
    const char *method = NULL;
    PyObject *list = PyArg_Parse(name, "z", &method) ? PyList_New(0) : NULL;
    const hv_option_info *option = NULL;
    for (int64_t k = 0; list && (option = hv_option_at(method, k)); k++)
        append(&list, Py_BuildValue("ssss", option->name, option->default_value, option->range,
                                    option->help));
    return list;
}

static PyMethodDef functions[] = {
    {"minimize", native_minimize, METH_VARARGS, NULL},
    {"least_squares", native_least_squares, METH_VARARGS, NULL},
    {"leftmost", native_leftmost, METH_VARARGS, NULL},
    {"train", native_train, METH_VARARGS, NULL},
    {"train_targets", native_train_targets, METH_VARARGS, NULL},
    {"read", native_read, METH_VARARGS, NULL},
    {"methods", methods, METH_NOARGS, NULL},
    {"options", options, METH_O, NULL},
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
