#include "python/native/solver.h"

const char **borrow_strings(PyObject *tuple)
{
    const Py_ssize_t count = PyTuple_Size(tuple);
    if (count < 0)
        return NULL;
    const char **strings = PyMem_Calloc((size_t)count + 1, sizeof *strings);
    if (!strings)
        PyErr_NoMemory();
    for (Py_ssize_t k = 0; strings && k < count; k++)
        if (!PyArg_Parse(PyTuple_GetItem(tuple, k), "s", &strings[k])) {
            PyMem_Free(strings);
            return NULL;
        }
    return strings;
}

static PyObject *describe(const hv_iteration *now, PyObject *x)
{
    return Py_BuildValue("{sO sd sL sd ss sd sd sL sL sd}", "x", x, "fun", now->f, "nit",
                         (long long)now->iteration, "gradient_norm", now->gradient_norm, "step",
                         now->step, "step_norm", now->step_norm, "shift", now->shift, "products",
                         (long long)now->products, "factorizations", (long long)now->factorizations,
                         "seconds", now->seconds);
}

static hv_status observe(void *context, const hv_iteration *iteration)
{
    const python_solver *self = context;
    if (!bridge_enter(self->bridge))
        return HV_GIVE_UP;
    PyObject *x =
        self->shows_x ? bridge_new_vector(self->bridge, iteration->x) : Py_NewRef(Py_None);
    PyObject *state = x ? describe(iteration, x) : NULL;
    PyObject *answer = state ? PyObject_CallOneArg(self->observer, state) : NULL;
    const bool succeeded = answer != NULL, stop = answer == Py_True;
    Py_XDECREF(x);
    Py_XDECREF(state);
    Py_XDECREF(answer);
    const hv_status status = bridge_leave(self->bridge, succeeded);
    return stop ? HV_GIVE_UP : status;
}

static bool set_options(python_solver *self, PyObject *options)
{
    const char **strings = borrow_strings(options);
    bool valid = strings != NULL;
    for (const char **pair = strings; valid && pair[0] && pair[1]; pair += 2)
        valid = hv_solver_set(self->solver, pair[0], pair[1], &self->bridge->error) == HV_OK;
    PyMem_Free(strings);
    return valid;
}

static const char CAPSULE[] = "hvopt.solver";

static void free_capsule(PyObject *capsule)
{
    hv_solver_free(PyCapsule_GetPointer(capsule, CAPSULE));
}

static void unset_options(hv_solver *solver, const char *method)
{
    const hv_option_info *option = NULL;
    for (int64_t k = 0; (option = hv_option_at(method, k)); k++)
        (void)hv_solver_unset(solver, option->name, NULL);
}

/* Takes the solver that a list holds, or leaves a new one in it. */
static bool borrow_solver(python_solver *self, const char *method, PyObject *holder)
{
    if (PyList_Size(holder) > 0) {
        self->borrowed = true;
        self->solver = PyCapsule_GetPointer(PyList_GetItem(holder, 0), CAPSULE);
        unset_options(self->solver, NULL);
        unset_options(self->solver, method);
        return self->solver != NULL;
    }
    self->solver = hv_solver_create(method, &self->bridge->error);
    PyObject *capsule = self->solver ? PyCapsule_New(self->solver, CAPSULE, free_capsule) : NULL;
    self->borrowed = capsule != NULL;
    const bool held = capsule && PyList_Append(holder, capsule) == 0;
    Py_XDECREF(capsule);
    return held;
}

bool solver_create(python_solver *self, PyObject *description)
{
    const char *method = NULL;
    PyObject *options = NULL, *holder = NULL;
    if (!PyArg_ParseTuple(description, "sOO|O!", &method, &options, &self->observer, &PyList_Type,
                          &holder))
        return false;
    if (!holder)
        self->solver = hv_solver_create(method, &self->bridge->error);
    else if (!borrow_solver(self, method, holder))
        return false;
    if (!self->solver || !set_options(self, options))
        return false;
    hv_solver_set_poll(self->solver, bridge_poll, self->bridge);
    hv_solver_set_callback(self->solver, self->observer == Py_None ? NULL : observe, self);
    return true;
}

void solver_release(python_solver *self)
{
    if (!self->borrowed)
        hv_solver_free(self->solver);
}

PyObject *solver_result(const python_solver *self)
{
    const hv_result *result = hv_solver_result(self->solver);
    return Py_BuildValue(
        "{ss ss ss sd sd ss sd sL sL sL sL sd}", "outcome", hv_outcome_name(result->outcome),
        "message", result->message, "method", result->method, "fun", result->f, "gradient_norm",
        result->gradient_norm, "second_order", result->second_order, "lowest_eigenvalue",
        result->lowest_eigenvalue, "nit", (long long)result->iterations, "secant_steps",
        (long long)result->secant_steps, "products", (long long)result->products, "factorizations",
        (long long)result->factorizations, "seconds", result->seconds);
}
