#include "python/native/memory.h"

typedef struct {
    PyObject base;
    PyObject *owner;
    void *bytes;
    Py_ssize_t size;
} memory;

static int lend(PyObject *object, Py_buffer *view, int flags)
{
    const memory *self = (memory *)object;
    return PyBuffer_FillInfo(view, object, self->bytes, self->size, false, flags);
}

static void free_memory(PyObject *object)
{
    Py_DECREF(((memory *)object)->owner);
    PyObject_Free(object);
}

PyTypeObject memory_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "hvopt._native.Memory",
    .tp_basicsize = sizeof(memory),
    .tp_dealloc = free_memory,
    .tp_as_buffer = &(PyBufferProcs){.bf_getbuffer = lend},
    .tp_flags = Py_TPFLAGS_DEFAULT,
};

PyObject *memory_share(PyObject *owner, const void *array, int64_t count, Py_ssize_t item_size)
{
    memory *self = PyObject_New(memory, &memory_type);
    if (self) {
        self->owner = Py_NewRef(owner);
        self->bytes = (void *)array;
        self->size = count * item_size;
    }
    return (PyObject *)self;
}
