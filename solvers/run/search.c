#include "solvers/run/search.h"

#include "lib/base/error.h"
#include "lib/step/lengths.h"
#include "lib/vector.h"
#include "solvers/run/estimation.h"

#include <math.h>

hv_status hv_backtrack(hv_run *run, hv_backtracking rule)
{
    bool accepted = false;
    double t = rule.first_length;
    while (!accepted && !hv_run_is_stuck(run)) {
        double decrease = 0;
        HV_TRY(hv_run_try(run, t, false, &decrease));
        if (decrease > t * (rule.linear + t * (rule.quadratic + t * rule.cubic))) {
            if (rule.lengthen && t == rule.first_length)
                HV_TRY(hv_run_lengthen(run));
            HV_TRY(hv_run_accept(run, &accepted));
        }
        t *= rule.shrink;
    }
    return HV_OK;
}

/* The Wolfe search brackets and then narrows, as in Nocedal and Wright's Algorithms 3.5 and 3.6. */

static const double SUFFICIENT_DECREASE = 1e-4;
static const double LONGEST_EXTENSION = 10;
static const double SETTLED_LENGTH = 0.03;

/* With a decrease in hand, more trials than this cost more than the next step. */
enum { MAX_REFINEMENTS = 5 };

/* The change in the searched function, and its slope, at length t. */
typedef struct {
    double t, change, slope;
} sample;

static hv_status take_sample(hv_run *run, const hv_wolfe *rule, double t, sample *out)
{
    double decrease = 0;
    HV_TRY(hv_run_try(run, t, !hv_gradient_is_dear(run), &decrease));
    if (decrease > t * (rule->added_slope + t * rule->added_curvature / 2))
        HV_TRY(hv_run_complete_trial(run));
    if (isinf(run->trial.f))
        decrease = -INFINITY;
    const bool has_slope = isfinite(decrease) && !isnan(run->trial.gradient_norm);
    const double slope = has_slope ? hv_run_slope(run, &run->trial) : NAN;
    *out = (sample){t, t * (rule->added_slope + t * rule->added_curvature / 2) - decrease,
                    slope + rule->added_slope + t * rule->added_curvature};
    return HV_OK;
}

/* The minimiser of the cubic through two samples, as a multiple of the way from a to b. It is NaN
 * or out of range if there is none. */
static double cubic_minimizer(sample a, sample b)
{
    const double width = b.t - a.t;
    const double scale = fmax(fabs(a.slope), fabs(b.slope));
    const double first = a.slope * width / fabs(width) / scale;
    const double last = b.slope * width / fabs(width) / scale;
    const double z = first + last - 3 * (b.change - a.change) / fabs(width) / scale;
    const double w = sqrt(z * z - first * last);
    return 1 - (last + w - z) / (last - first + 2 * w);
}

static double interpolate(sample low, sample high)
{
    const double share = cubic_minimizer(low, high);
    const double safe = isnan(share) ? 0.25 : fmin(fmax(share, 0.1), 0.9);
    return low.t + safe * (high.t - low.t);
}

/* Where the slope, continued as a line, reaches zero. It flattens on the way, so aim beyond. */
static double extrapolate(sample before, sample low)
{
    const double change = low.slope - before.slope;
    const double further = change > 0 ? -1.5 * low.slope / change : INFINITY;
    return fmin(low.t + fmax(further, 0.25) * (low.t - before.t), LONGEST_EXTENSION * low.t);
}

bool hv_run_can_minimize_lines(const hv_run *run)
{
    return hv_can_minimize_lines(run->traits) && !hv_run_has_bounds(run);
}

hv_status hv_run_minimize_lines(hv_run *run, int64_t lines, const double *slope, double *t)
{
    return hv_minimize_lines(run->problem, run->current.x, run->step.d, lines, slope, t);
}

/* A problem that can minimise itself along the line is asked until the answer has settled at 1. */
static hv_status first_length(hv_run *run, const hv_wolfe *rule, double *t)
{
    const bool plain = rule->added_slope == 0 && rule->added_curvature == 0;
    *t = 1;
    if (!hv_run_can_minimize_lines(run) || rule->minimized || !plain || !run->hessian.ready ||
        fabs(run->current.length - 1) <= SETTLED_LENGTH)
        return HV_OK;
    return hv_run_minimize_lines(run, 1, &run->step.slope, t);
}

hv_status hv_wolfe_search(hv_run *run, hv_wolfe rule)
{
    const sample origin = {0, 0, run->step.slope + rule.added_slope};
    sample low = origin; /* the lowest so far; its point is kept as the spare */
    sample high = {.t = NAN};
    double t = 1;
    HV_TRY(first_length(run, &rule, &t));
    for (int refinements = 0; !hv_run_is_stuck(run) && refinements < MAX_REFINEMENTS;) {
        sample now;
        HV_TRY(take_sample(run, &rule, t, &now));
        const sample before = low;
        if (now.change > SUFFICIENT_DECREASE * t * origin.slope || now.change >= low.change) {
            high = now;
        } else {
            if (now.slope * (now.t - low.t) >= 0)
                high = low;
            low = now;
            hv_point_swap(&run->trial, &run->spare);
            if (fabs(now.slope) <= -rule.flatness * origin.slope ||
                run->spare.f < run->settings.f_lower)
                break;
        }
        t = isnan(high.t) ? extrapolate(before, low) : interpolate(low, high);
        refinements += low.t > 0 && !isnan(high.t);
    }
    if (low.t == 0)
        return HV_OK;
    hv_point_swap(&run->trial, &run->spare);
    bool accepted = false;
    return hv_run_accept(run, &accepted);
}

void hv_point_downhill(hv_run *run, double length)
{
    const double norm = hv_norm(run->n, run->current.g);
    /* length / norm may overflow. */
    for (int64_t i = 0; i < run->n; i++)
        run->step.d[i] = -length * (run->current.g[i] / norm);
    run->step = (hv_step){
        .d = run->step.d, .kind = HV_GRADIENT_STEP, .norm = length, .slope = -length * norm};
}

hv_status hv_gradient_step_of(hv_run *run, double length)
{
    hv_point_downhill(run, length);
    if (hv_domain_clip(run->problem, run->current.x, run->step.d))
        run->step.slope = hv_run_slope(run, &run->current);
    return hv_wolfe_search(run, (hv_wolfe){.flatness = 0.5});
}

hv_status hv_gradient_step(hv_run *run)
{
    return hv_gradient_step_of(run, run->iteration.step_norm > 0 ? run->iteration.step_norm : 1);
}
