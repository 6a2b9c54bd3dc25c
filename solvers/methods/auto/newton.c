#include "solvers/methods/auto/newton.h"

#include "lib/base/error.h"
#include "lib/step/lengths.h"
#include "lib/vector.h"
#include "solvers/run/rounding.h"
#include "solvers/run/search.h"

#include <math.h>

static const double WOLFE_FLATNESS = 0.2;

/* After a surprise above the first, the model is not worth a long solve. Below the second, the next
 * length needs no search. */
static const double POOR_MODEL = 0.05;
static const double SETTLED = 0.03;

/* A poor model gets so many products, and this share of all so far. */
static const double LEAST_PATIENCE = 4;
static const double PATIENCE_SHARE = 0.1;

static const double STEPS_PER_VARIABLE = 20; /* rounding can ask for more than one */

hv_status hv_newton_start(hv_newton *self, hv_run *run)
{
    const int64_t blocks = run->problem->blocks;
    *self = (hv_newton){.cg = hv_cg_take(&run->arena, run->n, blocks),
                        .enough = HV_TAKE(&run->arena, double, blocks),
                        .slope = HV_TAKE(&run->arena, double, blocks),
                        .length = HV_TAKE(&run->arena, double, blocks),
                        .surprise = INFINITY,
                        .wary = blocks > 1};
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

/* A block that has met its share of the goal stays where it is: another step could raise its
 * gradient again, and all must be low at once. Tells if any block moves. */
static bool share_out_goal(hv_newton *self, const hv_run *run, const double *own)
{
    const hv_blocks blocks = self->cg.blocks;
    bool any = false;
    hv_block_dot(blocks, run->n, run->current.g, run->current.g, self->enough);
    for (int64_t k = 0; k < blocks.count; k++) {
        const double goal = fmax(run->gradient_goal / sqrt((double)blocks.count), own ? own[k] : 0);
        const double norm = isnormal(self->enough[k])
                                ? sqrt(self->enough[k])
                                : hv_block_norm(run->n, run->current.g, blocks.count, k);
        self->enough[k] = norm < goal ? INFINITY : HV_SHARE_OF_GOAL * goal;
        any |= isfinite(self->enough[k]);
    }
    return any;
}

static hv_cg_goal choose_goal(hv_newton *self, const hv_run *run)
{
    /* If some blocks meet only their own goals and some only their shares, neither test passes. */
    if (!share_out_goal(self, run, run->problem->block_gtol))
        share_out_goal(self, run, NULL);
    double steps = fmin((double)run->settings.max_inner, STEPS_PER_VARIABLE * (double)run->n);
    if (self->surprise > POOR_MODEL && isnan(run->settings.forcing))
        steps = fmin(steps, LEAST_PATIENCE + PATIENCE_SHARE * (double)run->result->products);
    /* A row that comes into play raises the gradient, in a direction that one product mends. The
     * solve must get beyond that, or the steps zigzag. */
    const double setback = fmin(run->progress.last_norm / run->current.gradient_norm, 1);
    const double forcing = hv_run_inexactness(run).forcing;
    return (hv_cg_goal){self->enough, isnan(run->settings.forcing) ? setback * forcing : forcing,
                        (int64_t)steps, hv_slope_noise(run)};
}

static hv_status find_direction(hv_newton *self, hv_run *run)
{
    const hv_operator *hessian = NULL;
    run->problem->wanted_reduction = run->gradient_goal / run->first_gradient_norm;
    const hv_status status = hv_run_hessian(run, &hessian);
    run->problem->wanted_reduction = 0;
    HV_TRY(status);
    return hv_cg_solve(&self->cg, hessian, run->current.g, choose_goal(self, run), run->step.d);
}

static hv_status fit_lengths(hv_newton *self, hv_run *run)
{
    const hv_blocks blocks = self->cg.blocks;
    double *d = run->step.d;
    hv_block_dot(blocks, run->n, run->current.g, d, self->slope);
    self->length[0] = 1;
    if (self->wary || self->surprise > SETTLED) {
        HV_TRY(hv_guess_lengths(run->problem, d, blocks.count, self->slope, self->length));
        hv_block_scale(blocks, run->n, self->length, d);
    }
    run->step = (hv_step){
        .d = d, .kind = HV_KRYLOV_STEP, .slope = hv_dot(blocks.count, self->length, self->slope)};
    return HV_OK;
}

static double measure_surprise(const hv_newton *self, double common_length)
{
    double sum = 0, weight = 0;
    for (int64_t k = 0; k < self->cg.blocks.count; k++) {
        sum += self->slope[k] * fabs(log(self->length[k] * common_length));
        weight += self->slope[k];
    }
    return sum / weight;
}

hv_status hv_newton_step(hv_newton *self, hv_run *run)
{
    HV_TRY(find_direction(self, run));
    HV_TRY(fit_lengths(self, run));
    if (!(run->step.slope < 0))
        return hv_gradient_step(run);
    HV_TRY(hv_wolfe_search(run, (hv_wolfe){.flatness = WOLFE_FLATNESS, .guessed = true}));
    self->wary |= run->current.length != 1;
    self->surprise = measure_surprise(self, run->current.length);
    return HV_OK;
}
