#include "operators/linear/dual/support.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/dual/working_set.h"
#include "operators/linear/hessian.h"

#include <float.h>
#include <math.h>

enum {
    MOST_ROUNDS = 60,
    MOST_IDLE_ROUNDS = 3, /* in a row, that neither raise the dual nor halve the gradient */
};

/* The steps of conjugate gradients in a round: few while the supports still change. */
static const double FIRST_STEPS = 20, GROWTH = 1.5, MOST_STEPS = 3000;

/* The dual is slow where columns are in unlike units, or nearly dependent, and exact factors are
 * not. So it ends at the cost of so many Newton steps, each of a factor and so many products. */
static const double NEWTON_STEPS = 40, PRODUCTS_IN_STEP = 6;

/* The most rounding that A' u may leave in w, relative to it. */
static const double MOST_ROUNDING = 1e-6;

/* A smaller relative rise of the dual may be rounding. */
static const double LEAST_RISE = 1e-13;

/* A constant with no penalty is held near its last weight, by the penalty of a column whose square
 * is this share of a row's. That is the proximal point method. */
static const double CONSTANT_SHARE = 0.1;

/* w = -A' u / l2, with the constant's weights added to their offsets. */
static hv_status find_point(const hv_supports *self, double *w)
{
    hv_risk *risk = self->risk;
    const int64_t outputs = risk->layout.outputs;
    hv_scale(risk->layout.data.rows * outputs, -1 / risk->l2, self->u, risk->work);
    const hv_sweep sweep = {.matrix = &risk->layout.exact, .u = risk->work, .out = w};
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    double *last = w + (risk->layout.variables - 1) * outputs;
    for (int64_t k = 0; self->free_constant && k < outputs; k++) {
        hv_dual_progress *output = self->output + k;
        last[k] = output->offset += output->ended ? 0 : self->boost * last[k];
    }
    return HV_OK;
}

/* The dual objective of output k, but for the penalty. */
static double conjugate_losses(const hv_supports *self, int64_t k)
{
    const hv_layout *layout = &self->risk->layout;
    double sum = 0;
    for (int64_t at = k; at < layout->data.rows * layout->outputs; at += layout->outputs)
        if (self->u[at] != 0)
            sum += fabs(self->u[at]) * (1 - self->u[at] / self->first_slope[at] / 2);
    return sum;
}

static double budget_of(const hv_layout *layout)
{
    const double factor = hv_cholesky_cost((double)layout->data.rows) / 2; /* entries cost two */
    return NEWTON_STEPS * (factor + PRODUCTS_IN_STEP * (double)hv_entries(&layout->data));
}

/* `square` and `penalty` are work space over the outputs. Tells whether any output goes on. */
static bool review(const hv_supports *self, const hv_first_step_request *request, hv_blocks blocks,
                   const double *w, double *square, double *penalty)
{
    bool any = false;
    hv_block_dot(blocks, self->risk->layout.variables * blocks.count, request->work, request->work,
                 square);
    hv_penalty_square(self->risk, blocks, w, penalty);
    for (int64_t k = 0; k < blocks.count; k++) {
        hv_dual_progress *output = self->output + k;
        if (output->ended)
            continue;
        const double norm = sqrt(square[k]), dual = conjugate_losses(self, k) - penalty[k] / 2;
        const bool gained =
            fabs(dual - output->dual) > LEAST_RISE * fabs(dual) || norm < output->least_norm / 2;
        output->idle_rounds = gained ? 0 : output->idle_rounds + 1;
        output->dual = dual;
        output->least_norm = fmin(output->least_norm, norm);
        output->ended = !(norm > request->goal[k]) || output->idle_rounds >= MOST_IDLE_ROUNDS ||
                        output->cost > budget_of(&self->risk->layout);
        any |= !output->ended;
    }
    return any;
}

/* Each output's objective at x, where the losses have these slopes. */
static void find_objectives(const hv_supports *self, hv_blocks blocks, const double *x,
                            const double *slope, double *f)
{
    hv_penalty_square(self->risk, blocks, x, f);
    for (int64_t at = 0; at < self->risk->layout.data.rows * blocks.count; at += blocks.count)
        for (int64_t k = 0; k < blocks.count; k++)
            if (slope[at + k] != 0)
                f[k] += fabs(slope[at + k] / self->first_slope[at + k] * slope[at + k]);
    hv_scale(blocks.count, 0.5, f, f);
}

