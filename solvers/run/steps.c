/* A method's way to the step back end. */
#include "lib/base/error.h"
#include "lib/step/factor.h"
#include "solvers/run/subproblem.h"

#include <math.h>

/* The forcing term is sqrt(|g| / |g_0|), within bounds. */
static const double LOOSEST_FORCING = 0.5;
static const double SHIFT_SLACK = 0.3;

/* After a huge first gradient that would ask for needless digits. So a solve aims no further than
 * this share of what the last step achieved. */
static const double SHARE_OF_LAST_GAIN = 0.03;

/* Where a step costs several products besides its own, and f is convex, fewer and
 * better steps pay; and a solve that would end near the goal goes all the way. */
static const double LOOSEST_CONVEX_FORCING = 0.1;
static const double NEAR_GOAL = 30;

hv_status hv_run_use_backend(hv_run *run, hv_backend_kind kind)
{
    run->backend_kind = kind;
    run->backend =
        kind == HV_FACTOR ? hv_factor_backend(&run->assembled) : hv_krylov_backend(&run->resources);
    return run->backend ? HV_OK : HV_ERROR_MEMORY;
}

hv_inexactness hv_run_inexactness(const hv_run *run)
{
    if (!isnan(run->settings.forcing))
        return (hv_inexactness){.forcing = run->settings.forcing};
    const double norm = run->current.gradient_norm;
    const double forcing = sqrt(norm / run->progress.first_norm);
    const double enough = HV_SHARE_OF_GOAL * run->stopping.gradient_goal;
    if (run->traits->convex && run->traits->costly_steps) {
        const bool last =
            forcing < 1 / NEAR_GOAL && forcing * norm < NEAR_GOAL * run->stopping.gradient_goal;
        return (hv_inexactness){.forcing = last ? 0 : fmin(forcing, LOOSEST_CONVEX_FORCING),
                                .enough = enough};
    }
    const double gain = fmin(norm / run->progress.previous_norm, 1);
    return (hv_inexactness){.forcing =
                                fmin(fmax(forcing, SHARE_OF_LAST_GAIN * gain), LOOSEST_FORCING),
                            .slack = SHIFT_SLACK,
                            .enough = enough};
}

hv_inexactness hv_run_paper_inexactness(const hv_run *run, double residual, double forcing)
{
    if (run->settings.preset != HV_PAPER || !isnan(run->settings.forcing))
        return hv_run_inexactness(run);
    return (hv_inexactness){.enough = fmin(residual, forcing * run->current.gradient_norm)};
}

static hv_status pose(hv_run *run)
{
    hv_subproblem subproblem = {.gradient = run->current.g, .krylov = run->backend};
    HV_TRY(hv_run_hessian(run, &subproblem.hessian));
    if (run->backend_kind == HV_FACTOR) {
        HV_TRY(run->backend->prepare(run->backend, subproblem.hessian, subproblem.gradient));
        subproblem = (hv_subproblem){&run->assembled.product, .gradient = run->current.g};
    }
    return hv_pose_subproblem(run, subproblem);
}

hv_status hv_run_solve(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness)
{
    if (!run->hessian.prepared)
        HV_TRY(pose(run));
    run->hessian.prepared = true;
    return hv_solve_subproblem(run, rule, context, inexactness);
}
