/* Trying a step and accepting it, with a decrease that survives rounding. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/rounding.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    MAX_TRIALS = 200,    /* from one point */
    MAX_IDLE_STEPS = 20, /* in a row, that lower neither f nor the gradient */
    MAX_FLAT_STEPS = 3,  /* in a row, before the step is doubled in search of f_lower */
    MAX_DOUBLINGS = 200,
};

/* A value of f is a long sum, and is wrong by some tens of units in its last place. */
static const double ROUNDING = 100 * DBL_EPSILON;

/* Where f does not move, the gradient must fall by this share to count as progress. A wrong one
 * can be lowered by a little at each of millions of steps that rounding hides. */
static const double LEAST_GAIN = 1e-4;

/* Over a step this short beside x, the trapezoid rule on the slope is as good as exact. */
static const double SHORT_STEP = 1e-4;

/* A step this long beside x keeps half of its digits when it is added. */
static const double VISIBLE_STEP = 1e-8;

double hv_run_rounding(const hv_run *run)
{
    return fmax(fmax(ROUNDING, run->progress.rounding) * fabs(run->current.f), DBL_MIN);
}

void hv_run_swap_trial(hv_run *run)
{
    const hv_point kept = run->trial;
    run->trial = run->progress.spare;
    run->progress.spare = kept;
}

static hv_status evaluate_at(hv_run *run, double length, bool gradient)
{
    hv_point *trial = &run->trial;
    trial->length = length;
    trial->f = INFINITY;
    bool adrift = false;
    HV_TRY(hv_check_drift(run, &adrift));
    hv_add(run->n, run->current.x, length, run->step.d, trial->x);
    return !adrift && hv_is_finite(run->n, trial->x) ? hv_run_evaluate(run, trial, true, gradient)
                                                     : HV_OK;
}

static hv_status complete_trial(hv_run *run)
{
    const bool lacking = isfinite(run->trial.f) && isnan(run->trial.gradient_norm);
    return lacking ? hv_run_evaluate(run, &run->trial, false, true) : HV_OK;
}

/* Whether both the change that was promised and the one seen are below `rounding`. A wrong
 * gradient must not creep uphill, so the trial is held against the lowest value. */
static bool is_blurred(const hv_run *run, double rounding)
{
    const double length = run->trial.length;
    const double promised =
        fabs(length * run->step.slope) + length * length * fmax(-run->step.curvature, 0) / 2;
    return promised <= rounding && fabs(run->trial.f - run->progress.lowest_f) <= rounding;
}

/* Where f has become small by cancellation, its error is still that of its large terms. The
 * largest value seen stands for them. */
static bool may_be_blurred(const hv_run *run, double decrease)
{
    return decrease <= 0 && is_blurred(run, ROUNDING * run->progress.largest_f) &&
           fabs(run->trial.length) * hv_norm(run->n, run->step.d) <=
               SHORT_STEP * hv_norm(run->n, run->current.x);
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
    const double factor = VISIBLE_STEP * hv_norm(run->n, run->current.x) /
                          (fabs(length) * hv_norm(run->n, run->step.d));
    if (!isfinite(factor * factor) || !(hv_model_decrease(&run->step, factor * length) > 0))
        return HV_OK;
    hv_step_scale(run->n, factor, &run->step);
    return evaluate_at(run, length, gradient);
}

hv_status hv_run_try(hv_run *run, double length, bool gradient, double *decrease)
{
    const hv_point *current = &run->current;
    const hv_point *trial = &run->trial;
    HV_TRY(evaluate_at(run, length, gradient));
    if (run->progress.trials == 0 && is_unmoved(run))
        HV_TRY(stretch(run, length, gradient));
    *decrease = current->f - trial->f;
    if (++run->progress.trials >= MAX_TRIALS)
        run->stuck = true;
    if (is_unmoved(run)) {
        run->stuck = true;
        *decrease = -INFINITY;
        return HV_OK;
    }
    if (hv_run_has_cheap_lines(run) && is_blurred(run, HV_MOST_ROUNDING * fabs(current->f))) {
        HV_TRY(complete_trial(run));
        hv_learn_rounding(run);
    }
    const bool blurred = is_blurred(run, hv_run_rounding(run));
    if (!blurred && !may_be_blurred(run, *decrease))
        return HV_OK;
    HV_TRY(complete_trial(run));
    if (isinf(trial->f))
        *decrease = -INFINITY;
    else if (blurred || trial->gradient_norm < current->gradient_norm)
        *decrease =
            -length / 2 *
            (hv_dot(run->n, current->g, run->step.d) + hv_dot(run->n, trial->g, run->step.d));
    return HV_OK;
}

