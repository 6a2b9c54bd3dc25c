/* A least-squares problem whose callbacks are Python's. */
#include "python/native/native.h"
#include "python/native/solver.h"

typedef struct {
    bridge bridge;
    bridge rows; /* only for making and reading vectors of length m */
    hv_problem *problem;
    PyObject *fun, *jac, *transposed, *loss, *observer; /* borrowed */
    const double *first; /* the residuals at the start, until the solve has asked for them */
    long long calls, max_nfev;
    bool spent; /* max_nfev has ended the solve */

    bool holds_sparse;
    Py_buffer sparse[3]; /* the last Jacobian's values, row starts and columns */
} python_squares;

static long long count_nfev(const python_squares *self)
{
    return self->calls - hv_squares_difference_calls(self->problem);
}

static hv_status residuals(void *context, const double *x, double *r)
{
    python_squares *self = context;
    if (count_nfev(self) >= self->max_nfev) {
        self->spent = true;
        return HV_GIVE_UP;
    }
    self->calls++;
    if (self->first) {
        memcpy(r, self->first, (size_t)self->rows.n * sizeof *r);
        self->first = NULL;
        return HV_OK;
    }
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    PyObject *result = bridge_call(&self->bridge, self->fun, x, NULL);
    const bool succeeded =
        result && bridge_read_vector(&self->rows, result, "the result of fun", r);
    Py_XDECREF(result);
    return bridge_leave(&self->bridge, succeeded);
}

/* out = function(v), whose result the package has made a plain array. */
static hv_status fill(python_squares *self, const bridge *from, PyObject *function, const double *v,
                      int64_t count, double *out)
{
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    PyObject *result = bridge_call(from, function, v, NULL);
    Py_buffer view;
    const bool viewed = result && PyArg_Parse(result, "y*", &view);
    const bool succeeded = viewed && has_length(&view, count);
    if (succeeded)
        memcpy(out, view.buf, (size_t)view.len);
    if (viewed)
        PyBuffer_Release(&view);
    Py_XDECREF(result);
    return bridge_leave(&self->bridge, succeeded);
}

static hv_status dense_jacobian(void *context, const double *x, double *out)
{
    python_squares *self = context;
    return fill(self, &self->bridge, self->jac, x, self->rows.n * self->bridge.n, out);
}

static hv_status robust_loss(void *context, const double *z, double *rho)
{
    python_squares *self = context;
    return fill(self, &self->rows, self->loss, z, 3 * self->rows.n, rho);
}

static void release_sparse(python_squares *self)
{
    for (int k = 0; self->holds_sparse && k < 3; k++)
        PyBuffer_Release(&self->sparse[k]);
    self->holds_sparse = false;
}

static bool are_rows(const python_squares *self, const Py_buffer *start, const Py_buffer *column)
{
    return has_length(start, self->rows.n + 1) &&
           has_length(column, ((const int64_t *)start->buf)[self->rows.n]);
}

static hv_status sparse_jacobian(void *context, const double *x, const int64_t **row_start,
                                 const int64_t **column, const double **value)
{
    python_squares *self = context;
    Py_buffer *held = self->sparse;
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    release_sparse(self);
    PyObject *result = bridge_call(&self->bridge, self->jac, x, NULL);
    self->holds_sparse = result && PyArg_ParseTuple(result, "y*y*y*", held, held + 1, held + 2);
    Py_XDECREF(result);
    *value = held[0].buf;
    *row_start = held[1].buf;
    *column = held[2].buf;
    return bridge_leave(&self->bridge, self->holds_sparse && are_rows(self, held + 1, held + 2) &&
                                           has_length(held, held[2].len / 8));
}

