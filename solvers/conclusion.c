#include "solvers/conclusion.h"

#include "lib/base/error.h"
#include "solvers/checks/diagnosis.h"
#include "solvers/checks/saddle.h"
#include "solvers/messages.h"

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
    return hv_run_end(
        self->inspection.run, HV_CONVERGED,
        hv_converged_message(hv_refinement_fell_short(&self->refinement), inconclusive));
}

static hv_status end_at_saddle(hv_run *run)
{
    if (run->result->iterations >= run->settings.max_iterations)
        return hv_run_end(run, HV_ITERATION_LIMIT, NULL);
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
    if (run->traits->convex || run->settings.second_order == HV_NO_CHECK)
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
    hv_refinement_reset(&self->refinement, run);
    return HV_OK;
}

hv_status hv_conclude_if_done(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    hv_refinement *refinement = &self->refinement;
    bool finished = false;
    if (hv_refinement_is_spent(refinement, run)) {
        finished = hv_refinement_fall_back(refinement, &self->inspection);
        if (!finished)
            hv_refinement_reset(refinement, run);
    } else if (hv_passes_gradient_test(&run->stopping, run->problem, &run->current)) {
        HV_TRY(hv_refine(refinement, &self->inspection, &finished));
    }
    return finished ? converge_unless_saddle(self) : HV_OK;
}

hv_status hv_conclude_stuck(hv_conclusion *self)
{
    hv_run *run = self->inspection.run;
    if (run->stopping.added.sufficient_norm &&
        hv_refinement_fall_back(&self->refinement, &self->inspection))
        return converge_unless_saddle(self);
    return hv_recover_or_diagnose(&self->inspection, &self->refinement.error);
}

hv_status hv_conclude_early(hv_conclusion *self)
{
    const bool stopped = self->inspection.run->result->outcome == HV_STOPPED;
    if (self->final || stopped || !hv_refinement_fall_back(&self->refinement, &self->inspection))
        return HV_GIVE_UP;
    return converge_unless_saddle(self);
}
