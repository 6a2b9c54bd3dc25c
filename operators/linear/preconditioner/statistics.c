#include "operators/linear/preconditioner/statistics.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A sample has at least so many rows for each variable, and may cost so many products. */
static const double SAMPLE_PER_VARIABLE = 5;
static const double SAMPLE_PRODUCTS = 3;

/* The kinds of hv_statistic, and the places in a survey. */
enum { SURVEY, MOMENTS, BLOCK };
enum { ROWS, TOTAL, TRACE, CHANGE, PRODUCT_COST, FORMING_COST, SURVEY_LENGTH };

/* As many rows as cost a few products, but enough to show every direction. */
static double sample_size(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    const double row_cost = (double)hv_distinct_blocks(hessian->risk) *
                            hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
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
        hv_couples_outputs(hessian->risk) ? hessian->total / (double)(rows * outputs) : 0;
    for (int64_t i = 0; i < rows; i++)
        weight[i] = hessian->diagonal[i * outputs + output] +
                    (given[i] > 0 ? HV_LEAST_CLASS_SHARE * mean : 0);
    double level = INFINITY;
    for (int round = 0; round < 3; round++) {
        double light = 0, heavy = 0;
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

static hv_status form_block(hv_hessian *hessian, int64_t output, double *block)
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

static double forming_cost(const hv_hessian *hessian)
{
    if (!hessian->has_gram)
        return INFINITY;
    return sample_size(hessian) * hv_gram_row_cost(&hessian->gram, hessian->matrix->kernels);
}

static hv_status find_moments(hv_hessian *hessian, double *out)
{
    hv_risk *risk = hessian->risk;
    const int64_t n = hessian->n, outputs = risk->layout.outputs;
    hv_sweep sweep = hv_hessian_sweep(hessian, NULL);
    sweep.u = hessian->diagonal;
    sweep.out = out + n;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    sweep.out = out;
    sweep.squares = true;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    for (int64_t k = 0; k < outputs; k++) {
        double total = 0;
        for (int64_t i = 0; i < risk->layout.data.rows; i++)
            total += hessian->diagonal[i * outputs + k];
        out[2 * n + k] = total;
    }
    return HV_OK;
}

/* Relative, in the output where it is largest: a rare class must not hide behind the others. */
static double change_since(const hv_hessian *hessian, const double *then)
{
    enum { GROUP = 16 }; /* outputs that are summed at a time */
    const double *now = hessian->diagonal;
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    double largest = 0;
    for (int64_t first = 0; first < outputs; first += GROUP) {
        const int64_t count = outputs - first < GROUP ? outputs - first : GROUP;
        double change[GROUP] = {0}, total[GROUP] = {0};
        for (int64_t at = first; at < rows * outputs; at += outputs)
            for (int64_t k = 0; k < count; k++) {
                change[k] += fabs(now[at + k] - then[at + k]);
                total[k] += now[at + k];
            }
        for (int64_t k = 0; k < count; k++)
            largest = fmax(largest, change[k] > total[k] ? 1 : change[k] / total[k]);
    }
    return largest;
}

static void take_survey(const hv_statistics *self, double *out)
{
    const hv_hessian *hessian = self->hessian;
    const hv_layout *layout = &hessian->risk->layout;
    out[ROWS] = (double)layout->data.rows;
    out[TOTAL] = hessian->total;
    out[TRACE] = hessian->total * layout->mean_square;
    out[CHANGE] = self->built_from ? hessian->total * change_since(hessian, self->built_from) : 0;
    out[PRODUCT_COST] = hv_product_cost(hessian);
    out[FORMING_COST] = forming_cost(hessian);
}

static hv_status begin_build(hv_statistics *self)
{
    const hv_layout *layout = &self->hessian->risk->layout;
    const int64_t size = layout->data.rows * layout->outputs;
    if (!self->built_from)
        self->built_from = hv_take_aligned(&self->arena, size, sizeof(double));
    if (!self->built_from)
        return HV_ERROR_MEMORY;
    hv_copy(size, self->hessian->diagonal, self->built_from);
    return HV_OK;
}

hv_status hv_own_statistic(hv_statistics *self, hv_statistic which, double *out)
{
    if (which.kind == SURVEY) {
        take_survey(self, out);
        return HV_OK;
    }
    if (which.index == 0)
        HV_TRY(begin_build(self));
    return which.kind == MOMENTS ? find_moments(self->hessian, out)
                                 : form_block(self->hessian, which.index, out);
}

static hv_status find_total(hv_statistics *self, hv_statistic which, double *out)
{
    const hv_totals totals = self->totals;
    return totals.total ? totals.total(totals.context, which, out)
                        : hv_own_statistic(self, which, out);
}

hv_status hv_total_survey(hv_statistics *self, hv_survey *survey)
{
    double sum[SURVEY_LENGTH];
    HV_TRY(find_total(self, (hv_statistic){SURVEY, .length = SURVEY_LENGTH}, sum));
    *survey = (hv_survey){sum[ROWS],   sum[TOTAL],        sum[TRACE],
                          sum[CHANGE], sum[PRODUCT_COST], sum[FORMING_COST]};
    return HV_OK;
}

hv_status hv_total_moments(hv_statistics *self, double *out)
{
    const int64_t length = 2 * self->hessian->n + self->hessian->risk->layout.outputs;
    return find_total(self, (hv_statistic){MOMENTS, .length = length}, out);
}

hv_status hv_total_block(hv_statistics *self, int64_t output, double *block)
{
    const int64_t order = self->hessian->gram.order;
    return find_total(self, (hv_statistic){BLOCK, output, order * order}, block);
}
