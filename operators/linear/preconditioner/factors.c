/* Cholesky factors of the outputs' blocks, formed from a sample of the rows. */
#include "lib/base/error.h"
#include "lib/tiled.h"
#include "operators/linear/preconditioner/kinds.h"

#include <math.h>

/* A sample has at least so many rows for each variable, and may cost so many products. */
static const double SAMPLE_PER_VARIABLE = 5;
static const double SAMPLE_PRODUCTS = 3;

static const double CHOLESKY_SPEED = 8; /* multiply-adds in a unit of cost */
static const double MOST_FACTOR_ENTRIES = 1 << 25;

/* As many rows as cost a few products, but enough to show every direction. */
static double sample_size(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    const double row_cost =
        (double)layout->outputs * hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
    return fmin(fmax(SAMPLE_PRODUCTS * hv_product_cost(hessian) / row_cost,
                     SAMPLE_PER_VARIABLE * (double)layout->variables),
                (double)layout->data.rows);
}

/* Keeps row i with a frequency min(1, d_i / level), and divides its weight by that. */
static void sample_rows(const hv_hessian *hessian, int64_t output, double *weight)
{
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    const double size = sample_size(hessian);
    const double *given = hessian->risk->examples.weight;
    const double mean =
        hessian->risk->loss->diagonal ? hessian->total / (double)(rows * outputs) : 0;
    for (int64_t i = 0; i < rows; i++)
        weight[i] = hessian->diagonal[i * outputs + output] +
                    (given[i] > 0 ? HV_LEAST_CLASS_SHARE * mean : 0);
    double level = INFINITY;
    for (int round = 0; round < 3; round++) {
        double light = 0, heavy = 0;
#pragma omp simd reduction(+ : light, heavy)
        for (int64_t i = 0; i < rows; i++) {
            light += weight[i] > level ? 0 : weight[i];
            heavy += weight[i] > level ? 1 : 0;
        }
        level = size < (double)rows && heavy < size ? light / (size - heavy) : 0;
    }
    double owed = level / 2;
    for (int64_t i = 0; i < rows; i++)
        if (weight[i] < level) {
            owed += weight[i];
            weight[i] = owed >= level ? level : 0;
            owed -= weight[i];
        }
}

hv_status hv_form_block(hv_hessian *hessian, int64_t output, double *block)
{
    const hv_risk *risk = hessian->risk;
    const hv_kernels *kernels = hessian->matrix->kernels;
    const int64_t order = hessian->gram.order;
    const double ridge = kernels->size < sizeof(double) ? 1e-5 : 1e-12;
    sample_rows(hessian, output, risk->work);
    HV_TRY(hv_gram_form(&hessian->gram, kernels, risk->work, block));
    for (int64_t j = 0; j < risk->layout.variables; j++)
        block[j * order + j] += ridge * block[j * order + j] + hv_penalty(risk, j);
    return HV_OK;
}

double hv_forming_cost(const hv_hessian *hessian)
{
    if (!hessian->has_gram)
        return INFINITY;
    return sample_size(hessian) * hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
}

hv_status hv_factors_build(hv_factors *self, hv_hessian *hessian, hv_arena *arena, bool *succeeded)
{
    const hv_risk *risk = hessian->risk;
    const int64_t order = hessian->gram.order, variables = risk->layout.variables;
    if (!hv_provide(arena, &self->factors, risk->layout.outputs * order * order) ||
        !hv_provide(arena, &self->column, 2 * order))
        return HV_ERROR_MEMORY;
    *succeeded = true;
    for (int64_t k = 0; k < risk->layout.outputs && *succeeded; k++) {
        double *factor = self->factors + k * order * order;
        HV_TRY(hv_problem_total(risk->problem, (hv_task){.kind = HV_TASK_BLOCK,
                                                         .parameter = (double)k,
                                                         .count = order * order,
                                                         .out = factor}));
        *succeeded = hv_tiled_cholesky((int)variables, factor, (int)order);
    }
    return HV_OK;
}

void hv_factors_solve(const hv_factors *self, const hv_hessian *hessian, const double *v,
                      double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs, order = hessian->gram.order;
    const int64_t variables = hessian->risk->layout.variables;
    double *column = self->column, *mean = self->column + order;
    for (int64_t j = 0; j < variables; j++)
        mean[j] = hv_class_mean(hessian, v + j * outputs);
    for (int64_t k = 0; k < outputs; k++) {
        for (int64_t j = 0; j < variables; j++)
            column[j] = v[j * outputs + k] - mean[j];
        hv_tiled_solve((int)variables, self->factors + k * order * order, (int)order, column);
        for (int64_t j = 0; j < variables; j++)
            out[j * outputs + k] = column[j];
    }
    for (int64_t j = 0; j < variables; j++) {
        double pivot = 0;
        for (int64_t k = 0; k < outputs; k++)
            pivot = fmax(pivot, self->factors[(k * order + j) * order + j]);
        hv_solve_class_mean(hessian, j, mean[j], pivot * pivot, out + j * outputs);
    }
}

double hv_factors_cost(const hv_hessian *hessian, double product, double forming)
{
    const double n = (double)hessian->gram.order, outputs = (double)hessian->risk->layout.outputs;
    if (!hessian->has_gram || outputs * n * n > fmin(MOST_FACTOR_ENTRIES, 2 * product + 1e5))
        return INFINITY;
    return outputs * (forming + n * n * n / 6 / CHOLESKY_SPEED) / product;
}
