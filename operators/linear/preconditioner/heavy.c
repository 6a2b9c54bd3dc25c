#include "operators/linear/preconditioner/heavy.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/entries.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The least d_ik |a_i|^2 / l2 of an outlier. */
static const double OUTLIER = 30;

/* A term has changed if its d_ik |a_i|^2 + l2 has, by this factor. */
static const double CHANGE = 2;

enum { THREADS_PAY = 32768 };

static double whole_l2(const hv_risk *risk)
{
    return risk->l2_share * risk->parts;
}

static hv_status measure_rows(hv_heavy *self, const hv_layout *layout, hv_arena *arena)
{
    const hv_rows *data = &layout->data;
    if (self->square)
        return HV_OK;
    self->level = HV_TAKE(arena, uint8_t, data->rows * layout->outputs);
    self->square = self->level ? HV_TAKE(arena, double, data->rows) : NULL;
    if (!self->square)
        return HV_ERROR_MEMORY;
    hv_square_rows(data, 0, data->rows, self->square);
    for (int64_t i = 0; i < data->rows; i++)
        self->square[i] += layout->constant * layout->constant;
    return HV_OK;
}

hv_status hv_count_outliers(hv_heavy *self, const hv_hessian *hessian, const double *then,
                            hv_arena *arena, hv_outliers *found)
{
    const hv_layout *layout = &hessian->risk->layout;
    const int64_t rows = layout->data.rows, outputs = layout->outputs;
    const double l2 = whole_l2(hessian->risk), *now = hessian->diagonal;
    *found = (hv_outliers){0};
    if (l2 == 0 || (!self->square &&
                    hv_max_norm(rows * outputs, now) * layout->largest_square <= OUTLIER * l2))
        return HV_OK;
    HV_TRY(measure_rows(self, layout, arena));
    then = then ? then : now;
    int64_t outliers = 0, changed = 0;
#pragma omp parallel for reduction(+ : outliers, changed) if (rows * outputs > THREADS_PAY)
    for (int64_t i = 0; i < rows; i++) {
        const double unit = l2 / self->square[i];
        for (int64_t at = i * outputs; at < (i + 1) * outputs; at++) {
            outliers += now[at] > OUTLIER * unit;
            changed +=
                (now[at] > CHANGE * (then[at] + unit)) | (then[at] > CHANGE * (now[at] + unit));
        }
    }
    *found = (hv_outliers){(double)outliers, (double)changed};
    return HV_OK;
}

/* Of p_k (1 - p_k), the likeliest class has the largest. */
static int64_t reference_of(const hv_hessian *hessian, int64_t i)
{
    if (!hv_couples_outputs(hessian->risk))
        return -1;
    const int64_t outputs = hessian->risk->layout.outputs;
    const double *d = hessian->diagonal + i * outputs;
    int64_t best = 0;
    for (int64_t k = 1; k < outputs; k++)
        best = d[k] > d[best] ? k : best;
    return best;
}

/* Four levels to a doubling: the exponent, and the two bits after it. */
static uint8_t level_of(double ratio)
{
    int64_t bits = 0;
    memcpy(&bits, &ratio, sizeof bits);
    const int64_t level = (bits >> 50) - 4 * INT64_C(1023) + HV_UNIT_LEVEL;
    return (uint8_t)(level < 0 ? 0 : level < HV_LEVELS ? level : HV_LEVELS - 1);
}

static int64_t group_of(const hv_risk *risk, int64_t output)
{
    return hv_couples_outputs(risk) ? 0 : output;
}

