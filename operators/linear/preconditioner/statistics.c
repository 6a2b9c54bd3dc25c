#include "operators/linear/preconditioner/statistics.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A row stands out if its squared norm is so many times the mean. In a constant Hessian no row
 * fades as it is fitted, so few stand out by less than the second factor. */
static const double LONG_ROW = 8, LONG_ROW_IF_CONSTANT = 100;

/* The kinds of hv_statistic, and the places in a survey. */
enum { SURVEY, OUTLIERS, MOMENTS, DIAGONAL, BLOCK, SUBMATRIX, CENSUS, LENGTHS, HEAVY_TERMS };
enum {
    ROWS,
    SLOTS,
    TOTAL,
    TRACE,
    CHANGE,
    UNEVEN,
    INEXACT,
    SAMPLE,
    PRODUCT_COST,
    FORMING_COST,
    SURVEY_LENGTH
};

static hv_status scatter(hv_hessian *hessian, const double *weight, bool squares, double *out)
{
    hv_sweep sweep = hv_hessian_sweep(hessian, NULL);
    sweep.u = weight;
    sweep.squares = squares;
    sweep.out = out;
    return hv_run_sweep(&hessian->risk->layout, &hessian->risk->team, &sweep, NULL);
}

static hv_status find_moments(hv_hessian *hessian, double *out)
{
    hv_risk *risk = hessian->risk;
    const int64_t n = hessian->n, outputs = risk->layout.outputs;
    HV_TRY(scatter(hessian, hessian->diagonal, false, out + n));
    HV_TRY(scatter(hessian, hessian->diagonal, true, out));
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
    const int64_t outputs = hessian->risk->layout.outputs;
    const int64_t size = hessian->risk->layout.data.rows * outputs;
    if (outputs == 1) {
        double change = 0;
#pragma omp simd reduction(+ : change) simdlen(8)
        for (int64_t i = 0; i < size; i++)
            change += fabs(now[i] - then[i]);
        return fmin(change / hessian->total, 1);
    }
    double largest = 0;
    for (int64_t first = 0; first < outputs; first += GROUP) {
        const int64_t count = outputs - first < GROUP ? outputs - first : GROUP;
        double change[GROUP] = {0}, total[GROUP] = {0};
        for (int64_t at = first; at < size; at += outputs)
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
    out[SLOTS] = (double)layout->slots;
    out[TOTAL] = hessian->total;
    out[TRACE] = hessian->total * layout->mean_square;
    out[CHANGE] = self->built_from ? hessian->total * change_since(hessian, self->built_from) : 0;
    const double long_row = hessian->risk->quadratic ? LONG_ROW_IF_CONSTANT : LONG_ROW;
    out[UNEVEN] = layout->largest_square > long_row * layout->mean_square;
    out[INEXACT] = !hessian->exact_blocks;
    out[SAMPLE] = hessian->has_gram ? hv_sample_block_rows(hessian) : 0;
    out[PRODUCT_COST] = hv_product_cost(hessian);
    out[FORMING_COST] = hv_sample_block_cost(hessian);
}

hv_status hv_begin_build(hv_statistics *self)
{
    if (self->hessian->risk->quadratic)
        return HV_OK;
    const hv_layout *layout = &self->hessian->risk->layout;
    const int64_t size = layout->data.rows * layout->outputs;
    if (!self->built_from)
        self->built_from = hv_take_aligned(&self->arena, size, sizeof(double));
    if (!self->built_from)
        return HV_ERROR_MEMORY;
    hv_copy(size, self->hessian->diagonal, self->built_from);
    return HV_OK;
}

static hv_status count_outliers(hv_statistics *self, double *out)
{
    hv_outliers found;
    HV_TRY(hv_count_outliers(&self->heavy, self->hessian, self->built_from, &self->arena, &found));
    out[0] = found.count;
    out[1] = found.changed;
    return HV_OK;
}

static hv_status find_diagonal(hv_statistics *self, hv_statistic which, double *out)
{
    hv_hessian *hessian = self->hessian;
    if (which.given_length == 0)
        return scatter(hessian, hessian->diagonal, true, out);
    hv_light_curvature(&self->heavy, hessian, which.given, hessian->risk->work);
    return scatter(hessian, hessian->risk->work, true, out);
}

hv_status hv_own_statistic(hv_statistics *self, hv_statistic which, double *out)
{
    hv_hessian *hessian = self->hessian;
    const hv_risk *risk = hessian->risk;
    if (which.kind == MOMENTS || which.kind == DIAGONAL ||
        (which.kind == BLOCK && which.index == 0))
        HV_TRY(hv_begin_build(self));
    switch (which.kind) {
    case SURVEY:
        take_survey(self, out);
        return HV_OK;
    case OUTLIERS:
        return count_outliers(self, out);
    case MOMENTS:
        return find_moments(hessian, out);
    case DIAGONAL:
        return find_diagonal(self, which, out);
    case BLOCK:
        return hv_sample_block(hessian, which.index, out);
    case SUBMATRIX:
        return hv_sample_submatrix(hessian, which.index, which.given_length, which.given, out);
    case CENSUS:
        return hv_take_census(&self->heavy, hessian, &self->arena, out);
    case LENGTHS:
        hv_zero(which.length, out);
        out[risk->part] = (double)hv_measure_heavy_terms(&self->heavy, hessian, which.given);
        return HV_OK;
    default:
        hv_zero(which.length, out);
        return hv_write_heavy_terms(&self->heavy, hessian, which.given,
                                    out + (int64_t)which.given[hv_group_count(risk) + risk->part]);
    }
}

static hv_status find_total(hv_statistics *self, hv_statistic which, double *out)
{
    const hv_totals totals = self->totals;
    return totals.total ? totals.total(totals.context, which, out)
                        : hv_own_statistic(self, which, out);
}

hv_status hv_total_survey(hv_statistics *self)
{
    double sum[SURVEY_LENGTH];
    HV_TRY(find_total(self, (hv_statistic){SURVEY, .length = SURVEY_LENGTH}, sum));
    const double parts = self->hessian->risk->parts;
    self->survey = (hv_survey){sum[ROWS],
                               sum[SLOTS],
                               sum[TOTAL],
                               sum[TRACE],
                               sum[CHANGE],
                               sum[UNEVEN],
                               sum[INEXACT],
                               sum[SAMPLE],
                               sum[PRODUCT_COST] / parts,
                               sum[FORMING_COST] / parts};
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

hv_status hv_total_outliers(hv_statistics *self, hv_outliers *outliers)
{
    double sum[2];
    HV_TRY(find_total(self, (hv_statistic){OUTLIERS, .length = 2}, sum));
    *outliers = (hv_outliers){sum[0], sum[1]};
    return HV_OK;
}

hv_status hv_total_diagonal(hv_statistics *self, const double *least, double *out)
{
    const int64_t given = least ? hv_group_count(self->hessian->risk) : 0;
    return find_total(self, (hv_statistic){DIAGONAL, 0, self->hessian->n, least, given}, out);
}

hv_status hv_total_submatrix(hv_statistics *self, int64_t output, int64_t count,
                             const double *variable, double *block)
{
    return find_total(self, (hv_statistic){SUBMATRIX, output, count * count, variable, count},
                      block);
}

hv_status hv_total_census(hv_statistics *self, double *out)
{
    const int64_t length = hv_group_count(self->hessian->risk) * HV_LEVELS * 2;
    return find_total(self, (hv_statistic){CENSUS, .length = length}, out);
}

/* Each part writes its records to a stretch of its own, and leaves zeros in the others'. */
hv_status hv_total_heavy_terms(hv_statistics *self, const double *least, hv_arena *arena,
                               const double **records)
{
    const hv_risk *risk = self->hessian->risk;
    const int64_t groups = hv_group_count(risk), parts = (int64_t)risk->parts;
    double *given = HV_TAKE(arena, double, groups + parts + 1);
    if (!given)
        return HV_ERROR_MEMORY;
    double *offset = given + groups;
    hv_copy(groups, least, given);
    HV_TRY(find_total(self, (hv_statistic){LENGTHS, 0, parts, least, groups}, offset + 1));
    for (int64_t part = 0; part < parts; part++)
        offset[part + 1] += offset[part];
    const int64_t length = (int64_t)offset[parts];
    double *out = HV_TAKE(arena, double, length);
    *records = out;
    return out ? find_total(self, (hv_statistic){HEAVY_TERMS, 0, length, given, groups + parts},
                            out)
               : HV_ERROR_MEMORY;
}
