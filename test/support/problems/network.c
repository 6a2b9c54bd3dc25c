#include "test/support/problems/network.h"

#include "lib/base/random.h"
#include "lib/vector.h"
#include "test/support/suite.h"

enum { ALL_PAIRS = 30 };

/* A term's value and two derivatives, and those of its argument by x_i and x_j. */
typedef struct {
    int64_t i, j;
    double value, slope, curvature;
    double by_i, by_j;
} term;

static term term_at(const network *self, int k, const double *x)
{
    const int64_t i = self->row[k];
    const int64_t j = self->column[k];
    const double t = x[i] / self->unit[i] - self->center[i] -
                     (i == j ? 0 : x[j] / self->unit[j] - self->center[j]);
    const double w = self->height * self->weight[k];
    const double sign = i == j && !self->convex ? -1 : 1;
    return (term){i,
                  j,
                  w * (t * t * (t * t + 2 * sign) + (sign < 0)) / 4,
                  w * t * (t * t + sign),
                  w * (3 * t * t + sign),
                  1 / self->unit[i],
                  i == j ? 0 : -1 / self->unit[j]};
}

double network_value(const network *self, const double *x, double *gradient)
{
    double f = self->height;
    hv_zero(self->n, gradient);
    for (int k = 0; k < self->terms; k++) {
        const term t = term_at(self, k, x);
        f += t.value;
        gradient[t.i] += t.slope * t.by_i;
        gradient[t.j] += t.slope * t.by_j;
    }
    return f;
}

void network_hessian(const network *self, const double *x, double *out)
{
    const int64_t n = self->n;
    hv_zero(n * n, out);
    for (int k = 0; k < self->terms; k++) {
        const term t = term_at(self, k, x);
        out[t.i * n + t.i] += t.curvature * t.by_i * t.by_i;
        out[t.j * n + t.j] += t.curvature * t.by_j * t.by_j;
        out[t.i * n + t.j] += t.curvature * t.by_i * t.by_j;
        out[t.j * n + t.i] += t.curvature * t.by_i * t.by_j;
    }
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    network *self = user;
    double unused[NETWORK_MAX];
    const double value = network_value(self, x, g ? g : unused);
    self->calls.values += f != NULL;
    self->calls.gradients += g != NULL;
    if (f)
        *f = value;
    return HV_OK;
}

static hv_status apply(void *user, const double *v, double *out)
{
    network *self = user;
    hv_zero(self->n, out);
    for (int k = 0; k < self->terms; k++) {
        const term t = term_at(self, k, self->at);
        const double change = t.curvature * (t.by_i * v[t.i] + t.by_j * v[t.j]);
        out[t.i] += change * t.by_i;
        out[t.j] += change * t.by_j;
    }
    if (++self->calls.products == self->bad_product)
        out[0] = NAN;
    if (self->guest.run && self->calls.products == 2)
        self->guest.run(self->guest.context);
    return HV_OK;
}

static hv_status diagonal(void *user, double *out)
{
    const network *self = user;
    hv_zero(self->n, out);
    for (int k = 0; k < self->terms; k++) {
        const term t = term_at(self, k, self->at);
        out[t.i] += t.curvature * t.by_i * t.by_i;
        out[t.j] += t.curvature * t.by_j * t.by_j;
    }
    return HV_OK;
}

static hv_status precondition(void *user, const double *v, double *out)
{
    const network *self = user;
    diagonal(user, out);
    for (int i = 0; i < self->n; i++)
        out[i] = v[i] / (fabs(out[i]) + self->height / (self->unit[i] * self->unit[i]));
    return HV_OK;
}

static hv_status sparse_entries(void *user, double *out)
{
    const network *self = user;
    diagonal(user, out);
    for (int k = self->n; k < self->terms; k++) {
        const term t = term_at(self, k, self->at);
        out[k] = t.curvature * t.by_i * t.by_j;
    }
    return HV_OK;
}

static hv_status dense_entries(void *user, double *out)
{
    network_hessian(user, ((network *)user)->at, out);
    return HV_OK;
}

static hv_status hessian(void *user, const double *x, const hv_operator **op)
{
    network *self = user;
    self->at = x;
    *op = self->hessian[self->hessians++ % 2];
    return HV_OK;
}

static hv_operator *make_operator(network *self, network_extra extra)
{
    hv_operator *op = hv_operator_create(self->n, apply, self, NULL);
    const int declared = extra == SHORT_PATTERN ? (self->n + self->terms) / 2 : self->terms;
    if (extra == PRECONDITIONER)
        hv_operator_set_preconditioner(op, precondition);
    if (extra == DIAGONAL)
        hv_operator_set_diagonal(op, diagonal);
    if (extra == PATTERN || extra == SHORT_PATTERN || extra == SPARSE_ENTRIES)
        assert_ok(hv_operator_set_pattern(op, declared, self->row, self->column, NULL));
    if (extra == SPARSE_ENTRIES || extra == DENSE_ENTRIES)
        hv_operator_set_entries(op, extra == DENSE_ENTRIES ? dense_entries : sparse_entries);
    return op;
}

static void join(network *self, int i, int j, double weight)
{
    self->row[self->terms] = i;
    self->column[self->terms] = j;
    self->weight[self->terms++] = weight;
}

hv_problem *network_problem(network *self)
{
    const int n = self->n;
    hv_random random = {self->seed};
    self->terms = 0;
    for (int i = 0; i < n; i++) {
        self->unit[i] = self->width * pow(fmax(self->grading, 1), hv_random_uniform(&random));
        self->center[i] = 1 + hv_random_uniform(&random);
        self->x[i] = self->unit[i] * (self->center[i] + 3 * hv_random_uniform(&random) - 1.5);
        join(self, i, i, pow(0.01, hv_random_uniform(&random)));
    }
    for (int i = 1; i < n; i++)
        for (int j = 0; j < i; j++)
            if (n <= ALL_PAIRS)
                join(self, i, j, hv_random_uniform(&random) / (n * n));
            else if (j == i - 1 || (j == i / 2 && i % 7 == 0))
                join(self, i, j, pow(10, 2 * hv_random_uniform(&random) - 1));
    for (int k = 0; k < 2; k++)
        self->hessian[k] = make_operator(self, self->extra[k]);
    hv_problem *problem = hv_problem_create(n, objective, NULL, self, NULL);
    hv_problem_set_hessian(problem, hessian);
    hv_problem_set_convex(problem, self->declared_convex);
    return problem;
}

void network_free(network *self, hv_problem *problem)
{
    hv_problem_free(problem);
    hv_operator_free(self->hessian[0]);
    hv_operator_free(self->hessian[1]);
}
