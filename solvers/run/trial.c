/* Trying a step and accepting it. What rounding may have done to a trial, noise.h decides. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/run.h"

#include <math.h>
#include <string.h>

enum { MAX_DOUBLINGS = 200 };

/* It takes about ten secant steps to do what a Newton step does. */
static const double SECANT_WEIGHT = 0.1;

/* Where f or its gradient is undefined on a bound, a step goes this share of the way to it. */
static const double TO_SINGULAR_BOUND = 0.9;

static double step_norm(const hv_run *run, double length)
{
    return fabs(length) * hv_norm(run->n, run->step.d);
}

static double x_norm(const hv_run *run)
{
    return hv_norm(run->n, run->current.x);
}

void hv_run_move(hv_run *run, double length)
{
    run->trial.length = length;
    run->trial.f = INFINITY;
    hv_domain_move(run->problem, run->current.x, length, run->step.d, run->trial.x);
}

/* Whether the trial lies far along a slope that is only rounding. Its gradient is work space. */
static hv_status check_drift(hv_run *run, bool *drifts)
{
    const hv_operator *hessian = &run->hessian.counted;
    const double reduction = run->current.gradient_norm / run->progress.first_norm;
    if (!hv_noise_may_drift(&run->noise, reduction) || !run->hessian.ready || !hessian->diagonal ||
        !hv_noise_step_is_long(step_norm(run, run->trial.length), x_norm(run)))
        return HV_OK;
    double *scaled = run->trial.g;
    HV_TRY(hessian->diagonal(hessian->context, scaled));
    hv_multiply(run->n, scaled, run->step.d, scaled);
    const hv_direction d = {.slope = fabs(hv_run_slope(run, &run->current)),
                            .square = hv_dot(run->n, scaled, run->step.d)};
    *drifts = hv_slope_is_noise(hv_noise_of_slope(&run->noise, run->current.f), d);
    return HV_OK;
}

/* A trial that drifts or overflows counts as undefined. */
hv_status hv_run_evaluate_move(hv_run *run, double length, bool gradient)
{
    bool drifts = false;
    hv_run_move(run, length);
    HV_TRY(check_drift(run, &drifts));
    if (drifts || !hv_is_finite(run->n, run->trial.x))
        return HV_OK;
    return hv_run_evaluate(run, &run->trial, true, gradient);
}

static bool is_unmoved(const hv_run *run)
{
    return run->trial.f == run->current.f &&
           memcmp(run->trial.x, run->current.x, (size_t)run->n * sizeof(double)) == 0;
}

/* A method's first radius or weight knows nothing of the size of x, and may hold the step below
 * its last place. The step is then stretched, if the model still falls that far out. */
static hv_status stretch(hv_run *run, double length, bool gradient)
{
    const double factor = hv_noise_visible_step(&run->noise, x_norm(run)) / step_norm(run, length);
    if (!isfinite(factor * factor) || !(hv_model_decrease(&run->step, factor * length) > 0))
        return HV_OK;
    hv_step_scale(run->n, factor, &run->step);
    return hv_run_evaluate_move(run, length, gradient);
}

/* The change is measured from the lowest f, so that small rises cannot add up. */
static hv_change change_of_trial(const hv_run *run)
{
    const double t = run->trial.length;
    return (hv_change){.f = run->current.f,
                       .predicted =
                           fabs(t * run->step.slope) + t * t * fmax(-run->step.curvature, 0) / 2,
                       .observed = fabs(run->trial.f - run->progress.lowest_f)};
}

/* The decrease of a convex f lies between what its slopes at the two ends of the step give. */
static hv_status measure_noise(hv_run *run)
{
    if (!run->traits->convex || !run->traits->trusted_gradient ||
        !hv_within_noise_bound(&run->noise, change_of_trial(run)))
        return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    const hv_point *current = &run->current, *trial = &run->trial;
    if (isfinite(trial->f))
        hv_noise_measure(&run->noise, current->f, current->f - trial->f,
                         -trial->length * hv_run_chord_slope(run, trial),
                         -trial->length * hv_run_chord_slope(run, current));
    return HV_OK;
}

/* Replaces a decrease that is lost in rounding by the trapezoid rule on the slopes. Where that is
 * only suspected, the gradient must have fallen too. */
static hv_status correct_decrease(hv_run *run, double *decrease)
{
    const hv_point *current = &run->current, *trial = &run->trial;
    const hv_change change = change_of_trial(run);
    const bool hidden = hv_within_value_noise(&run->noise, change);
    if (!hidden &&
        !(*decrease <= 0 && hv_within_term_noise(&run->noise, change) &&
          hv_noise_step_is_short(&run->noise, step_norm(run, trial->length), x_norm(run))))
        return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    if (isinf(trial->f))
        *decrease = -INFINITY;
    else if (hidden || trial->gradient_norm < current->gradient_norm)
        *decrease = -trial->length / 2 *
                    (hv_run_chord_slope(run, current) + hv_run_chord_slope(run, trial));
    return HV_OK;
}

