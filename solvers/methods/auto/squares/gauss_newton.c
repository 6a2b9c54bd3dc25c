/* The method of Levenberg and Marquardt, as a trust region. lib/problem/squares.h has the notation.
 *
 *   1. Take J'WJ for the Hessian, with an estimate of S if that has been slow (plan.c).
 *   2. Minimise the model over |D d| <= radius (scaling.c, equations.c).
 *   3. If the step is negligible, end there (convergence.c).
 *   4. Try it. Correct it if it falls short, or double it if it goes only part way (bending.c).
 *   5. Accept it by the ratio test, unless it has switched a variable off. Adjust the radius. */
#include "solvers/methods/auto/squares/gauss_newton.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/methods/auto/squares/single.h"

#include <math.h>

static const double LEAST_RATIO = 1e-4, GOOD_RATIO = 0.75;

/* A Krylov solve may overlook much of the decrease, so one that ends the fit is at least this
 * exact.
 */
static const double FINAL_FORCING = 0.01;

/* A ratio is trusted where the model's decrease is so many times the noise of f. */
static const double CLEAR = 1e3;

/* A step below this share of f is slow, and is not suspected of switching a variable off. */
static const double LARGE_DECREASE = 0.01;

static const double SMALL_DECREASE = 1e-6; /* as a share of f */

enum { MAX_WIDENINGS = 10, MAX_LIMITED_STEPS = 6, MAX_SINGLE_STEPS = 4 };

hv_status hv_gauss_newton_start(hv_gauss_newton *self, hv_fit_tolerances tolerances,
                                bool may_assemble, hv_run *run)
{
    *self = (hv_gauss_newton){
        .plan = hv_fit_plan_start(),
        .bending = hv_bending_take(&run->arena, run->n),
        .convergence = {tolerances, &self->equations, HV_TAKE(&run->arena, double, run->n)},
        .last_step = HV_TAKE(&run->arena, double, run->n),
        .iterations = -1};
    run->own_test.in_force = true;
    return hv_equations_start(&self->equations, may_assemble, run);
}

/* Step 1. When D changes, the radius keeps its ratio to the last step. */
static hv_status prepare(hv_gauss_newton *self, hv_run *run, bool anew)
{
    const hv_column_scaling *scaling = &self->equations.scaling;
    self->equations.wants_central |= self->limited_steps > 0;
    const double before = anew ? 0 : hv_column_scaling_length(scaling, self->last_step);
    HV_TRY(hv_equations_prepare(&self->equations, run, self->plan.approximation));
    if (anew)
        self->plan.radius = hv_fit_first_radius(hv_column_scaling_length(scaling, run->current.x),
                                                sqrt(2 * fabs(run->current.f)));
    else if (before > 0)
        self->plan.radius *= hv_column_scaling_length(scaling, self->last_step) / before;
    self->iterations = run->result->iterations;
    return HV_OK;
}

/* Step 2. */
static hv_status solve(hv_gauss_newton *self, hv_run *run)
{
    hv_equations *equations = &self->equations;
    const double forcing =
        isnan(run->settings.forcing) ? self->plan.forcing : run->settings.forcing;
    HV_TRY(hv_equations_solve(equations, run, self->plan.radius, forcing));
    if (equations->way == HV_BY_LANCZOS && forcing > FINAL_FORCING &&
        hv_test_step(&self->convergence, run, self->plan.cut).test)
        return hv_equations_solve(equations, run, self->plan.radius, FINAL_FORCING);
    return HV_OK;
}

/* The rest of step 4. */
static hv_status improve(hv_gauss_newton *self, hv_run *run, hv_squares_step review,
                         double *decrease)
{
    hv_equations *equations = &self->equations;
    const double predicted = hv_model_decrease(&run->step, 1), first = *decrease;
    if (equations->way != HV_BY_LANCZOS && equations->semidefinite)
        HV_TRY(hv_correct_trial(&self->bending, equations, run, decrease));
    const bool part_way = first > GOOD_RATIO * predicted && predicted > run->current.f / 2;
    return part_way && equations->interior && run->settings.lengthen
               ? hv_extend_trial(run, review, decrease)
               : HV_OK;
}

/* Step 5. */
static hv_status accept(hv_gauss_newton *self, hv_run *run, hv_squares_step review, bool *accepted)
{
    const hv_equations *equations = &self->equations;
    const double f = fabs(run->current.f), fall = (run->current.f - run->trial.f) / f;
    bool loses = false;
    if (run->n <= HV_FEW_PARAMETERS && hv_model_decrease(&run->step, 1) > LARGE_DECREASE * f)
        HV_TRY(hv_trial_loses_variable(&self->bending, equations, run, &loses));
    if (loses)
        return HV_OK;
    if (!equations->semidefinite && isnan(review.estimate))
        review.estimate = run->step.curvature - review.first_order;
    const double damping = equations->shift * equations->length * equations->length;
    self->plan = hv_fit_plan_after_step(self->plan, review, damping, fall,
                                        equations->facts.augmenting_price);
    if (equations->limited && fall < LARGE_DECREASE)
        self->limited_steps++;
    hv_add(run->n, run->trial.x, -1, run->current.x, self->last_step);
    HV_TRY(hv_run_accept(run, accepted));
    self->iterations = run->result->iterations;
    return HV_OK;
}

/* Whether J comes from differences that could still be made central. */
static bool is_forward(const hv_gauss_newton *self, const hv_run *run)
{
    return !self->equations.wants_central &&
           run->traits->squares->uses_differences(run->problem->context);
}

