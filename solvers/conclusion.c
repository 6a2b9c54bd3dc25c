#include "solvers/conclusion.h"

#include "lib/base/error.h"
#include "solvers/checks/diagnosis.h"
#include "solvers/checks/saddle.h"
#include "solvers/messages.h"
#include "solvers/run/estimation.h"

/* A method is taken to be slow after so much work, and again each time that has doubled. */
static const double FIRST_REVIEW = 300;

/* An estimated gradient is made precise once it has fallen to this share of the first. */
static const double LATE_REDUCTION = 1e-5;

/* An error of x at which such a gradient has done its job, if rounding hides the rest. */
static const double SETTLED = 1e-5;

hv_status hv_end_uncomputable(hv_run *run)
{
    if (run->hessian.fault)
        return hv_run_end(run, HV_EVALUATION_ERROR, run->hessian.fault);
    return hv_run_end(run, HV_STALLED,
                      "the method's own arithmetic overflowed; give its options less extreme "
                      "values, or scale the problem");
}

static hv_status converge(hv_conclusion *self, bool inconclusive)
{
    hv_run *run = self->inspection.run;
    if (run->own_test.in_force)
        return hv_run_end(run, HV_CONVERGED,
                          inconclusive ? run->own_test.doubtful_message : run->own_test.message);
    const hv_estimator *estimator = run->problem->estimator;
    const bool unresolved = estimator && estimator->unresolved && run->stopping.is_default;
    const bool unsettled = hv_refinement_fell_short(&self->refinement) || unresolved;
    if (!estimator || !run->stopping.is_default ||
        hv_gradient_bound(run->problem, &run->current) <= run->stopping.tolerance)
        return hv_run_end(run, HV_CONVERGED,
                          hv_converged_message(unsettled, self->fault, inconclusive));

    /* It passed only by the error of the differences, which must not hide where the minimum is. */
    if (!unsettled)
        return hv_run_end(run, HV_CONVERGED, hv_estimated_message(inconclusive));
    run->result->second_order = "none";
    return hv_run_end(
        run, HV_PRECISION_LIMIT,
        hv_precision_message(hv_noise_cause(&run->noise, run->current.f),
                             unresolved ? INFINITY : hv_refinement_error(&self->refinement)));
}

static hv_status end_at_saddle(hv_run *run)
{
    if (run->result->iterations >= run->settings.max_iterations)
        return hv_run_end(run, HV_ITERATION_LIMIT, NULL);
    if (hv_run_has_only_values(run))
        return hv_run_end(run, HV_STALLED,
                          "f curves downwards at x, but no step could follow it; check that f is "
                          "smooth and defined around x");
    return hv_run_end(run, run->settings.second_order == HV_PROBE ? HV_CONVERGED : HV_STALLED,
                      "the gradient is within the tolerance, but the Hessian shows negative "
                      "curvature along which f does not fall; check the product");
}

/* At the point that would be the answer: converges, or leaves it because it is a saddle. */
static hv_status converge_unless_saddle(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    self->final = true;
    if (run->traits->convex)
        run->result->second_order = "convex";
    if (run->traits->convex || run->settings.second_order == HV_NO_CHECK ||
        run->own_test.skips_saddle_check)
        return converge(self, false);
    hv_saddle_verdict verdict = HV_UNDECIDED;
    const hv_status status = hv_check_saddle(&self->inspection, self->method, self->self, &verdict);

    /* A probe that cannot be finished does not undo convergence. A certificate is owed. */
    const bool cut_short =
        status == HV_CANNOT_EVALUATE ||
        (status == HV_GIVE_UP && run->result->outcome != HV_STOPPED && verdict == HV_UNDECIDED);
    if (cut_short && run->settings.second_order == HV_PROBE)
        return converge(self, true);
    if (status == HV_CANNOT_EVALUATE)
        return hv_end_uncomputable(run);
    HV_TRY(status);
    if (verdict == HV_SADDLE_FOUND)
        return end_at_saddle(run);
    if (verdict != HV_SADDLE_LEFT)
        return converge(self, verdict == HV_UNDECIDED);
    self->final = false;
    self->fault = HV_NO_FAULT;
    hv_refinement_reset(&self->refinement, run);
    hv_coarsen_gradient(run);
    return HV_OK;
}

/* A shift that is a multiple of I cannot suit variables whose units are far apart. Unless the user
 * has asked for a paper's rules or set a tolerance, Newton steps then take over while they gain. */
static hv_status help_slow_method(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    if (self->method->finds_units || run->settings.preset == HV_PAPER ||
        run->stopping.set_tolerance > 0 || run->settings.gtol_is_set ||
        hv_run_work(run) < fmax(self->next_review, FIRST_REVIEW))
        return HV_OK;
    bool changed = false, accepted = false;
    hv_status status = hv_inspect(&self->inspection);
    if (status == HV_OK)
        status = hv_inspection_measure_units(&self->inspection, &changed);
    if (status == HV_OK && hv_inspection_is_very_uneven(&self->inspection)) {
        hv_distance distance;
        HV_TRY(hv_measure_distance(&self->inspection, HV_USUAL_FORCING, &distance));
        HV_TRY(hv_take_newton_step(&self->inspection, &accepted));
    }
    self->next_review = accepted ? 0 : 2 * hv_run_work(run);
    return status == HV_CANNOT_EVALUATE ? HV_OK : status;
}

