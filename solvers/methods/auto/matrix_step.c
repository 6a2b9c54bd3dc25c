#include "solvers/methods/auto/matrix_step.h"

#include "lib/base/error.h"
#include "solvers/methods/auto/product_step.h"
#include "solvers/run/subproblem.h"

#include <math.h>

/* Steps on the entries cost no products, so they may as well be accurate. */
static const double ENTRIES_FORCING = 0.01;

/* A factor that is kept is expected to serve so many solves. */
static const double KEPT_SOLVES = 10;

/* Of a step by factors, in Lanczos steps. */
static double factor_price(const hv_matrix_step *self, const hv_run *run, hv_policy policy)
{
    return self->factorable ? policy.factorizations * hv_assembled_factor_price(&run->assembled)
                            : INFINITY;
}

static hv_status turn_to_factors(hv_matrix_step *self, hv_run *run, const hv_metric *metric)
{
    self->by_factors = true;
    return hv_pose_subproblem(
        run, (hv_subproblem){&run->assembled.product, metric->scale, self->gradient});
}

hv_status hv_matrix_step_prepare(hv_matrix_step *self, hv_run *run, const hv_metric *metric,
                                 hv_policy policy, bool factorable)
{
    self->factorable = factorable;
    self->by_factors = false;
    hv_metric_apply_scale(metric, run->current.g, self->gradient);
    const double solves = run->settings.keep ? KEPT_SOLVES : 1;
    if (hv_policy_factorizes_at_once(factor_price(self, run, policy) / solves))
        return turn_to_factors(self, run, metric);
    return hv_product_step_prepare(run, &run->assembled.product, metric->scale, self->gradient);
}

static hv_status solve_by_lanczos(hv_matrix_step *self, hv_run *run, const hv_metric *metric,
                                  hv_policy policy)
{
    hv_inexactness inexactness = hv_run_inexactness(run);
    inexactness.forcing = fmin(inexactness.forcing, ENTRIES_FORCING);
    if (metric->scale)
        inexactness.enough = 0; /* a scaled residual says nothing of the goal */
    HV_TRY(hv_product_step(run, metric->radius, inexactness,
                           fmax(factor_price(self, run, policy), 1)));
    return run->step.unfinished ? turn_to_factors(self, run, metric) : HV_OK;
}

static hv_status solve_by_factors(hv_run *run, double radius, hv_policy *policy)
{
    const int64_t before = run->resources.factorizations;
    hv_secular equation = hv_auto_equation(radius);
    HV_TRY(hv_solve_subproblem(run, hv_secular_rule, &equation, (hv_inexactness){0}));
    *policy =
        hv_policy_after_factor_solve(*policy, (double)(run->resources.factorizations - before));
    return HV_OK;
}

hv_status hv_matrix_step_solve(hv_matrix_step *self, hv_run *run, const hv_metric *metric,
                               hv_policy *policy)
{
    if (!self->by_factors)
        HV_TRY(solve_by_lanczos(self, run, metric, *policy));
    if (self->by_factors)
        HV_TRY(solve_by_factors(run, metric->radius, policy));
    hv_metric_apply_scale(metric, run->step.d, run->step.d);
    return HV_OK;
}
