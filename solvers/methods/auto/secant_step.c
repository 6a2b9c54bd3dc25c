#include "solvers/methods/auto/secant_step.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"
#include "solvers/run/search.h"

#include <math.h>

/* The curvature at the start may be near zero by chance, and says nothing of f far away. So the
 * first trial moves no variable by more than 1, or this share of the largest. */
static const double FIRST_MOVE = 0.1;

/* In the units of hv_progress, where ten secant steps count as one. */
static const double IDLE_SECANT_STEPS = 0.75;

hv_status hv_measure_first_step(hv_run *run, double *length, double *spread)
{
    const hv_operator *hessian = NULL;
    double *image = run->trial.g;
    hv_point_downhill(run, 1);
    hv_status status = hv_run_hessian(run, &hessian);
    if (status == HV_OK)
        status = hv_operator_apply(hessian, run->step.d, image);
    *length = *spread = 0;
    if (status != HV_OK)
        return status == HV_CANNOT_EVALUATE ? HV_OK : status;
    *spread = hv_spread(run->n, image);
    const double cauchy = -run->step.slope / hv_dot(run->n, run->step.d, image);
    const double longest = fmax(1, FIRST_MOVE * hv_max_norm(run->n, run->current.x)) /
                           hv_max_norm(run->n, run->step.d);
    *length = cauchy > 0 && isnormal(cauchy) ? fmin(cauchy, longest) : 1;
    return HV_OK;
}

/* Idle steps count as a failure too, since pairs that are made of noise lead nowhere. */
hv_status hv_auto_secant_step(hv_run *run, hv_pairs *pairs, hv_first_matrix first,
                              double first_length, bool *failed)
{
    HV_TRY(first_length > 0 ? hv_gradient_step_of(run, first_length)
                            : hv_secant_step(run, pairs, first));
    *failed = hv_run_is_stuck(run) || run->progress.idle_steps > IDLE_SECANT_STEPS;
    if (*failed)
        hv_progress_reset_trials(&run->progress);
    return HV_OK;
}