/* The region starts afresh, and the point is tested again with its new gradient. */
static hv_status turn_central(hv_gauss_newton *self, hv_run *run)
{
    self->equations.wants_central = true;
    self->iterations = -1;
    hv_progress_reset_trials(&run->progress);
    return hv_equations_measure(&self->equations, run, self->plan.approximation);
}

/* A step that fails though it promises little puts J in doubt. Forward differences give way to
 * central ones, whose longer steps also suit a noisy r. Once no
 * shorter step could be judged, the driver looks for the cause. */
static hv_status note_failure(hv_gauss_newton *self, hv_run *run, double predicted)
{
    const bool hidden = predicted <= CLEAR * hv_run_noise(run);
    if ((hidden || hv_run_is_stuck(run) || predicted < SMALL_DECREASE * fabs(run->current.f)) &&
        is_forward(self, run))
        return turn_central(self, run);
    if (hidden && !self->equations.interior)
        hv_progress_note_no_step(&run->progress);
    return HV_OK;
}

/* Once a point at most. After a success the region starts afresh. */
static hv_status try_one_variable(hv_gauss_newton *self, hv_run *run, bool *tried, bool *accepted)
{
    if (self->single_steps >= MAX_SINGLE_STEPS || run->result->iterations < self->next_single)
        return HV_OK;
    self->next_single = run->result->iterations + 1;
    HV_TRY(hv_step_in_one_variable(run, self->equations.facts.column_squares, tried, accepted));
    self->single_steps += *tried && !*accepted;
    return HV_OK;
}

/* Ends the fit, unless forward differences or the region may have hidden the way on. */
static hv_status finish(hv_gauss_newton *self, hv_run *run, hv_fit_verdict verdict)
{
    if (verdict.test == HV_GTOL_TEST && verdict.vanishing)
        return hv_end_fit(&self->convergence, run, verdict);
    if (verdict.test == HV_GTOL_TEST) /* that test needed no columns */
        HV_TRY(hv_equations_measure(&self->equations, run, self->plan.approximation));
    if (is_forward(self, run) && hv_doubts_jacobian(&self->convergence, run, verdict))
        return turn_central(self, run);
    bool tried = false, accepted = false;
    if (verdict.test != HV_GTOL_TEST && !hv_has_vanished(run))
        HV_TRY(try_one_variable(self, run, &tried, &accepted));
    return accepted ? HV_OK : hv_end_fit(&self->convergence, run, verdict);
}

static hv_status try_step(hv_gauss_newton *self, hv_run *run, hv_fit_verdict verdict)
{
    const double predicted = hv_model_decrease(&run->step, 1);
    const bool clear = predicted > CLEAR * hv_run_noise(run) && !verdict.test;
    double decrease = 0;
    HV_TRY(hv_run_try(run, 1, false, &decrease));
    hv_fit_trial trial = {run->step.norm, decrease / predicted};
    const double wider = hv_fit_wider_radius(self->plan, trial);
    if (wider > 0 && clear && !self->equations.interior && run->progress.trials < MAX_WIDENINGS) {
        self->plan.radius = wider;
        return HV_OK;
    }
    hv_squares_step review = {0};
    if (isfinite(decrease))
        HV_TRY(hv_review_trial(run, &review, NULL));
    if (isfinite(decrease) && clear)
        HV_TRY(improve(self, run, review, &decrease));
    trial.ratio = predicted > 0 ? decrease / predicted : -INFINITY;
    verdict = hv_test_trial(&self->convergence, run, verdict, decrease);
    if (trial.ratio >= LEAST_RATIO)
        HV_TRY(accept(self, run, review, &trial.accepted));
    self->plan = hv_fit_plan_after_trial(self->plan, trial);
    if (verdict.test && !trial.accepted)
        return finish(self, run, verdict);
    self->verdict = verdict;
    return trial.accepted ? HV_OK : note_failure(self, run, predicted);
}

/* The point that the last step led to has been reported by now, so the fit may end there. */
hv_status hv_gauss_newton_step(hv_gauss_newton *self, hv_run *run)
{
    const bool anew = self->iterations != run->result->iterations;
    hv_fit_verdict verdict = hv_test_point(&self->convergence, run);
    if (!verdict.test && !anew)
        verdict = self->verdict;
    self->verdict = (hv_fit_verdict){HV_NO_TEST};
    if (!verdict.test) {
        if (run->moved || anew || !run->hessian.ready || !run->hessian.approximate)
            HV_TRY(prepare(self, run, anew));
        HV_TRY(solve(self, run));
        verdict = hv_test_at_once(&self->convergence, run);
    }
    if (verdict.test)
        return finish(self, run, verdict);
    bool tried = false, accepted = false;
    if (!self->equations.interior && !hv_has_vanished(run) &&
        hv_model_decrease(&run->step, 1) < SMALL_DECREASE * fabs(run->current.f))
        HV_TRY(try_one_variable(self, run, &tried, &accepted));
    if (tried)
        return HV_OK;
    if (self->limited_steps >= MAX_LIMITED_STEPS && self->equations.limited) {
        self->limited_steps = 0;
        return hv_run_end(run, HV_PRECISION_LIMIT,
                          "the Jacobian is singular to within its error, which hides any further "
                          "progress; give an exact one, or fewer variables");
    }
    return try_step(self, run, hv_test_step(&self->convergence, run, self->plan.cut));
}
