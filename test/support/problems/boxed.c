#include "test/support/problems/boxed.h"

#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

boxed boxed_model(dense_model model, double quartic)
{
    boxed self = {model, quartic, .height = 1};
    for (int i = 0; i < model.n; i++) {
        self.lower[i] = -INFINITY;
        self.upper[i] = INFINITY;
        self.unit[i] = 1;
    }
    return self;
}

void boxed_draw_bounds(boxed *self, hv_random *random)
{
    static const double WIDTHS[] = {INFINITY, INFINITY, 1, 1, 0.1, 1e-7, 0};
    for (int i = 0; i < self->model.n; i++) {
        const double width = WIDTHS[hv_random_bits(random) % COUNT(WIDTHS)];
        const double edge = hv_random_bits(random) % 3 ? hv_random_uniform(random) - 0.7 : 0;
        const uint64_t side = hv_random_bits(random) % 5;
        self->lower[i] = side == 0 ? -INFINITY : side % 2 ? edge : -edge - width;
        self->upper[i] = side == 0 ? INFINITY : side % 2 ? edge + width : -edge;
    }
}

dense_model boxed_at(const boxed *self, const double *z)
{
    const int n = self->model.n;
    const double square = hv_dot(n, z, z);
    dense_model at = self->model;
    for (int i = 0; i < n; i++) {
        at.g[i] += hv_dot(n, &self->model.h[(ptrdiff_t)i * n], z) + self->quartic * square * z[i];
        for (int j = 0; j < n; j++)
            at.h[i * n + j] += self->quartic * (2 * z[i] * z[j] + (i == j ? square : 0));
    }
    return at;
}

static void enter(const boxed *self, const double *x, double *z)
{
    for (int i = 0; i < self->model.n; i++) {
        const double unit = self->unit[i];
        if (!(x[i] >= unit * self->lower[i] && x[i] <= unit * self->upper[i]))
            ck_abort_msg("x[%d] = %.17g is outside the box", i, x[i]);
        z[i] = x[i] / unit;
    }
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    const boxed *self = user;
    const int n = self->model.n;
    double z[DENSE_MAX] = {0};
    enter(self, x, z);
    const double square = hv_dot(n, z, z);
    if (f)
        *f = self->height * (dense_value(&self->model, z) + self->quartic * square * square / 4);
    if (!g)
        return HV_OK;
    const dense_model at = boxed_at(self, z);
    for (int i = 0; i < n; i++)
        g[i] = self->height * at.g[i] / self->unit[i];
    return HV_OK;
}

static hv_status value(void *user, const double *x, double *f)
{
    return objective(user, x, f, NULL);
}

static hv_status matrix_at(void *user, const double *x, const hv_operator **hessian)
{
    boxed *self = user;
    const int n = self->model.n;
    double z[DENSE_MAX] = {0};
    enter(self, x, z);
    const dense_model at = boxed_at(self, z);
    for (int k = 0; k < n * n; k++)
        self->matrix[k] = self->height * at.h[k] / (self->unit[k / n] * self->unit[k % n]);
    *hessian = self->op;
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    const hv_operator *hessian = NULL;
    matrix_at(user, x, &hessian);
    return hv_operator_apply(hessian, v, out);
}

/* It joins all variables, as a face must undo. */
static hv_status precondition(void *user, const double *x, const double *v, double *out)
{
    (void)x;
    const boxed *self = user;
    const double mean = hv_dot(self->model.n, self->unit, v) / self->model.n;
    for (int i = 0; i < self->model.n; i++)
        out[i] = self->unit[i] * (self->unit[i] * v[i] + mean) / self->height;
    return HV_OK;
}

hv_problem *boxed_problem(boxed *self, offer what)
{
    const int n = self->model.n;
    self->op = hv_operator_dense(n, self->matrix, NULL);
    hv_problem *problem =
        what == BY_VALUES
            ? hv_problem_create_from_values(n, value, NULL, self, NULL)
            : hv_problem_create(n, objective, what == BY_GRADIENTS ? NULL : product, self, NULL);
    if (what == BY_MATRIX)
        hv_problem_set_hessian(problem, matrix_at);
    if (what == PRECONDITIONED)
        hv_problem_set_preconditioner(problem, precondition);
    double lower[DENSE_MAX], upper[DENSE_MAX];
    hv_multiply(n, self->unit, self->lower, lower);
    hv_multiply(n, self->unit, self->upper, upper);
    assert_ok(hv_problem_set_bounds(problem, lower, upper, NULL));
    return problem;
}

void boxed_free(boxed *self, hv_problem *problem)
{
    hv_operator_free(self->op);
    hv_problem_free(problem);
}

hv_result boxed_solve(const char *words, boxed *box, offer what, double *x)
{
    hv_problem *problem = boxed_problem(box, what);
    const hv_result result = solve_traced(words, problem, x)->result;
    boxed_free(box, problem);
    return result;
}

dense_model dense_part(const dense_model *model, const bool *taken)
{
    dense_model part = {0};
    for (int i = 0, k = 0; i < model->n; i++) {
        for (int j = 0; j < model->n && taken[i]; j++)
            if (taken[j])
                part.h[k++] = model->h[i * model->n + j];
        if (taken[i])
            part.g[part.n++] = model->g[i];
    }
    return part;
}

/* Goes towards the minimum on the free variables. Gives the first to meet a bound, or -1. */
static int descend_on_face(const boxed *self, const bool *is_free, double *z)
{
    const dense_model at = boxed_at(self, z), part = dense_part(&at, is_free);
    double step[DENSE_MAX] = {0}, d[DENSE_MAX], length = 1;
    if (part.n > 0)
        dense_step(&part, 0, step);
    int blocking = -1;
    for (int i = 0, k = 0; i < at.n; i++) {
        d[i] = is_free[i] ? step[k++] : 0;
        const double reach = ((d[i] > 0 ? self->upper[i] : self->lower[i]) - z[i]) / d[i];
        if (d[i] != 0 && reach < length) {
            length = reach;
            blocking = i;
        }
    }
    hv_axpy(at.n, length, d, z);
    if (blocking >= 0)
        z[blocking] = d[blocking] > 0 ? self->upper[blocking] : self->lower[blocking];
    return blocking;
}

/* The held variable whose multiplier has the wrong sign by most, or -1. */
static int worst_multiplier(const boxed *self, const bool *is_free, const double *z)
{
    const dense_model at = boxed_at(self, z);
    int worst = -1;
    for (int i = 0; i < at.n; i++)
        if (!is_free[i] && (at.g[i] > 0 ? z[i] > self->lower[i] : z[i] < self->upper[i]) &&
            fabs(at.g[i]) > (worst < 0 ? 1e-13 : fabs(at.g[worst])))
            worst = i;
    return worst;
}

void boxed_minimum(const boxed *self, double *z)
{
    bool is_free[DENSE_MAX] = {0};
    for (int i = 0; i < self->model.n; i++) {
        z[i] = fmin(fmax(0, self->lower[i]), self->upper[i]);
        is_free[i] = self->lower[i] < self->upper[i];
    }
    for (;;) {
        const int blocking = descend_on_face(self, is_free, z);
        const int changed = blocking >= 0 ? blocking : worst_multiplier(self, is_free, z);
        if (changed < 0)
            return;
        is_free[changed] = blocking < 0;
    }
}
