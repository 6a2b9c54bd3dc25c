/* A LIBSVM file as buffers on the library's own arrays, which live as long as any of them does. */
#include "python/native/memory.h"
#include "python/native/native.h"

static void free_data(PyObject *capsule)
{
    hv_data_free(PyCapsule_GetPointer(capsule, NULL));
}

/* Takes over the data, even on failure. */
static PyObject *hand_over(hv_data *data)
{
    PyObject *owner = PyCapsule_New(data, NULL, free_data);
    if (!owner) {
        hv_data_free(data);
        return NULL;
    }
    const hv_data_info *info = hv_data_describe(data);
    const int64_t nonzeros = info->row_start[info->rows];
    PyObject *result = Py_BuildValue("LNNNN", (long long)info->columns,
                                     memory_share(owner, info->row_start, info->rows + 1, 8),
                                     memory_share(owner, info->column, nonzeros, 4),
                                     memory_share(owner, info->value, nonzeros, 8),
                                     memory_share(owner, info->label, info->rows, 8));
    Py_DECREF(owner);
    return result;
}

static hv_status heed_signals(void *context, const hv_read_progress *progress)
{
    (void)progress;
    return bridge_poll(context);
}

static PyObject *read_file(bridge *self, const char *path, int threads, int64_t index_base,
                           int64_t columns)
{
    bridge_release(self);
    hv_data *data = hv_data_read(path, threads, heed_signals, self, &self->error);
    if (data && index_base < 0)
        index_base = hv_data_describe(data)->index_base;
    const bool succeeded =
        data && hv_data_set_columns(data, index_base, columns, &self->error) == HV_OK;
    if (bridge_acquire(self) && succeeded)
        return hand_over(data);
    hv_data_free(data);
    return bridge_raise(self);
}

PyObject *native_read(PyObject *module, PyObject *arguments)
{
    (void)module;
    const char *path = NULL;
    int threads = 0;
    long long index_base = 0, columns = 0;
    if (!PyArg_ParseTuple(arguments, "yiLL", &path, &threads, &index_base, &columns))
        return NULL;
    bridge self;
    PyObject *result =
        bridge_open(&self, 0) ? read_file(&self, path, threads, index_base, columns) : NULL;
    bridge_close(&self);
    return result;
}