static hv_status product(python_squares *self, bool transposed, const double *x, const double *v,
                         double *out)
{
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    bridge *from = transposed ? &self->rows : &self->bridge;
    bridge *to = transposed ? &self->bridge : &self->rows;
    PyObject *point = bridge_new_vector(&self->bridge, x);
    PyObject *vector = point ? bridge_new_vector(from, v) : NULL;
    PyObject *function = transposed ? self->transposed : self->jac;
    PyObject *result = vector ? PyObject_CallFunctionObjArgs(function, point, vector, NULL) : NULL;
    const bool succeeded = result && bridge_read_vector(to, result, "the product with jac", out);
    Py_XDECREF(point);
    Py_XDECREF(vector);
    Py_XDECREF(result);
    return bridge_leave(&self->bridge, succeeded);
}

static hv_status multiply(void *context, const double *x, const double *v, double *out)
{
    return product(context, false, x, v, out);
}

static hv_status multiply_transposed(void *context, const double *x, const double *u, double *out)
{
    return product(context, true, x, u, out);
}

static hv_status observe(void *context, const hv_iteration *now)
{
    python_squares *self = context;
    const hv_squares_point *point = hv_squares_evaluate(self->problem, now->x, &self->bridge.error);
    if (!bridge_enter(&self->bridge))
        return HV_GIVE_UP;
    PyObject *x = point ? bridge_new_vector(&self->bridge, now->x) : NULL;
    PyObject *answer =
        x ? PyObject_CallFunction(self->observer, "({sN sN sd sL sL sd sd})", "x", x, "fun",
                                  bridge_new_vector(&self->rows, point->residuals), "cost", now->f,
                                  "nit", (long long)now->iteration, "nfev", count_nfev(self),
                                  "step_norm", now->step_norm, "gradient_norm", now->gradient_norm)
          : NULL;
    if (!answer)
        bridge_raise(&self->bridge);
    const bool stop = answer == Py_True;
    Py_XDECREF(answer);
    const hv_status status = bridge_leave(&self->bridge, answer != NULL);
    return stop ? HV_GIVE_UP : status;
}

static bool set_differences(python_squares *self, PyObject *central, PyObject *steps)
{
    Py_buffer view;
    if (!PyArg_Parse(steps, "y*", &view))
        return false;
    const bool set = has_length(&view, self->bridge.n) &&
                     hv_squares_set_differences(self->problem, central == Py_True, view.buf,
                                                &self->bridge.error) == HV_OK;
    PyBuffer_Release(&view);
    return set;
}

static bool set_jacobian(python_squares *self, const char *kind)
{
    hv_problem *problem = self->problem;
    hv_error *error = &self->bridge.error;
    if (strcmp(kind, "dense") == 0)
        return hv_squares_set_jacobian(problem, dense_jacobian, error) == HV_OK;
    if (strcmp(kind, "sparse") == 0)
        return hv_squares_set_sparse_jacobian(problem, sparse_jacobian, error) == HV_OK;
    if (strcmp(kind, "differences") == 0)
        return set_differences(self, self->jac, self->transposed);
    const hv_product_fn backwards = self->transposed == Py_None ? NULL : multiply_transposed;
    return hv_squares_set_products(problem, multiply, backwards, error) == HV_OK;
}

/* A pattern, or else a box. */
static bool set_pair(python_squares *self, PyObject *pair, bool is_pattern)
{
    Py_buffer a, b;
    hv_error *error = &self->bridge.error;
    if (pair == Py_None)
        return true;
    if (!PyArg_ParseTuple(pair, "y*y*", &a, &b))
        return false;
    const bool set = is_pattern
                         ? are_rows(self, &a, &b) &&
                               hv_squares_set_pattern(self->problem, a.buf, b.buf, error) == HV_OK
                         : has_length(&a, self->bridge.n) && has_length(&b, self->bridge.n) &&
                               hv_problem_set_bounds(self->problem, a.buf, b.buf, error) == HV_OK;
    PyBuffer_Release(&a);
    PyBuffer_Release(&b);
    return set;
}