hv_status hv_run_try(hv_run *run, double length, bool gradient, double *decrease)
{
    HV_TRY(hv_run_evaluate_move(run, length, gradient));
    if (run->progress.trials == 0 && is_unmoved(run))
        HV_TRY(stretch(run, length, gradient));
    hv_progress_note_trial(&run->progress);
    if (is_unmoved(run)) {
        hv_progress_note_no_step(&run->progress);
        *decrease = -INFINITY;
        return HV_OK;
    }
    *decrease = run->current.f - run->trial.f;
    HV_TRY(measure_noise(run));
    HV_TRY(correct_decrease(run, decrease));
    if (*decrease <= 0 && !run->traits->trusted_gradient &&
        hv_noise_could_spoil(&run->noise, change_of_trial(run)))
        hv_noise_note_failure(&run->noise, step_norm(run, length), x_norm(run));
    return HV_OK;
}

hv_status hv_run_lengthen(hv_run *run)
{
    const hv_point *kept = &run->spare;
    const double first = fabs(run->trial.length);
    for (int k = 0; k < MAX_DOUBLINGS && run->trial.f >= run->settings.f_lower; k++) {
        if (run->singular_bounds &&
            hv_domain_meets_bound(run->problem, run->current.x, 2 * run->trial.length, run->step.d))
            break;
        hv_point_swap(&run->trial, &run->spare);
        HV_TRY(hv_run_evaluate_move(run, 2 * kept->length, false));
        if (run->trial.f >= kept->f - hv_run_noise(run)) {
            hv_point_swap(&run->trial, &run->spare);
            break;
        }
    }
    /* f may be defined further out than its gradient. */
    HV_TRY(hv_run_complete_trial(run));
    while (isinf(run->trial.f) && fabs(run->trial.length) > first)
        HV_TRY(hv_run_evaluate_move(run, run->trial.length / 2, true));
    return HV_OK;
}

/* The mean second derivative of f along the step, for a unit length. */
static double curvature_of_trial(const hv_run *run, double d_norm)
{
    const double change =
        hv_run_chord_slope(run, &run->trial) - hv_run_chord_slope(run, &run->current);
    return change / d_norm / (run->trial.length * d_norm);
}

static void count_step(hv_run *run, double d_norm)
{
    static const char *const names[] = {"krylov", "factor", "curvature", "gradient", "gradient"};
    hv_result *result = run->result;
    int64_t *const counts[] = {&result->krylov_steps, &result->factor_steps,
                               &result->curvature_steps, &result->gradient_steps,
                               &result->gradient_steps};
    ++*counts[run->step.kind];
    result->secant_steps += run->step.kind == HV_SECANT_STEP;
    result->iterations++;
    run->iteration.step = names[run->step.kind];
    run->iteration.step_norm = fabs(run->current.length) * d_norm;
    run->iteration.shift = run->step.shift;
}

hv_status hv_run_accept(hv_run *run, bool *accepted)
{
    *accepted = false;
    HV_TRY(hv_run_complete_trial(run));
    if (isinf(run->trial.f))
        return HV_OK;
    const double d_norm = step_norm(run, 1);
    if (hv_progress_note_curvature(&run->progress, curvature_of_trial(run, d_norm)))
        HV_TRY(hv_run_lengthen(run));
    if (isinf(run->trial.f))
        return HV_OK;
    if (!run->traits->trusted_gradient &&
        hv_noise_step_was_idle(&run->noise, change_of_trial(run),
                               run->trial.gradient_norm / run->current.gradient_norm))
        hv_noise_note_failure(&run->noise, step_norm(run, run->trial.length), x_norm(run));
    hv_noise_note_point(&run->noise, run->trial.f, run->n, run->trial.whole_g);
    HV_TRY(hv_progress_note_step(&run->progress, &run->noise, &run->arena, run->n, &run->current,
                                 &run->trial,
                                 run->step.kind == HV_SECANT_STEP ? SECANT_WEIGHT : 1));
    hv_point_swap(&run->current, &run->trial);
    hv_run_discard_hessian(run);
    count_step(run, d_norm);
    *accepted = true;
    return HV_OK;
}

/* Whether the cubic through the model and the value at length 1 is lower still at length 2. */
static bool promises_more(const hv_step *step, double decrease)
{
    const double cubic_term = decrease - hv_model_decrease(step, 1);
    return hv_model_decrease(step, 2) + 8 * cubic_term > decrease;
}

static hv_status judge(hv_run *run, double predicted, double threshold, double *ratio)
{
    double decrease = 0;
    HV_TRY(hv_run_try(run, 1, false, &decrease));
    *ratio = predicted > 0 && isfinite(predicted) ? decrease / predicted : -INFINITY;
    if (*ratio < threshold)
        return HV_OK;
    if (run->settings.lengthen && decrease > hv_run_noise(run) &&
        promises_more(&run->step, decrease))
        HV_TRY(hv_run_lengthen(run));
    bool accepted = false;
    HV_TRY(hv_run_accept(run, &accepted));
    if (!accepted)
        *ratio = -INFINITY;
    return HV_OK;
}

hv_status hv_run_judge(hv_run *run, double predicted, double threshold, double *ratio)
{
    HV_TRY(judge(run, predicted, threshold, ratio));
    if (*ratio > -INFINITY || !hv_domain_meets_bound(run->problem, run->current.x, 1, run->step.d))
        return HV_OK;
    const double share =
        hv_model_decrease(&run->step, TO_SINGULAR_BOUND) / hv_model_decrease(&run->step, 1);
    hv_step_scale(run->n, TO_SINGULAR_BOUND, &run->step);
    run->singular_bounds = true;
    return judge(run, share * predicted, threshold, ratio);
}