static void restore_output(const hv_layout *layout, int64_t k, const double *x, double *w)
{
    for (int64_t j = k; j < layout->variables * layout->outputs; j += layout->outputs)
        w[j] = x[j];
}

/* Equal rows with opposite labels cancel in A' u. Their rounding lies outside the span of the rows,
 * where the gradient is too small to show it. Such an output goes back to x. */
static void drop_cancelled(const hv_supports *self, hv_blocks blocks, const double *x, double *w,
                           double *square, double *penalty)
{
    const hv_layout *layout = &self->risk->layout;
    hv_block_dot(blocks, layout->data.rows * blocks.count, self->u, self->u, square);
    hv_penalty_square(self->risk, blocks, w, penalty);
    for (int64_t k = 0; k < blocks.count; k++)
        if (DBL_EPSILON * sqrt(square[k] * layout->mean_square) >
            MOST_ROUNDING * sqrt(self->risk->l2 * penalty[k]))
            restore_output(layout, k, x, w);
}

/* An unfinished dual can have a far worse point than x. Such an output goes back to x, so that it
 * does not cost the others their step. The risk's `work` holds the slopes at w. */
static hv_status keep_better(const hv_supports *self, hv_blocks blocks, const double *x, double *w,
                             double *at_x, double *at_w)
{
    hv_risk *risk = self->risk;
    const int64_t n = risk->layout.variables * blocks.count;
    const bool from_zero = hv_norm(n, x) == 0;
    find_objectives(self, blocks, w, risk->work, at_w);
    if (!from_zero)
        HV_TRY(hv_risk_evaluate(risk, x, false, self->margins, NULL, NULL));
    find_objectives(self, blocks, x, from_zero ? self->first_slope : risk->work, at_x);
    for (int64_t k = 0; k < blocks.count; k++)
        if (!(at_w[k] < at_x[k]))
            restore_output(&risk->layout, k, x, w);
    return HV_OK;
}

static hv_status run_rounds(hv_supports *self, const hv_first_step_request *request, double *w,
                            hv_arena *arena)
{
    hv_risk *risk = self->risk;
    const int64_t outputs = risk->layout.outputs;
    const hv_blocks blocks = hv_blocks_take(arena, outputs);
    double *numbers = HV_TAKE(arena, double, 2 * outputs);
    if (arena->failed)
        return HV_ERROR_MEMORY;
    risk->loss->slope(&risk->examples, self->margins, self->first_slope);
    for (int64_t k = 0; k < outputs; k++)
        self->output[k] = (hv_dual_progress){
            .offset = self->free_constant ? w[(risk->layout.variables - 1) * outputs + k] : 0,
            .least_norm = INFINITY,
            .random = {hv_random_bits(&request->resources->random)}};
    double steps = FIRST_STEPS;
    hv_status status = HV_OK;
    for (int round = 0;; round++) {
        HV_TRY(hv_risk_evaluate(risk, w, false, self->margins, NULL, request->work));
        if (!review(self, request, blocks, w, numbers, numbers + outputs) || round == MOST_ROUNDS)
            break;
        status = hv_improve_supports(self, request->resources, (int64_t)steps);
        if (status != HV_OK)
            break;
        HV_TRY(find_point(self, w));
        steps = fmin(GROWTH * steps, MOST_STEPS);
    }
    HV_TRY(keep_better(self, blocks, request->x, w, numbers, numbers + outputs));
    drop_cancelled(self, blocks, request->x, w, numbers, numbers + outputs);
    return status;
}

hv_status hv_solve_on_supports(hv_risk *risk, const hv_first_step_request *request, double *u,
                               double *w)
{
    const hv_layout *layout = &risk->layout;
    const int64_t size = layout->data.rows * layout->outputs;
    hv_arena arena = {0};
    hv_supports self = {.risk = risk,
                        .margins = HV_TAKE(&arena, double, size),
                        .first_slope = HV_TAKE(&arena, double, size),
                        .free_constant = layout->constant != 0 && risk->constant_l2 == 0,
                        .output = HV_TAKE(&arena, hv_dual_progress, layout->outputs)};
    self.u = u;
    if (self.free_constant)
        self.boost = CONSTANT_SHARE * layout->mean_square / (layout->constant * layout->constant);
    const hv_status status = run_rounds(&self, request, w, &arena);
    hv_arena_release(&arena);
    return status;
}
