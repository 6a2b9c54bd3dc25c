/* A solve of a problem that has only values. Its gradient is of second order until the solve is
 * about to end or is stuck, and is then made precise, so that no outcome rests on a truncation
 * error.  */
#ifndef HV_SOLVERS_RUN_ESTIMATION_H
#define HV_SOLVERS_RUN_ESTIMATION_H

#include "solvers/run/run.h"

/* Between these the limits hold within a gradient. The first takes the place of the usual
 * evaluation at the start, so that a solve which ends within its first gradient has a value. */
hv_status hv_estimation_begin(hv_run *run);
void hv_estimation_end(hv_run *run);

/* Opens the session of a problem made from residuals, which hv_estimation_end closes too. */
void hv_attach_squares(hv_run *run);

/* Whether the Hessian is estimated too. */
static inline bool hv_run_has_only_values(const hv_run *run)
{
    const hv_operator *given = run->hessian.given;
    return run->problem->estimator && !run->problem->hessian && (!given || given->noise > 0);
}

static inline bool hv_gradient_is_coarse(const hv_run *run)
{
    return run->problem->estimator && !run->precise_gradient;
}

/* Whether short steps have failed along a gradient that may be to blame. The solve then counts as
 * stuck, unless it keeps to a paper's rules, which have no Newton step to recover by. */
static inline bool hv_gradient_is_suspected(const hv_run *run)
{
    return hv_gradient_is_coarse(run) && run->settings.preset == HV_TUNED &&
           hv_noise_is_suspected(&run->noise);
}

/* Replaces the gradient at run->current by a precise one, as all later ones will be. */
hv_status hv_sharpen_gradient(hv_run *run);

/* For a solve that has far to go again. */
void hv_coarsen_gradient(hv_run *run);

/* Differences take 2 n values, and learn their steps from each point. So they are not spent on a
 * trial that may be far off. */
static inline bool hv_gradient_is_dear(const hv_run *run)
{
    return run->problem->estimator != NULL;
}

#endif