hv_status hv_take_census(hv_heavy *self, const hv_hessian *hessian, hv_arena *arena, double *out)
{
    const hv_risk *risk = hessian->risk;
    const int64_t rows = risk->layout.data.rows, outputs = risk->layout.outputs;
    const double unit = whole_l2(risk);
    HV_TRY(measure_rows(self, &risk->layout, arena));
#pragma omp parallel for if (rows * outputs > THREADS_PAY)
    for (int64_t i = 0; i < rows; i++) {
        const int64_t reference = reference_of(hessian, i);
        const double scale = self->square[i] / unit;
        for (int64_t k = 0, at = i * outputs; k < outputs; k++, at++)
            self->level[at] = k != reference && hessian->diagonal[at] > 0
                                  ? level_of(scale * hessian->diagonal[at])
                                  : 0;
    }
    hv_zero(hv_group_count(risk) * HV_LEVELS * 2, out);
    for (int64_t i = 0; i < rows; i++) {
        const double room = (double)hv_layout_row_room(&risk->layout, i);
        for (int64_t k = 0; k < outputs; k++) {
            const int level = self->level[i * outputs + k];
            if (level > 0) {
                out[2 * (group_of(risk, k) * HV_LEVELS + level)] += 1;
                out[2 * (group_of(risk, k) * HV_LEVELS + level) + 1] += room;
            }
        }
    }
    return HV_OK;
}

static bool is_heavy(const hv_heavy *self, const hv_risk *risk, const double *least, int64_t i,
                     int64_t k)
{
    return self->level[i * risk->layout.outputs + k] >= least[group_of(risk, k)];
}

int64_t hv_measure_heavy_terms(const hv_heavy *self, const hv_hessian *hessian, const double *least)
{
    const hv_layout *layout = &hessian->risk->layout;
    int64_t length = 0;
    for (int64_t i = 0; i < layout->data.rows; i++)
        for (int64_t k = 0; k < layout->outputs; k++)
            if (is_heavy(self, hessian->risk, least, i, k))
                length += HV_TERM_HEAD + 2 * hv_layout_row_room(layout, i);
    return length;
}

/* Gives the end of the record. */
static double *write_term(const hv_hessian *hessian, int64_t i, int64_t k, hv_entry *row,
                          double *out)
{
    const hv_layout *layout = &hessian->risk->layout;
    const int64_t room = hv_layout_row_room(layout, i), length = hv_layout_row(layout, i, row);
    const double root = sqrt(hessian->diagonal[i * layout->outputs + k]);
    out[HV_TERM_OUTPUT] = (double)k;
    out[HV_TERM_REFERENCE] = (double)reference_of(hessian, i);
    out[HV_TERM_ROOM] = (double)room;
    out += HV_TERM_HEAD;
    for (int64_t e = 0; e < length; e++) {
        out[2 * e] = (double)row[e].variable;
        out[2 * e + 1] = root * row[e].value;
    }
    return out + 2 * room;
}

hv_status hv_write_heavy_terms(const hv_heavy *self, const hv_hessian *hessian, const double *least,
                               double *out)
{
    const hv_layout *layout = &hessian->risk->layout;
    hv_entry *row = hv_reallocate(NULL, layout->variables + 2, sizeof *row);
    if (!row)
        return HV_ERROR_MEMORY;
    for (int64_t i = 0; i < layout->data.rows; i++)
        for (int64_t k = 0; k < layout->outputs; k++)
            if (is_heavy(self, hessian->risk, least, i, k))
                out = write_term(hessian, i, k, row, out);
    free(row);
    return HV_OK;
}

void hv_light_curvature(const hv_heavy *self, const hv_hessian *hessian, const double *least,
                        double *out)
{
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
#pragma omp parallel for if (rows * outputs > THREADS_PAY)
    for (int64_t i = 0; i < rows; i++) {
        const int64_t reference = reference_of(hessian, i);
        double sum = 0;
        for (int64_t k = 0, at = i * outputs; k < outputs; k++, at++) {
            const bool kept = k != reference && !is_heavy(self, hessian->risk, least, i, k);
            sum += out[at] = kept ? hessian->diagonal[at] : 0;
        }
        if (reference >= 0)
            out[i * outputs + reference] = sum;
    }
}
