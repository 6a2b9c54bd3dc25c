#include "solvers/run/rounding.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

static const double MARGIN = 10; /* over the errors in f that have been seen */

/* Drift is looked for once the gradient has fallen to the first share, in a step longer than the
 * second share of x. */
static const double LATE = 1e-3;
static const double FAR = 0.1;

/* The fall of a convex f lies between what its slopes at the two ends of the step give. */
void hv_learn_rounding(hv_run *run)
{
    const hv_point *current = &run->current, *trial = &run->trial;
    if (isinf(trial->f))
        return;
    const double most = -trial->length * hv_dot(run->n, current->g, run->step.d);
    const double least = -trial->length * hv_dot(run->n, trial->g, run->step.d);
    const double decrease = current->f - trial->f;
    const double error = fmax(decrease - most, least - decrease) / fabs(current->f);
    run->progress.rounding = fmin(fmax(run->progress.rounding, MARGIN * error), HV_MOST_ROUNDING);
}

/* Entry j of the gradient sums terms whose magnitudes add up to about sqrt(f H_jj) at most. */
double hv_slope_noise(const hv_run *run)
{
    return 1e3 * DBL_EPSILON * sqrt(fabs(run->current.f));
}

hv_status hv_check_drift(hv_run *run, bool *adrift)
{
    const hv_operator *hessian = &run->hessian.counted;
    const double *d = run->step.d;
    *adrift = false;
    if (!hv_run_has_cheap_lines(run) || !run->hessian.ready || !hessian->diagonal ||
        run->current.gradient_norm > LATE * run->first_gradient_norm ||
        fabs(run->trial.length) * hv_norm(run->n, d) <= FAR * hv_norm(run->n, run->current.x))
        return HV_OK;
    double *scaled = run->trial.g;
    HV_TRY(hessian->diagonal(hessian->context, scaled));
    hv_multiply(run->n, scaled, d, scaled);
    *adrift = fabs(hv_dot(run->n, run->current.g, d)) <=
              hv_slope_noise(run) * sqrt(hv_dot(run->n, scaled, d));
    return HV_OK;
}