/* What was concluded from the coarse gradient is forgotten. */
static hv_status sharpen(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    HV_TRY(hv_sharpen_gradient(run));
    hv_inspection_close(&self->inspection);
    hv_refinement_reset(&self->refinement, run);
    return HV_OK;
}

static bool is_coarse_and_spent(const hv_run *run)
{
    const double norm = run->current.gradient_norm;
    if (!hv_gradient_is_coarse(run))
        return false;
    const double least = hv_gradient_beyond_rounding(run->problem, &run->current);
    /* A step that raised f a little was taken on the gradient's word, which may be biased. */
    const double rise = run->current.f - run->progress.lowest_f;
    const bool misled = rise > 0 && !hv_noise_value_rose(&run->noise, run->current.f, rise);
    return misled || least == 0 || norm <= run->stopping.set_tolerance ||
           (least <= run->stopping.tolerance && norm <= LATE_REDUCTION * run->progress.first_norm);
}

static hv_status refine_if_passed(hv_conclusion *self, bool *finished)
{
    hv_run *run = self->inspection.run;
    *finished = false;
    if (!hv_passes_gradient_test(&run->stopping, run->problem, &run->current))
        return HV_OK;
    return hv_refine(&self->refinement, &self->inspection, finished);
}

hv_status hv_conclude_if_done(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    const int64_t iterations = run->result->iterations;
    if (run->own_test.in_force)
        return HV_OK;
    bool finished = is_coarse_and_spent(run);
    if (!finished)
        HV_TRY(refine_if_passed(self, &finished));
    if (finished && hv_gradient_is_coarse(run)) {
        HV_TRY(sharpen(self));
        HV_TRY(refine_if_passed(self, &finished));
    }
    /* No step can meet a tolerance that is below the error of the gradient. */
    if (!finished && !run->stopping.is_default && run->precise_gradient &&
        hv_gradient_beyond_rounding(run->problem, &run->current) == 0 &&
        hv_gradient_bound(run->problem, &run->current) - run->current.gradient_norm >=
            run->stopping.tolerance)
        return hv_run_end(run, HV_PRECISION_LIMIT,
                          "the error of the differences is above gtol; raise gtol, leave it unset, "
                          "or supply the gradient");
    if (finished)
        return converge_unless_saddle(self);
    return run->result->iterations > iterations ? HV_OK : help_slow_method(self);
}

hv_status hv_conclude_stuck(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    if (run->problem->estimator) {
        const int64_t iterations = run->result->iterations;
        if (hv_gradient_is_coarse(run))
            HV_TRY(sharpen(self));
        HV_TRY(hv_conclude_if_done(self));
        if (run->result->iterations > iterations)
            return HV_OK;
    }
    if (run->stopping.added.sufficient_norm &&
        hv_refinement_fall_back(&self->refinement, &self->inspection))
        return converge_unless_saddle(self);
    hv_diagnosis diagnosis;
    const hv_status status = hv_recover_or_diagnose(&self->inspection, &diagnosis);
    hv_refinement_note_distance(&self->refinement, diagnosis.distance);
    self->fault = diagnosis.fault;
    return status;
}

/* Rounding can keep the gradient above its tolerance at a saddle as well as at a minimum. */
static hv_status end_unless_saddle(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    hv_result *result = run->result;
    const char *message = result->message;
    if (run->traits->convex || run->settings.second_order == HV_NO_CHECK)
        return HV_GIVE_UP;
    hv_saddle_verdict verdict = HV_UNDECIDED;
    const hv_status status = hv_check_saddle(&self->inspection, self->method, self->self, &verdict);
    result->second_order = "none";
    if (status != HV_CANNOT_EVALUATE && (status != HV_GIVE_UP || result->outcome == HV_STOPPED))
        HV_TRY(status);
    if (verdict == HV_SADDLE_LEFT)
        return HV_OK;
    if (verdict != HV_NO_SADDLE)
        message = hv_precision_message(hv_noise_cause(&run->noise, run->current.f), INFINITY);
    return hv_run_end(run, HV_PRECISION_LIMIT, message);
}

hv_status hv_conclude_early(hv_conclusion *self)
{
    const hv_outcome outcome = self->inspection.run->result->outcome;
    if (self->final || outcome == HV_STOPPED)
        return HV_GIVE_UP;
    if (outcome == HV_CONVERGED || hv_refinement_fall_back(&self->refinement, &self->inspection))
        return converge_unless_saddle(self);
    const hv_run *run = self->inspection.run;
    if (outcome == HV_PRECISION_LIMIT && run->precise_gradient && run->stopping.is_default &&
        hv_refinement_error(&self->refinement) <= SETTLED)
        return converge_unless_saddle(self);
    return outcome == HV_PRECISION_LIMIT ? end_unless_saddle(self) : HV_GIVE_UP;
}
