#include "solvers/methods/auto/newton_step.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/search.h"

#include <math.h>

static const double WOLFE_FLATNESS = 0.2;

/* Bounds on log_step_error. Above the first, the model is not worth a long solve. Below the second,
 * the next length is taken to be 1. */
static const double POOR_MODEL = 0.05;
static const double GOOD_MODEL = 0.03;

/* A poor model gets so many products, and this share of all so far. */
static const double POOR_MODEL_PRODUCTS = 4;
static const double POOR_MODEL_SHARE = 0.1;

static const double STEPS_PER_VARIABLE = 20; /* in floating point, CG can need more than one */

hv_status hv_newton_start(hv_newton *self, hv_run *run)
{
    const int64_t blocks = hv_block_count(run->traits);
    /* The Wolfe search sees only the sum, and would miss a bad length in one block of several. */
    *self = (hv_newton){.cg = hv_cg_take_rest(&run->arena, run->n, blocks),
                        .residual_goal = HV_TAKE(&run->arena, double, blocks),
                        .slope = HV_TAKE(&run->arena, double, blocks),
                        .length = HV_TAKE(&run->arena, double, blocks),
                        .log_step_error = INFINITY,
                        .always_search = blocks > 1};
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

/* The goal of a block is gradient_goal / sqrt(blocks), or its entry of `block_gtol` if that is
 * larger. A block that has met its goal stays where it is: another step could raise its gradient
 * again, and all must be low at once. Tells if any block moves. */
static bool set_residual_goals(hv_newton *self, const hv_run *run, const double *block_gtol)
{
    const hv_blocks blocks = self->cg.blocks;
    const double share = run->stopping.gradient_goal / sqrt((double)blocks.count);
    double *square = self->residual_goal;
    bool any = false;
    hv_block_dot(blocks, run->n, run->current.g, run->current.g, square);
    for (int64_t k = 0; k < blocks.count; k++) {
        const double goal = fmax(share, block_gtol ? block_gtol[k] : 0);
        const double norm =
            isnormal(square[k]) ? sqrt(square[k]) : hv_run_block_stationarity(run, k);
        self->residual_goal[k] = norm < goal ? INFINITY : HV_SHARE_OF_GOAL * goal;
        any |= isfinite(self->residual_goal[k]);
    }
    return any;
}

static int64_t most_products(const hv_newton *self, const hv_run *run)
{
    double steps = fmin((double)run->settings.max_inner, STEPS_PER_VARIABLE * (double)run->n);
    if (self->log_step_error > POOR_MODEL && isnan(run->settings.forcing))
        steps = fmin(steps, POOR_MODEL_PRODUCTS + POOR_MODEL_SHARE * (double)run->result->products);
    return (int64_t)steps;
}

/* A step across a jump in the Hessian can raise the gradient, in a direction that one product
 * removes. The next solve must get below the gradient before that rise, or the steps zigzag. */
static double forcing_term(const hv_run *run)
{
    const double forcing = hv_run_inexactness(run).forcing;
    if (!isnan(run->settings.forcing))
        return forcing;
    return fmin(run->progress.previous_norm / run->current.gradient_norm, 1) * forcing;
}

static hv_status find_direction(hv_newton *self, hv_run *run)
{
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_hessian_for_goal(run, &hessian));
    const hv_cg_goal goal = {.enough = self->residual_goal,
                             .forcing = forcing_term(run),
                             .steps = most_products(self, run),
                             .may_guess = isnan(run->settings.forcing),
                             .slope_error = hv_noise_of_slope(&run->noise, run->current.f)};
    self->cg.residual = run->trial.x; /* there is no trial yet */
    self->cg.image = run->trial.g;
    return hv_cg_solve(&self->cg, hessian, run->current.g, goal, run->step.d);
}

static hv_status find_lengths(hv_newton *self, hv_run *run)
{
    const hv_blocks blocks = self->cg.blocks;
    double *d = run->step.d;
    hv_block_dot(blocks, run->n, run->current.g, d, self->slope);
    self->length[0] = 1;
    if (self->always_search || self->log_step_error > GOOD_MODEL) {
        HV_TRY(hv_run_minimize_lines(run, blocks.count, self->slope, self->length));
        hv_block_scale(blocks, run->n, self->length, d);
    }
    run->step = (hv_step){
        .d = d, .kind = HV_KRYLOV_STEP, .slope = hv_dot(blocks.count, self->length, self->slope)};
    return HV_OK;
}

static double log_step_error(const hv_newton *self, double common_length)
{
    double sum = 0, weight = 0;
    for (int64_t k = 0; k < self->cg.blocks.count; k++) {
        sum += self->slope[k] * fabs(log(self->length[k] * common_length));
        weight += self->slope[k];
    }
    return sum / weight;
}

/* This step may be most of the solve, so one that a limit cuts short is still taken. */
static hv_status try_first_step(hv_newton *self, hv_run *run, bool *accepted)
{
    const hv_first_step_request request = {run->current.x, self->residual_goal, &run->resources,
                                           run->trial.g};
    double *d = run->step.d;
    bool offered = false;
    const hv_status status = run->traits->first_step(run->problem->context, &request, d, &offered);
    if (!offered || (status != HV_OK && status != HV_GIVE_UP))
        return status;
    run->step =
        (hv_step){.d = d, .kind = HV_KRYLOV_STEP, .slope = hv_dot(run->n, run->current.g, d)};
    hv_run_move(run, 1);
    HV_TRY(hv_run_evaluate_past_limits(run, &run->trial, true, true));
    if (run->trial.f < run->current.f)
        HV_TRY(hv_run_accept(run, accepted));
    return status;
}

hv_status hv_newton_step(hv_newton *self, hv_run *run)
{
    /* Some blocks may meet only block_gtol, and others only their share. Neither stopping test then
     * passes, so the shares alone must decide which move. */
    if (!set_residual_goals(self, run, run->stopping.added.block_gtol))
        set_residual_goals(self, run, NULL);
    bool taken = false;
    if (run->traits->first_step && !run->hessian.asked && run->result->iterations == 0)
        HV_TRY(try_first_step(self, run, &taken));
    if (taken)
        return HV_OK;
    HV_TRY(find_direction(self, run));
    HV_TRY(find_lengths(self, run));
    if (!(run->step.slope < 0))
        return hv_gradient_step(run);
    HV_TRY(hv_wolfe_search(run, (hv_wolfe){.flatness = WOLFE_FLATNESS, .minimized = true}));
    /* A length that the Wolfe search had to change is a sign of a kink in the slope. */
    self->always_search |= run->current.length != 1;
    self->log_step_error = log_step_error(self, run->current.length);
    return HV_OK;
}