hv_status hv_run_lengthen(hv_run *run)
{
    const hv_point *kept = &run->progress.spare;
    const double first = fabs(run->trial.length);
    for (int k = 0; k < MAX_DOUBLINGS && run->trial.f >= run->settings.f_lower; k++) {
        hv_run_swap_trial(run);
        HV_TRY(evaluate_at(run, 2 * kept->length, false));
        if (run->trial.f >= kept->f - hv_run_rounding(run)) {
            hv_run_swap_trial(run);
            break;
        }
    }
    /* f may be defined further out than its gradient. */
    HV_TRY(complete_trial(run));
    while (isinf(run->trial.f) && fabs(run->trial.length) > first)
        HV_TRY(evaluate_at(run, run->trial.length / 2, true));
    return HV_OK;
}

/* The slope does not rise along the step. */
static bool is_flat(const hv_run *run)
{
    return run->trial.length * (hv_dot(run->n, run->trial.g, run->step.d) -
                                hv_dot(run->n, run->current.g, run->step.d)) <=
           0;
}

/* Sets the current point aside if it is the lowest, and is about to be left for a higher one. */
static hv_status remember_best(hv_run *run)
{
    hv_point *best = &run->progress.best;
    if (run->trial.f <= run->current.f || run->current.f > run->progress.lowest_f)
        return HV_OK;
    if (!best->x) {
        best->g = HV_TAKE(&run->arena, double, run->n);
        best->x = best->g ? HV_TAKE(&run->arena, double, run->n) : NULL;
        if (!best->x)
            return HV_ERROR_MEMORY;
    }
    const hv_point buffers = *best;
    *best = run->current;
    run->current = buffers;
    return HV_OK;
}

static void note_progress(hv_run *run)
{
    const hv_point *current = &run->current;
    run->progress.lowest_f = fmin(run->progress.lowest_f, current->f);
    run->progress.largest_f = fmax(run->progress.largest_f, fabs(current->f));
    /* A homotopy may climb. But a rise that rounding could make is none, or points could cycle. */
    const double fall = run->progress.f_mark - current->f;
    const bool value_moved = fall > hv_run_rounding(run) ||
                             -fall > fmax(hv_run_rounding(run), ROUNDING * run->progress.largest_f);
    if (value_moved)
        run->progress.f_mark = current->f;
    if (value_moved || current->gradient_norm < (1 - LEAST_GAIN) * run->progress.least_norm) {
        run->progress.least_norm = current->gradient_norm;
        run->progress.idle_steps = 0;
    } else {
        run->progress.idle_steps++;
    }
    run->stuck = run->progress.idle_steps >= MAX_IDLE_STEPS;
    run->progress.trials = 0;
}

static void count_step(hv_run *run)
{
    static const char *const names[] = {"krylov", "factor", "curvature", "gradient"};
    hv_result *result = run->result;
    int64_t *const counts[] = {&result->krylov_steps, &result->factor_steps,
                               &result->curvature_steps, &result->gradient_steps};
    ++*counts[run->step.kind];
    result->iterations++;
    run->iteration.step = names[run->step.kind];
    run->iteration.step_norm = fabs(run->current.length) * hv_norm(run->n, run->step.d);
    run->iteration.shift = run->step.shift;
}

hv_status hv_run_accept(hv_run *run, bool *accepted)
{
    *accepted = false;
    HV_TRY(complete_trial(run));
    if (isfinite(run->trial.f)) {
        run->progress.flat_steps = is_flat(run) ? run->progress.flat_steps + 1 : 0;
        if (run->progress.flat_steps >= MAX_FLAT_STEPS) {
            run->progress.flat_steps = 0;
            HV_TRY(hv_run_lengthen(run));
        }
    }
    if (isinf(run->trial.f))
        return HV_OK;
    run->progress.last_norm = run->current.gradient_norm;
    HV_TRY(remember_best(run));
    const hv_point previous = run->current;
    run->current = run->trial;
    run->trial = previous;
    run->hessian.ready = run->hessian.prepared = false;
    note_progress(run);
    count_step(run);
    *accepted = true;
    return HV_OK;
}

/* Whether the cubic through the model and the value at length 1 is lower still at length 2. */
static bool promises_more(const hv_step *step, double decrease)
{
    const double cubic_term = decrease - hv_model_decrease(step, 1);
    return hv_model_decrease(step, 2) + 8 * cubic_term > decrease;
}

hv_status hv_run_judge(hv_run *run, double predicted, double threshold, double *ratio)
{
    double decrease = 0;
    HV_TRY(hv_run_try(run, 1, false, &decrease));
    *ratio = predicted > 0 && isfinite(predicted) ? decrease / predicted : -INFINITY;
    if (*ratio < threshold)
        return HV_OK;
    if (run->settings.lengthen && decrease > hv_run_rounding(run) &&
        promises_more(&run->step, decrease))
        HV_TRY(hv_run_lengthen(run));
    bool accepted = false;
    HV_TRY(hv_run_accept(run, &accepted));
    if (!accepted)
        *ratio = -INFINITY;
    return HV_OK;
}
