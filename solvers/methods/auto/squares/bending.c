#include "solvers/methods/auto/squares/bending.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A correction is tried if it is at most this share of the one before, or of the step, and promises
 * that share of the model's decrease. They end once the decrease is near to that. */
static const double CONTRACTION = 0.5, LEAST_GAIN = 0.1, ENOUGH = 0.9;
static const double OPTIMISM = 1.2; /* with which it must at least promise to lower f */
enum { MAX_CORRECTIONS = 5 };

/* Twice the step is tried if it promises to leave this share of what the step did; or if the step
 * left that share of f, and c lies this nearly against J d. */
static const double WORTH_DOUBLING = 0.1, MOST_LEFT = 0.2, ALIGNED = 0.95;
static const double LEAST_REMAINDER = 0.1; /* |c| beside |J d| */

/* A variable is lost if its column has fallen by this much more than r has. */
static const double COLLAPSE = 1e-6;

hv_bending hv_bending_take(hv_arena *arena, int64_t n)
{
    return (hv_bending){HV_TAKE(arena, double, n), HV_TAKE(arena, double, n),
                        HV_TAKE(arena, double, n), HV_TAKE(arena, double, n),
                        HV_TAKE(arena, double, n)};
}

hv_status hv_review_trial(hv_run *run, hv_squares_step *step, double *remainder)
{
    return hv_run_translate(
        run, run->traits->squares->review(run->problem->context, run->trial.x, step, remainder));
}

/* Replaces run->trial if a move of this length leads lower. */
static hv_status try_instead(hv_run *run, double length, double *decrease, bool *lower)
{
    hv_point_swap(&run->trial, &run->spare);
    HV_TRY(hv_run_evaluate_move(run, length, false));
    *lower = run->trial.f < run->spare.f;
    if (*lower)
        *decrease = run->current.f - run->trial.f;
    else
        hv_point_swap(&run->trial, &run->spare);
    return HV_OK;
}

static bool is_on_bound(const hv_run *run, const double *x, int64_t j)
{
    return hv_run_has_bounds(run) && hv_box_is_on_bound(run->problem->box, j, x[j]);
}

static void hold_bounds(const hv_run *run, double *v)
{
    for (int64_t j = 0; j < run->n; j++)
        v[j] = is_on_bound(run, run->trial.x, j) ? 0 : v[j];
}

static hv_status find_correction(hv_bending *self, hv_equations *equations, hv_run *run)
{
    hv_squares_step step;
    HV_TRY(hv_review_trial(run, &step, self->remainder));
    hold_bounds(run, self->remainder);
    hv_scale(run->n, -1, self->remainder, self->correction);
    HV_TRY(hv_equations_backsolve(equations, run, self->correction));
    hold_bounds(run, self->correction);
    return HV_OK;
}

/* In a curved valley, c is mostly a change that J could undo. So the step becomes d + a, where a
 * solves the step's equations for c in place of r. The new trial gives a new c, and so on. */
hv_status hv_correct_trial(hv_bending *self, hv_equations *equations, hv_run *run, double *decrease)
{
    const int64_t n = run->n;
    const double predicted = hv_model_decrease(&run->step, 1);
    double longest = CONTRACTION * run->step.norm;
    bool lower = true;
    hv_copy(n, run->step.d, self->straight);
    hv_zero(n, self->old_remainder);
    hv_zero(n, self->old_correction);
    for (int k = 0; k < MAX_CORRECTIONS && lower && *decrease < ENOUGH * predicted; k++) {
        HV_TRY(find_correction(self, equations, run));
        hv_axpy(n, -1, self->remainder, self->old_remainder);
        hv_axpy(n, -1, self->correction, self->old_correction);
        const double gain = -hv_dot(n, self->old_remainder, self->old_correction) / 2;
        const double length = hv_column_scaling_length(&equations->scaling, self->old_correction);
        if (!(length <= longest && gain >= LEAST_GAIN * predicted &&
              *decrease + OPTIMISM * gain > 0))
            break;
        hv_add(n, self->straight, 1, self->correction, run->step.d);
        HV_TRY(try_instead(run, 1, decrease, &lower));
        longest = CONTRACTION * length;
        hv_copy(n, self->remainder, self->old_remainder);
        hv_copy(n, self->correction, self->old_correction);
    }
    if (!lower)
        hv_add(n, run->trial.x, -1, run->current.x, run->step.d);
    return HV_OK;
}

/* Newton's step on a power or an exponential goes only part of the way to zero. The residuals at
 * twice the step are about r + 2 J d + 4 c. */
hv_status hv_extend_trial(hv_run *run, hv_squares_step step, double *decrease)
{
    const double twice = run->current.f +
                         2 * (run->step.slope + step.first_order + step.second_order) +
                         4 * step.third_order + 8 * step.fourth_order;
    const double linear = sqrt(step.first_order), remainder = sqrt(step.fourth_order);
    const bool aligned = step.third_order < -ALIGNED * linear * remainder &&
                         remainder > LEAST_REMAINDER * linear &&
                         run->trial.f < MOST_LEFT * run->current.f;
    bool lower = false;
    return aligned || twice < WORTH_DOUBLING * run->trial.f ? try_instead(run, 2, decrease, &lower)
                                                            : HV_OK;
}

/* A parameter that has reached its bound may well switch others off. */
hv_status hv_trial_loses_variable(hv_bending *self, const hv_equations *equations, hv_run *run,
                                  bool *loses)
{
    *loses = false;
    for (int64_t j = 0; j < run->n; j++)
        if (is_on_bound(run, run->trial.x, j) && !is_on_bound(run, run->current.x, j))
            return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    if (isinf(run->trial.f))
        return HV_OK;
    double *squares = self->remainder;
    HV_TRY(hv_run_translate(
        run, run->traits->squares->columns_at(run->problem->context, run->trial.x, squares)));
    const double share = COLLAPSE * COLLAPSE * run->trial.f / run->current.f;
    for (int64_t j = 0; j < run->n; j++)
        *loses |= squares[j] < share * equations->facts.column_squares[j];
    return HV_OK;
}
