#include "python/native/native.h"
#include "python/native/operator.h"
#include "python/native/solver.h"

/* A matrix's products never reach Python, so signals are looked for here. */
static hv_status poll_and_apply(void *context, const double *v, double *out)
{
    const python_operator *given = context;
    const hv_status status = bridge_poll(given->bridge);
    return status == HV_OK ? hv_operator_apply(given->op, v, out) : status;
}

static PyObject *find(python_operator *given, const double *start, const char *const *options)
{
    bridge *self = given->bridge;
    bridge_release(self);
    hv_operator *op = hv_operator_create(self->n, poll_and_apply, given, &self->error);
    hv_eigen_result *pair = op ? hv_operator_leftmost(op, start, options, &self->error) : NULL;
    PyObject *result = NULL;
    if (bridge_acquire(self) && pair)
        result = Py_BuildValue("dNOddL", pair->value, bridge_new_vector(self, pair->vector),
                               pair->converged ? Py_True : Py_False, pair->residual, pair->norm,
                               (long long)pair->products);
    hv_eigen_result_free(pair);
    hv_operator_free(op);
    return result;
}

PyObject *native_leftmost(PyObject *module, PyObject *arguments)
{
    (void)module;
    long long n = 0;
    PyObject *source = NULL, *tuple = NULL;
    Py_buffer start;
    if (!PyArg_ParseTuple(arguments, "LOz*O", &n, &source, &start, &tuple))
        return NULL;
    bridge self;
    python_operator given = {.bridge = &self, .name = "the product"};
    const bool ready = bridge_open(&self, n) && (!start.buf || has_length(&start, n)) &&
                       operator_set(&given, source);
    const char **options = ready ? borrow_strings(tuple) : NULL;
    PyObject *result = options ? find(&given, start.buf, options) : NULL;
    if (!result)
        bridge_raise(&self);
    PyMem_Free(options);
    operator_clear(&given);
    bridge_close(&self);
    PyBuffer_Release(&start);
    return result;
}
