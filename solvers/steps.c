/* A method's way to the step back end. */
#include "lib/error.h"
#include "solvers/run.h"

#include <math.h>

static const double LOOSEST_FORCING = 0.5;
static const double SHIFT_SLACK = 0.3;

/* The next gradient is about the residual, so a residual much below the goal is wasted work. */
static const double SHARE_OF_GOAL = 0.5;

hv_status hv_run_use_backend(hv_run *run, hv_backend_kind kind)
{
    run->backend = (kind == HV_FACTOR ? hv_factor_backend : hv_krylov_backend)(&run->resources);
    return run->backend ? HV_OK : HV_ERROR_MEMORY;
}

hv_inexactness hv_run_inexactness(const hv_run *run)
{
    if (!isnan(run->settings.forcing))
        return (hv_inexactness){.forcing = run->settings.forcing};
    const double progress = run->current.gradient_norm / run->first_gradient_norm;
    return (hv_inexactness){.forcing = fmin(LOOSEST_FORCING, sqrt(progress)),
                            .slack = SHIFT_SLACK,
                            .enough = SHARE_OF_GOAL * run->gradient_goal};
}

hv_status hv_run_solve(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness)
{
    if (!run->hessian.prepared) {
        const hv_operator *hessian = NULL;
        HV_TRY(hv_run_hessian(run, &hessian));
        HV_TRY(run->backend->prepare(run->backend, hessian, run->current.g));
        run->hessian.prepared = true;
    }
    return run->backend->solve(run->backend, rule, context, inexactness, &run->step);
}
