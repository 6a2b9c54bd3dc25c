#include "operators/linear/line.h"

#include "lib/base/error.h"

hv_line hv_line_take(hv_arena *arena, hv_hessian *hessian, const hv_layout *layout,
                     const double *margins)
{
    const int64_t longer =
        layout->data.rows > layout->variables ? layout->data.rows : layout->variables;
    return (hv_line){.hessian = hessian,
                     .margins = margins,
                     .lines = hv_blocks_take(arena, layout->outputs),
                     .first_slope = HV_TAKE(arena, double, layout->outputs),
                     .curvature = HV_TAKE(arena, double, layout->outputs),
                     .trial = HV_TAKE(arena, double, longer * layout->outputs)};
}

typedef struct {
    const hv_line *line;
    const double *t; /* NULL for zeros */
} place;

/* The losses' derivatives at the margins z + t A d, where A d is in `work`. */
static double differentiate_rows(const void *context, int64_t first, int64_t end)
{
    const hv_line *self = ((const place *)context)->line;
    const double *t = ((const place *)context)->t;
    const hv_risk *risk = self->hessian->risk;
    const hv_examples rows = hv_examples_of(risk, first, end);
    const int64_t offset = first * rows.outputs;
    const double *z = self->margins + offset;
    double *trial = self->trial + offset;
    if (t)
        hv_block_add(self->lines, rows.count * rows.outputs, z, t, risk->work + offset, trial);
    risk->loss->slope_only(&rows, t ? trial : z, trial);
    return 0;
}

static hv_status find_slopes(hv_line *self, const double *d, const double *t, double *slope)
{
    hv_risk *risk = self->hessian->risk;
    const place here = {self, t};
    hv_sweep sweep = hv_hessian_sweep(self->hessian, d);
    sweep.step = differentiate_rows;
    sweep.context = &here;
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    hv_block_dot(self->lines, risk->layout.data.rows * risk->layout.outputs, self->trial,
                 risk->work, slope);
    return HV_OK;
}

hv_status hv_line_set_direction(hv_line *self, const double *d, int64_t lines)
{
    const hv_hessian *hessian = self->hessian;
    self->lines.count = lines;
    if (hessian->by_matrix) {
        hv_constant_multiply(&hessian->constant, hessian->risk, hessian->gram.order, d,
                             self->trial);
        hv_block_dot(self->lines, hessian->n, d, self->trial, self->curvature);
        return HV_OK;
    }
    hv_penalty_square(self->hessian->risk, self->lines, d, self->curvature);
    return find_slopes(self, d, NULL, self->first_slope);
}

/* A d may be in single precision. Its error cancels in a difference of slopes. */
hv_status hv_line_slope_change(hv_line *self, const double *t, double *change)
{
    const bool quadratic = self->hessian->by_matrix;
    if (!quadratic)
        HV_TRY(find_slopes(self, NULL, t, change));
    for (int64_t k = 0; k < self->lines.count; k++)
        change[k] = (quadratic ? 0 : change[k] - self->first_slope[k]) + t[k] * self->curvature[k];
    return HV_OK;
}
