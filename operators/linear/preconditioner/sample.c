#include "operators/linear/preconditioner/sample.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/entries.h"

#include <math.h>

/* A sample has at least so many rows for each variable, and may cost so many products. */
static const double SAMPLE_PER_VARIABLE = 5;
static const double SAMPLE_PRODUCTS = 3;

/* The diagonal is raised by this share, which covers the rounding of the sums. */
static const double RIDGE = 1e-12, SINGLE_RIDGE = 1e-5;

/* A submatrix is only a part of M, so its own error must be smaller. */
static const double SUBMATRIX_PER_VARIABLE = 30;

/* As many rows as cost a few products, but enough to show every direction. */
double hv_sample_block_rows(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    if (hessian->exact_blocks)
        return (double)layout->data.rows;
    const double row_cost = (double)hv_distinct_blocks(hessian->risk) *
                            hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
    return fmin(fmax(SAMPLE_PRODUCTS * hv_product_cost(hessian) / row_cost,
                     SAMPLE_PER_VARIABLE * (double)layout->variables),
                (double)layout->data.rows);
}

/* Keeps row i with a frequency min(1, d_i / level), and divides its weight by that. */
static void sample_rows(const hv_hessian *hessian, int64_t output, double size, double *weight)
{
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    const double *given = hessian->risk->examples.weight;
    const double mean =
        hv_couples_outputs(hessian->risk) ? hessian->total / (double)(rows * outputs) : 0;
    for (int64_t i = 0; i < rows; i++)
        weight[i] = hessian->diagonal[i * outputs + output] +
                    (given[i] > 0 ? HV_LEAST_CLASS_SHARE * mean : 0);
    double level = size < (double)rows ? INFINITY : 0;
    for (int round = 0; round < 3 && level > 0; round++) {
        double light = 0, heavy = 0;
#pragma omp simd reduction(+ : light, heavy) simdlen(8)
        for (int64_t i = 0; i < rows; i++) {
            light += weight[i] > level ? 0 : weight[i];
            heavy += weight[i] > level ? 1 : 0;
        }
        level = heavy < size ? light / (size - heavy) : 0;
    }
    double owed = level / 2;
    for (int64_t i = 0; i < rows; i++)
        if (weight[i] < level) {
            owed += weight[i];
            weight[i] = owed >= level ? level : 0;
            owed -= weight[i];
        }
}

hv_status hv_sample_block(hv_hessian *hessian, int64_t output, double *block)
{
    const hv_risk *risk = hessian->risk;
    const hv_kernels *kernels = hessian->matrix->kernels;
    const int64_t order = hessian->gram.order;
    const double ridge = kernels->size < sizeof(double) ? SINGLE_RIDGE : RIDGE;
    if (hessian->by_matrix) {
        hv_copy(order * order, hessian->constant.matrix, block);
    } else {
        sample_rows(hessian, output, hv_sample_block_rows(hessian), risk->work);
        HV_TRY(hv_gram_form(&hessian->gram, kernels, risk->work, block));
    }
    for (int64_t j = 0; j < risk->layout.variables; j++)
        block[j * order + j] += ridge * block[j * order + j] + hv_penalty(risk, j);
    return HV_OK;
}

double hv_sample_block_cost(const hv_hessian *hessian)
{
    if (!hessian->has_gram)
        return INFINITY;
    return hv_sample_block_rows(hessian) *
           hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
}

/* As if all of a row's entries were in the submatrix. */
static double submatrix_row_cost(const hv_layout *layout, int64_t count)
{
    const double length = (double)layout->slots / fmax((double)layout->data.rows, 1);
    const double inside = fmin(length, (double)count);
    return 20 + 3 * length + inside * inside / 2;
}

static double submatrix_sample_size(const hv_hessian *hessian, int64_t count)
{
    return fmin(SUBMATRIX_PER_VARIABLE * (double)count / hessian->risk->parts,
                (double)hessian->risk->layout.data.rows);
}

double hv_sample_submatrix_cost(const hv_hessian *hessian, int64_t count)
{
    return submatrix_sample_size(hessian, count) *
           submatrix_row_cost(&hessian->risk->layout, count);
}

/* `place` has 1 + a variable's place in the submatrix, or 0. An entry goes to either triangle. */
static void add_row(const hv_layout *layout, int64_t i, double weight, const int32_t *place,
                    hv_entry *row, int64_t count, double *block)
{
    const int64_t length = hv_layout_row(layout, i, row);
    int64_t kept = 0;
    for (int64_t e = 0; e < length; e++) {
        row[kept] = (hv_entry){place[row[e].variable] - 1, row[e].value};
        kept += row[kept].variable >= 0;
    }
    for (int64_t e = 0; e < kept; e++) {
        double *sum = block + row[e].variable * count;
        const double factor = weight * row[e].value;
        for (int64_t f = e; f < kept; f++)
            sum[row[f].variable] += factor * row[f].value;
    }
}

hv_status hv_sample_submatrix(const hv_hessian *hessian, int64_t output, int64_t count,
                              const double *variable, double *block)
{
    const hv_risk *risk = hessian->risk;
    hv_arena arena = {0};
    int32_t *place = HV_TAKE(&arena, int32_t, risk->layout.variables);
    hv_entry *row = HV_TAKE(&arena, hv_entry, risk->layout.variables + 2);
    if (arena.failed) {
        hv_arena_release(&arena);
        return HV_ERROR_MEMORY;
    }
    for (int32_t f = 0; f < count; f++)
        place[(int64_t)variable[f]] = f + 1;
    sample_rows(hessian, output, submatrix_sample_size(hessian, count), risk->work);
    hv_zero(count * count, block);
    for (int64_t i = 0; i < risk->layout.data.rows; i++)
        if (risk->work[i] > 0)
            add_row(&risk->layout, i, risk->work[i], place, row, count, block);
    for (int64_t f = 0; f < count; f++) {
        for (int64_t g = f + 1; g < count; g++)
            block[f * count + g] += block[g * count + f];
        block[f * count + f] +=
            RIDGE * block[f * count + f] + hv_penalty(risk, (int64_t)variable[f]);
    }
    hv_arena_release(&arena);
    return HV_OK;
}