static bool set_loss(python_squares *self, double scale)
{
    hv_error *error = &self->bridge.error;
    if (!PyUnicode_Check(self->loss))
        return hv_squares_set_loss_function(self->problem, robust_loss, scale, error) == HV_OK;
    const char *name = PyUnicode_AsUTF8(self->loss);
    return name && hv_squares_set_loss(self->problem, name, scale, error) == HV_OK;
}

static PyObject *copy_array(const void *array, int64_t count)
{
    return array ? PyByteArray_FromStringAndSize(array, 8 * count) : Py_NewRef(Py_None);
}

static PyObject *describe_answer(const python_squares *self, const hv_result *result,
                                 const hv_squares_point *point)
{
    const int64_t m = self->rows.n, n = self->bridge.n;
    const int64_t count = point->row_start ? point->row_start[m] : m * n;
    return Py_BuildValue(
        "{ss sO sL sL sN sN sN sN sN sN}", "test", result->test, "spent",
        self->spent ? Py_True : Py_False, "nfev", count_nfev(self), "njev",
        (long long)result->g_evals, "grad", bridge_new_vector(&self->bridge, result->gradient),
        "fun", bridge_new_vector(&self->rows, point->residuals), "weights",
        bridge_new_vector(&self->rows, point->weights), "values",
        copy_array(point->jacobian, count), "row_start", copy_array(point->row_start, m + 1),
        "column", copy_array(point->column, count));
}

static PyObject *solve(python_squares *self, const python_solver *solver, double *x)
{
    self->observer = solver->observer;
    hv_solver_set_callback(solver->solver, self->observer == Py_None ? NULL : observe, self);
    bridge_release(&self->bridge);
    const hv_status status = hv_solve(solver->solver, self->problem, x, &self->bridge.error);
    const hv_result *result = hv_solver_result(solver->solver);
    self->max_nfev = LLONG_MAX;
    const hv_squares_point *point = status == HV_OK && !isnan(result->f)
                                        ? hv_squares_evaluate(self->problem, x, &self->bridge.error)
                                        : NULL;
    if (!bridge_acquire(&self->bridge) || status != HV_OK)
        return NULL;
    if (isnan(result->f))
        return PyErr_Format(PyExc_ValueError,
                            "the cost or the Jacobian is not finite at x0; start elsewhere");
    return point ? Py_BuildValue("NN", solver_result(solver), describe_answer(self, result, point))
                 : NULL;
}

PyObject *native_least_squares(PyObject *module, PyObject *arguments)
{
    (void)module;
    python_squares self = {0};
    python_solver solver = {.bridge = &self.bridge};
    PyObject *description = NULL, *pattern = NULL, *box = NULL;
    const char *kind = NULL;
    double scale = 1;
    Py_buffer x, first;
    if (!PyArg_ParseTuple(arguments, "Ow*Oy*(sOO)O(Od)OL", &description, &x, &self.fun, &first,
                          &kind, &self.jac, &self.transposed, &pattern, &self.loss, &scale, &box,
                          &self.max_nfev))
        return NULL;
    self.first = first.buf;
    if (bridge_open(&self.bridge, x.len / 8) && bridge_open(&self.rows, first.len / 8) &&
        solver_create(&solver, description))
        self.problem = hv_problem_create_from_residuals(self.rows.n, self.bridge.n, residuals,
                                                        &self, &self.bridge.error);
    const bool ready = self.problem && set_jacobian(&self, kind) && set_loss(&self, scale) &&
                       set_pair(&self, pattern, true) && set_pair(&self, box, false);
    PyObject *result = ready ? solve(&self, &solver, x.buf) : NULL;
    if (!result)
        bridge_raise(&self.bridge);
    hv_problem_free(self.problem);
    solver_release(&solver);
    release_sparse(&self);
    bridge_close(&self.rows);
    bridge_close(&self.bridge);
    PyBuffer_Release(&first);
    PyBuffer_Release(&x);
    return result;
}
