#include "test/support/problems/chain.h"

#include <check.h>
#include <math.h>
#include <string.h>

chain chain_make(int64_t n, double misfit, bool full_row)
{
    chain self = {.n = n, .m = 2 * n - 1 + full_row, .weight = 0.5};
    for (int64_t j = 0; j < n; j++) {
        self.target[j] = 1.5 + sin((double)j);
        self.total += self.target[j];
        self.lower[j] = -INFINITY;
        self.upper[j] = INFINITY;
    }
    for (int64_t j = 0; j + 1 < n; j++)
        self.product[j] = self.target[j] * self.target[j + 1] + misfit * cos(2.0 * (double)j);
    return self;
}

void chain_residuals(const chain *self, const double *x, double *r)
{
    const int64_t n = self->n;
    double sum = -self->total;
    for (int64_t j = 0; j < n; j++) {
        r[j] = self->weight * (x[j] - self->target[j]);
        sum += x[j];
    }
    for (int64_t j = 0; j + 1 < n; j++)
        r[n + j] = x[j] * x[j + 1] - self->product[j];
    if (self->m == 2 * n)
        r[2 * n - 1] = sum;
}

static bool has_entry(const chain *self, int64_t i, int64_t j)
{
    const int64_t n = self->n;
    return i < n ? j == i : i == 2 * n - 1 || j == i - n || j == i - n + 1;
}

double chain_entry(const chain *self, const double *x, int64_t i, int64_t j)
{
    const int64_t n = self->n;
    if (!has_entry(self, i, j))
        return 0;
    return i < n ? self->weight : i == 2 * n - 1 ? 1 : x[j == i - n ? j + 1 : j - 1];
}

void chain_gradient(const chain *self, const double *x, const double *u, double *g)
{
    double r[CHAIN_ROWS];
    chain_residuals(self, x, r);
    for (int64_t j = 0; j < self->n; j++) {
        g[j] = 0;
        for (int64_t i = 0; i < self->m; i++)
            g[j] += chain_entry(self, x, i, j) * (u ? u : r)[i];
    }
}

static void check_point(const chain *self, const double *x)
{
    for (int64_t j = 0; j < self->n; j++)
        if (!(x[j] >= self->lower[j] && x[j] <= self->upper[j]))
            ck_abort_msg("x[%d] = %.17g is outside the bounds", (int)j, x[j]);
}

static hv_status residuals(void *user, const double *x, double *r)
{
    chain *self = user;
    check_point(self, x);
    self->residual_calls++;
    memcpy(self->last_x, x, (size_t)self->n * sizeof *x);
    chain_residuals(self, x, r);
    return HV_OK;
}

static void count_jacobian(chain *self, const double *x)
{
    self->jacobian_calls++;
    ck_assert_mem_eq(x, self->last_x, (size_t)self->n * sizeof *x);
}

static hv_status dense(void *user, const double *x, double *out)
{
    chain *self = user;
    count_jacobian(self, x);
    for (int64_t k = 0; k < self->m * self->n; k++)
        out[k] = chain_entry(self, x, k / self->n, k % self->n);
    return HV_OK;
}

static void fill_rows(chain *self, const double *x)
{
    int64_t count = 0;
    for (int64_t i = 0; i < self->m; i++) {
        for (int64_t j = self->n - 1; j >= 0; j--)
            if (has_entry(self, i, j)) {
                self->column[count] = j;
                self->value[count++] = chain_entry(self, x, i, j);
            }
        self->column[count] = self->column[self->start[i]];
        self->value[count++] = self->value[self->start[i]] /= 2;
        self->start[i + 1] = count;
    }
}

static hv_status sparse(void *user, const double *x, const int64_t **start, const int64_t **column,
                        const double **value)
{
    chain *self = user;
    count_jacobian(self, x);
    fill_rows(self, x);
    *start = self->start;
    *column = self->column;
    *value = self->value;
    return HV_OK;
}

static hv_status multiply(void *user, const double *x, const double *v, double *out)
{
    const chain *self = user;
    check_point(self, x);
    for (int64_t i = 0; i < self->m; i++) {
        out[i] = 0;
        for (int64_t j = 0; j < self->n; j++)
            out[i] += chain_entry(self, x, i, j) * v[j];
    }
    return HV_OK;
}

static hv_status multiply_transposed(void *user, const double *x, const double *u, double *out)
{
    check_point(user, x);
    chain_gradient(user, x, u, out);
    return HV_OK;
}

static hv_status give_jacobian(chain *self, chain_form form, hv_problem *problem, hv_error *error)
{
    fill_rows(self, self->target);
    switch (form) {
    case BY_CENTRAL:
        return hv_squares_set_differences(problem, true, NULL, error);
    case BY_PATTERN:
        return hv_squares_set_pattern(problem, self->start, self->column, error);
    case BY_DENSE:
        return hv_squares_set_jacobian(problem, dense, error);
    case BY_SPARSE:
        return hv_squares_set_sparse_jacobian(problem, sparse, error);
    case BY_OPERATOR:
        return hv_squares_set_products(problem, multiply, multiply_transposed, error);
    case BY_FORWARD_PRODUCTS:
        return hv_squares_set_products(problem, multiply, NULL, error);
    default:
        return HV_OK;
    }
}

hv_problem *chain_problem(chain *self, chain_form form, hv_error *error)
{
    hv_problem *problem =
        hv_problem_create_from_residuals(self->m, self->n, residuals, self, error);
    if (problem && give_jacobian(self, form, problem, error) == HV_OK &&
        hv_problem_set_bounds(problem, self->lower, self->upper, error) == HV_OK)
        return problem;
    hv_problem_free(problem);
    return NULL;
}
