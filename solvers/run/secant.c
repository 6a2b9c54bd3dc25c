/* Most secant steps pass at length 1. So after one that did, the first trial asks for f and its
 * gradient in one call; other trials ask for f alone. */
#include "solvers/run/secant.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/estimation.h"
#include "solvers/run/search.h"

static const double SUFFICIENT_DECREASE = 1e-4;

/* A refused step is shortened to the minimum of the parabola through its value, within these. */
static const double SHORTEST_RETRY = 0.1, LONGEST_RETRY = 0.5;

/* A step is doubled if that minimum lies so many times further out. */
static const double FAR_SHORT = 10;

/* A model is borne out if the decrease is what it predicts, within this share of that. */
static const double MISPREDICTION = 0.9;

/* The projection of a step must keep this share of its slope. */
static const double SLOPE_KEPT = 1e-3;

hv_status hv_secant_learn(const hv_run *run, hv_pairs *pairs)
{
    pairs->bounded = hv_run_has_bounds(run);
    return hv_pairs_move(pairs, run->current.x, run->current.whole_g);
}

hv_status hv_run_first_matrix(hv_run *run, hv_first_matrix *first)
{
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_peek_hessian(run, &hessian));
    *first = (hv_first_matrix){hessian->context, hessian->precondition};
    return HV_OK;
}

/* The path is P(x + t d). This halves t until the chord to that point goes downhill, which it does
 * once no new bound is met, and gives the step the slope of that chord. */
static double follow_bounds(hv_run *run, double slope, double t)
{
    const hv_problem *problem = run->problem;
    const double *x = run->current.x, *d = run->step.d;
    const double straight = hv_box_first_breakpoint(problem->box, x, d);
    for (;;) {
        run->step.slope = hv_domain_chord_slope(problem, x, t, d, run->current.whole_g);
        run->step.curvature = -run->step.slope;
        if (run->step.slope <= SLOPE_KEPT * slope || t <= straight)
            return t;
        t = fmax(t / 2, straight);
    }
}

static hv_status search(hv_run *run)
{
    const double slope = run->step.slope;
    bool accepted = false;
    for (double t = 1; !accepted && !hv_run_is_stuck(run);) {
        double decrease = 0;
        if (hv_run_has_bounds(run))
            t = follow_bounds(run, slope, t);
        const bool likely = t == 1 && run->current.length == 1;
        HV_TRY(hv_run_try(run, t, likely && !hv_gradient_is_dear(run), &decrease));
        const double linear = -t * run->step.slope;
        const double best = linear > decrease ? linear / (2 * (linear - decrease)) : INFINITY;
        if (decrease > SUFFICIENT_DECREASE * linear) {
            if (best > FAR_SHORT && decrease > hv_run_noise(run))
                HV_TRY(hv_run_lengthen(run));
            HV_TRY(hv_run_accept(run, &accepted));
        }
        t *= fmin(fmax(best, SHORTEST_RETRY), LONGEST_RETRY);
    }
    return HV_OK;
}

static void leave_held_variables(const hv_run *run, double *d)
{
    const hv_box *box = run->problem->box;
    for (int64_t i = 0; box && i < run->n; i++)
        if (hv_box_blocks(box, i, run->current.x[i], -run->current.whole_g[i]))
            d[i] = 0;
}

/* Its slope is 0 if there is no model. */
static hv_status find_step(hv_run *run, hv_pairs *pairs, hv_first_matrix first)
{
    double *d = run->step.d, slope = 0;
    if (first.solve || pairs->has_diagonal) {
        HV_TRY(hv_pairs_solve(pairs, first, -1, run->current.g, d, run->trial.g));
        leave_held_variables(run, d);
        slope = hv_run_slope(run, &run->current);
    }
    run->step = (hv_step){.d = d, .kind = HV_SECANT_STEP, .slope = slope, .curvature = -slope};
    return HV_OK;
}

static bool descends(const hv_step *step)
{
    return step->slope < 0 && isfinite(step->slope);
}

hv_status hv_secant_step(hv_run *run, hv_pairs *pairs, hv_first_matrix first)
{
    HV_TRY(find_step(run, pairs, first));
    if (descends(&run->step))
        return search(run);
    if (first.solve && run->step.slope > 0 && pairs->count == 0)
        return HV_INDEFINITE_PRECONDITIONER(run->resources.error);
    /* The driver counts this as a failure of the Hessian, and then has the preconditioner checked.
     */
    if (first.solve && !first.has_scale && !isnormal(hv_norm(run->n, run->step.d)))
        return HV_CANNOT_EVALUATE;
    hv_pairs_clear(pairs);
    return hv_gradient_step(run);
}

hv_status hv_secant_step_if_borne_out(hv_run *run, hv_pairs *pairs, hv_first_matrix first,
                                      bool *accepted)
{
    double decrease = 0;
    *accepted = false;
    HV_TRY(find_step(run, pairs, first));
    if (!descends(&run->step))
        return HV_OK;
    if (hv_run_has_bounds(run) && follow_bounds(run, run->step.slope, 1) < 1)
        return HV_OK;
    HV_TRY(hv_run_try(run, 1, false, &decrease));
    if (fabs(decrease / hv_model_decrease(&run->step, 1) - 1) < MISPREDICTION)
        HV_TRY(hv_run_accept(run, accepted));
    if (!*accepted)
        hv_progress_reset_trials(&run->progress);
    return HV_OK;
}
