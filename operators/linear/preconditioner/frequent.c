#include "operators/linear/preconditioner/frequent.h"

#include "lib/base/error.h"
#include "lib/tiled.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

enum { THREADS_PAY = 32768, LEAST_ORDER = 32, BISECTIONS = 12 };

/* In products: what the factorisations may cost, and a solve. */
static const double FACTOR_PRODUCTS = 3;
static const double SOLVE_SHARE = 0.25;

static int64_t affordable_order(const hv_statistics *statistics)
{
    const hv_hessian *hessian = statistics->hessian;
    const double product = statistics->survey.product_cost;
    const hv_layout *layout = &hessian->risk->layout;
    const double blocks = (double)hv_distinct_blocks(hessian->risk);
    const double order = fmin(cbrt(FACTOR_PRODUCTS * product / blocks / hv_cholesky_cost(1)),
                              sqrt(SOLVE_SHARE * product / (double)layout->outputs));
    return order < LEAST_ORDER ? 0 : (int64_t)fmin(order, (double)layout->variables);
}

double hv_frequent_cost(const hv_statistics *statistics)
{
    const hv_hessian *hessian = statistics->hessian;
    const int64_t order = affordable_order(statistics);
    const double block = hv_sample_submatrix_cost(hessian, order) + hv_cholesky_cost((double)order);
    return order > 0
               ? (double)hv_distinct_blocks(hessian->risk) * block / statistics->survey.product_cost
               : INFINITY;
}

static int64_t count_above(int64_t n, const double *x, double level)
{
    int64_t count = 0;
#pragma omp simd reduction(+ : count)
    for (int64_t j = 0; j < n; j++)
        count += x[j] > level;
    return count;
}

/* Lists about `order` variables of largest curvature, and no more. */
static void choose_variables(hv_frequent *self, int64_t variables)
{
    double high = hv_max_norm(variables, self->largest), low = 1e-12 * high;
    for (int k = 0; k < BISECTIONS; k++) {
        const double middle = sqrt(low) * sqrt(high);
        *(count_above(variables, self->largest, middle) > self->order ? &low : &high) = middle;
    }
    self->count = 0;
    for (int64_t j = 0; j < variables; j++)
        if (self->largest[j] > high)
            self->variable[self->count++] = (double)j;
}

static void invert_diagonal(hv_frequent *self, const hv_hessian *hessian)
{
    const int64_t outputs = hessian->risk->layout.outputs;
#pragma omp parallel for if (hessian->n > THREADS_PAY)
    for (int64_t j = 0; j < hessian->risk->layout.variables; j++) {
        double *entry = self->inverse + j * outputs;
        const double least =
            hv_penalty(hessian->risk, j) + HV_LEAST_CLASS_SHARE * hv_class_mean(hessian, entry);
        self->largest[j] = least + hv_max_norm(outputs, entry);
        for (int64_t k = 0; k < outputs; k++)
            entry[k] = hv_safe_inverse(least + entry[k]);
    }
}

hv_status hv_frequent_build(hv_frequent *self, hv_statistics *statistics, bool *succeeded)
{
    const hv_hessian *hessian = statistics->hessian;
    const int64_t variables = hessian->risk->layout.variables;
    const int64_t blocks = hv_distinct_blocks(hessian->risk);
    const int64_t order = affordable_order(statistics);
    if (order != self->order) {
        hv_arena_release(&self->arena);
        *self = (hv_frequent){.order = order};
    }
    if (!hv_provide(&self->arena, &self->variable, order) ||
        !hv_provide(&self->arena, &self->factors, blocks * order * order) ||
        !hv_provide(&self->arena, &self->column, order) ||
        !hv_provide(&self->arena, &self->inverse, hessian->n) ||
        !hv_provide(&self->arena, &self->largest, variables))
        return HV_ERROR_MEMORY;
    HV_TRY(hv_total_diagonal(statistics, NULL, self->inverse));
    invert_diagonal(self, hessian);
    choose_variables(self, variables);
    const int64_t count = self->count;
    *succeeded = count > 0;
    for (int64_t k = 0; k < blocks && *succeeded; k++) {
        double *factor = self->factors + k * count * count;
        HV_TRY(hv_total_submatrix(statistics, k, count, self->variable, factor));
        *succeeded = hv_tiled_cholesky((int)count, factor, (int)count);
    }
    return HV_OK;
}

static void solve_frequent(const hv_frequent *self, const hv_hessian *hessian, int64_t k,
                           const double *v, double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs, count = self->count;
    const double *factor = self->factors + k % hv_distinct_blocks(hessian->risk) * count * count;
    for (int64_t f = 0; f < count; f++) {
        const double *at = v + (int64_t)self->variable[f] * outputs;
        self->column[f] = at[k] - hv_class_mean(hessian, at);
    }
    hv_tiled_solve((int)count, factor, (int)count, self->column);
    for (int64_t f = 0; f < count; f++)
        out[(int64_t)self->variable[f] * outputs + k] = self->column[f];
}

void hv_frequent_solve(const hv_frequent *self, const hv_hessian *hessian, const double *v,
                       double *out)
{
    const int64_t n = hessian->n, outputs = hessian->risk->layout.outputs;
    const int64_t coupled = hv_couples_outputs(hessian->risk) ? n / outputs : 0;
    if (coupled == 0)
        hv_multiply(n, self->inverse, v, out);
#pragma omp parallel for if (coupled * outputs > THREADS_PAY)
    for (int64_t j = 0; j < coupled; j++) {
        const double mean = hv_class_mean(hessian, v + j * outputs);
        for (int64_t at = j * outputs; at < (j + 1) * outputs; at++)
            out[at] = self->inverse[at] * (v[at] - mean);
    }
    for (int64_t k = 0; k < outputs; k++)
        solve_frequent(self, hessian, k, v, out);
#pragma omp parallel for if (coupled * outputs > THREADS_PAY)
    for (int64_t j = 0; j < coupled; j++)
        hv_solve_class_mean(hessian, j, hv_class_mean(hessian, v + j * outputs), self->largest[j],
                            out + j * outputs);
}
