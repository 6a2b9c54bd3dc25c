#include "solvers/methods/auto/secant_step.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"
#include "solvers/run/search.h"
#include "solvers/run/secant.h"

#include <math.h>

/* The curvature at the start may be near zero by chance, and says nothing of f far away. So the
 * first trial moves no variable by more than 1, or this share of the largest. */
static const double FIRST_MOVE = 0.1;

/* In the units of hv_progress, where ten secant steps count as one. */
static const double IDLE_SECANT_STEPS = 0.75;

hv_status hv_mixed_measure_first_step(hv_mixed *self, hv_run *run, double *spread)
{
    const hv_operator *hessian = NULL;
    double *image = run->trial.g;
    hv_point_downhill(run, 1);
    hv_status status = hv_run_hessian(run, &hessian);
    if (status == HV_OK)
        status = hv_operator_apply(hessian, run->step.d, image);
    *spread = INFINITY;
    if (status != HV_OK)
        return status == HV_CANNOT_EVALUATE ? HV_OK : status;
    *spread = hv_spread(run->n, image);
    const double length = -run->step.slope / hv_dot(run->n, run->step.d, image);
    const double longest = fmax(1, FIRST_MOVE * hv_max_norm(run->n, run->current.x)) /
                           hv_max_norm(run->n, run->step.d);
    self->first_length = length > 0 && isnormal(length) ? fmin(length, longest) : 1;
    return HV_OK;
}

static hv_status first_matrix(hv_mixed *self, hv_run *run, hv_first_matrix *first)
{
    *first = (hv_first_matrix){0};
    if (self->recycling.active)
        *first = hv_region_factor(&self->region, run);
    else if (self->preconditioned)
        return hv_run_first_matrix(run, first);
    return HV_OK;
}

/* If it finds no point, the run is not stuck yet: Newton steps get their turn. So they do after
 * idle steps, since pairs that are made of noise lead nowhere. */
hv_status hv_mixed_secant_step(hv_mixed *self, hv_run *run)
{
    const bool on_factor = self->recycling.active;
    hv_first_matrix first;
    HV_TRY(first_matrix(self, run, &first));
    const double first_length = self->first_length;
    self->first_length = 0;
    HV_TRY(first_length > 0 ? hv_gradient_step_of(run, first_length)
                            : hv_secant_step(run, &self->pairs, first));
    if (run->result->iterations > self->iterations)
        hv_region_note_secant_step(&self->region, run, on_factor);
    if (hv_run_is_stuck(run) || run->progress.idle_steps > IDLE_SECANT_STEPS) {
        if (!on_factor)
            self->schedule = hv_schedule_after_failure(self->schedule);
        self->recycling.active = false;
        hv_progress_reset_trials(&run->progress);
    }
    return HV_OK;
}

hv_status hv_mixed_kept_step(hv_mixed *self, hv_run *run, bool *accepted)
{
    hv_first_matrix first;
    HV_TRY(first_matrix(self, run, &first));
    HV_TRY(hv_secant_step_if_borne_out(run, &self->pairs, first, accepted));
    if (*accepted)
        hv_region_note_secant_step(&self->region, run, self->recycling.active);
    return HV_OK;
}
