/* A problem whose callbacks are Python's. */
#include "python/native/native.h"
#include "python/native/operator.h"
#include "python/native/solver.h"

/* A search that has tried a longer step and gone back asks for the gradient at the point before the
 * last. So two points are remembered. */
enum { REMEMBERED = 2 };

typedef struct {
    double *x, *g;
    double f;
    bool filled;
} evaluation;

typedef struct {
    bridge bridge;
    PyObject *fun, *jac, *hessp, *hess, *preconditioner, *pattern,
        *bounds; /* borrowed; None if absent */
    int convex;
    int detects_precision;
    long long fun_calls, jac_calls, hessian_calls;
    python_operator hessian;
    evaluation cache[REMEMBERED]; /* the latest is first; where jac is apart, only the start */
    double *cache_memory;
} python_problem;

static hv_status call_fun(python_problem *self, const double *x, double *f)
{
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    self->fun_calls++;
    PyObject *value = bridge_call(&self->bridge, self->fun, x, NULL);
    const bool succeeded = value && bridge_read_number(&self->bridge, value, "the value", f);
    Py_XDECREF(value);
    return bridge_leave(&self->bridge, succeeded);
}

static hv_status call_apart(python_problem *self, const double *x, double *f, double *g)
{
    const hv_status status = f ? call_fun(self, x, f) : HV_OK;
    if (status != HV_OK || !g)
        return status;
    if (f && !isfinite(*f))
        return HV_CANNOT_EVALUATE;
    self->jac_calls++;
    return bridge_apply(&self->bridge, self->jac, "the gradient", x, NULL, g);
}

static hv_status recall(const python_problem *self, const evaluation *known, double *f, double *g)
{
    if (f)
        *f = known->f;
    if (!isfinite(known->f))
        return HV_CANNOT_EVALUATE;
    if (g)
        memcpy(g, known->g, (size_t)self->bridge.n * sizeof *g);
    return HV_OK;
}

/* A solve's first call is for the start. */
static hv_status evaluate_apart(void *context, const double *x, double *f, double *g)
{
    python_problem *self = context;
    evaluation *start = &self->cache[0];
    if (!start->filled)
        return call_apart(self, x, f, g);
    start->filled = false;
    return recall(self, start, f, g);
}

static hv_status evaluate_value(void *context, const double *x, double *f)
{
    return evaluate_apart(context, x, f, NULL);
}

/* Where the value is not finite, the gradient may be anything. */
static bool read_pair(bridge *link, PyObject *pair, evaluation *out)
{
    if (!(PyTuple_Check(pair) || PyList_Check(pair)) || PySequence_Size(pair) < 2) {
        PyErr_Format(PyExc_TypeError,
                     "fun returned a %s, but jac is True; return (value, gradient)",
                     Py_TYPE(pair)->tp_name);
        return false;
    }
    PyObject *value = PySequence_GetItem(pair, 0);
    PyObject *gradient = value ? PySequence_GetItem(pair, 1) : NULL;
    const bool succeeded =
        gradient && bridge_read_number(link, value, "the value", &out->f) &&
        (!isfinite(out->f) || bridge_read_vector(link, gradient, "the gradient", out->g));
    Py_XDECREF(value);
    Py_XDECREF(gradient);
    return succeeded;
}

static hv_status call_for_both(python_problem *self, const double *x, evaluation *out)
{
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    self->jac_calls = ++self->fun_calls;
    memcpy(out->x, x, (size_t)self->bridge.n * sizeof *x);
    PyObject *pair = bridge_call(&self->bridge, self->fun, x, NULL);
    out->filled = pair && read_pair(&self->bridge, pair, out);
    Py_XDECREF(pair);
    return bridge_leave(&self->bridge, out->filled);
}

static hv_status evaluate_together(void *context, const double *x, double *f, double *g)
{
    python_problem *self = context;
    evaluation *latest = &self->cache[0], *other = &self->cache[1];
    const size_t bytes = (size_t)self->bridge.n * sizeof *x;
    if (!latest->filled || memcmp(latest->x, x, bytes) != 0) {
        const evaluation swapped = *other;
        *other = *latest;
        *latest = swapped;
        if ((!latest->filled || memcmp(latest->x, x, bytes) != 0) &&
            call_for_both(self, x, latest) != HV_OK)
            return HV_GIVE_UP;
    }
    return recall(self, latest, f, g);
}

static hv_status multiply(void *context, const double *x, const double *v, double *out)
{
    python_problem *self = context;
    self->hessian_calls++;
    return bridge_apply(&self->bridge, self->hessp, "the result of hessp", x, v, out);
}

static hv_status precondition(void *context, const double *x, const double *v, double *out)
{
    python_problem *self = context;
    return bridge_apply(&self->bridge, self->preconditioner, "the preconditioner's result", x, v,
                        out);
}

static hv_status linearize(void *context, const double *x, const hv_operator **hessian)
{
    python_problem *self = context;
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    self->hessian_calls++;
    PyObject *source = bridge_call(&self->bridge, self->hess, x, NULL);
    const bool succeeded = source && operator_set(&self->hessian, source);
    Py_XDECREF(source);
    *hessian = self->hessian.op;
    return bridge_leave(&self->bridge, succeeded);
}

static bool make_cache(python_problem *self)
{
    const int64_t n = self->bridge.n;
    double *next = self->cache_memory = PyMem_Calloc((size_t)n * 2 * REMEMBERED, sizeof *next);
    if (!next)
        PyErr_NoMemory();
    for (int k = 0; next && k < REMEMBERED; k++, next += 2 * n)
        self->cache[k] = (evaluation){.x = next, .g = next + n};
    return self->cache_memory != NULL;
}

static bool declare_pattern(python_problem *self, hv_problem *problem)
{
    Py_buffer row, column;
    if (!PyArg_ParseTuple(self->pattern, "y*y*", &row, &column))
        return false;
    const int64_t count = row.len / 8;
    const bool declared =
        has_length(&column, count) &&
        hv_problem_set_pattern(problem, count, row.buf, column.buf, &self->bridge.error) == HV_OK;
    PyBuffer_Release(&row);
    PyBuffer_Release(&column);
    return declared;
}

static bool declare_bounds(python_problem *self, hv_problem *problem)
{
    Py_buffer lower, upper;
    if (!PyArg_ParseTuple(self->bounds, "y*y*", &lower, &upper))
        return false;
    const bool declared =
        has_length(&lower, self->bridge.n) && has_length(&upper, self->bridge.n) &&
        hv_problem_set_bounds(problem, lower.buf, upper.buf, &self->bridge.error) == HV_OK;
    PyBuffer_Release(&lower);
    PyBuffer_Release(&upper);
    return declared;
}

static hv_problem *create_problem(python_problem *self)
{
    const bool together = self->jac == Py_None;
    if (!make_cache(self))
        return NULL;
    const int64_t n = self->bridge.n;
    const hv_product_fn product = self->hessp != Py_None ? multiply : NULL;
    hv_error *error = &self->bridge.error;
    hv_problem *problem =
        self->jac == Py_False
            ? hv_problem_create_from_values(n, evaluate_value, product, self, error)
            : hv_problem_create(n, together ? evaluate_together : evaluate_apart, product, self,
                                error);
    if (!problem || (self->pattern != Py_None && !declare_pattern(self, problem)) ||
        (self->bounds != Py_None && !declare_bounds(self, problem))) {
        hv_problem_free(problem);
        return NULL;
    }
    if (self->hess != Py_None)
        hv_problem_set_hessian(problem, linearize);
    if (self->preconditioner != Py_None)
        hv_problem_set_preconditioner(problem, precondition);
    hv_problem_set_convex(problem, self->convex);
    return problem;
}

/* Evaluates the start ahead of the solve, to see the types of its value and its gradient. */
static hv_status detect_precision(python_problem *self, hv_solver *solver, const double *x)
{
    evaluation *start = &self->cache[0];
    for (int64_t i = 0; i < self->bridge.n; i++)
        if (!isfinite(x[i]))
            return HV_OK;
    double *g = self->jac == Py_False ? NULL : start->g;
    const hv_status status =
        self->jac == Py_None ? call_for_both(self, x, start) : call_apart(self, x, &start->f, g);
    if (status == HV_GIVE_UP)
        return status;
    start->filled = true;
    return self->bridge.saw_single
               ? hv_solver_set(solver, "precision", "single", &self->bridge.error)
               : HV_OK;
}

static PyObject *solve(python_problem *self, const python_solver *solver, hv_problem *problem,
                       double *x)
{
    bridge_release(&self->bridge);
    hv_status status = self->detects_precision ? detect_precision(self, solver->solver, x) : HV_OK;
    if (status == HV_OK)
        status = hv_solve(solver->solver, problem, x, &self->bridge.error);
    if (!bridge_acquire(&self->bridge) || status != HV_OK)
        return NULL;
    if (self->jac == Py_False)
        self->jac_calls = hv_solver_result(solver->solver)->g_evals;
    const hv_result *result = hv_solver_result(solver->solver);
    PyObject *gradient = bridge_new_vector(&self->bridge, result->gradient);
    return gradient ? Py_BuildValue("N{sN sy# sL sL sL}", solver_result(solver), "jac", gradient,
                                    "active_mask", (const char *)result->active,
                                    (Py_ssize_t)self->bridge.n, "nfev", self->fun_calls, "njev",
                                    self->jac_calls, "nhev", self->hessian_calls)
                    : NULL;
}

PyObject *native_minimize(PyObject *module, PyObject *arguments)
{
    (void)module;
    python_problem self = {.hessian = {.bridge = &self.bridge, .name = "the product with hess"}};
    python_solver solver = {.bridge = &self.bridge, .shows_x = true};
    PyObject *description = NULL;
    Py_buffer x;
    if (!PyArg_ParseTuple(arguments, "Ow*OOOOOOOpp", &description, &x, &self.fun, &self.jac,
                          &self.hessp, &self.hess, &self.preconditioner, &self.pattern,
                          &self.bounds, &self.convex, &self.detects_precision))
        return NULL;
    const bool ready = bridge_open(&self.bridge, x.len / 8) && solver_create(&solver, description);
    hv_problem *problem = ready ? create_problem(&self) : NULL;
    PyObject *result = problem ? solve(&self, &solver, problem, x.buf) : NULL;
    if (!result)
        bridge_raise(&self.bridge);
    hv_problem_free(problem);
    solver_release(&solver);
    operator_clear(&self.hessian);
    PyMem_Free(self.cache_memory);
    bridge_close(&self.bridge);
    PyBuffer_Release(&x);
    return result;
}
