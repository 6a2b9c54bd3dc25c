/* What the methods that adapt a weight or a radius have in common. */
#include "lib/base/error.h"
#include "solvers/run/run.h"

#include <math.h>

/* Products of two weights must not underflow. */
static const double LEAST_WEIGHT = 1e-150;

hv_status hv_run_judge_radius(hv_run *run, hv_radius_rule rule, double *radius, bool *accepted)
{
    double ratio = 0;
    HV_TRY(hv_run_judge(run, hv_model_decrease(&run->step, 1), rule.eta1, &ratio));
    *accepted = !(ratio < rule.eta1);
    if (!*accepted)
        *radius = rule.shrink * fmin(run->step.norm, *radius);
    else if (ratio >= rule.eta2)
        *radius = fmax(*radius, fmax(rule.expand, run->current.length) * run->step.norm);
    return HV_OK;
}

hv_status hv_run_check_thresholds(hv_run *run, double eta1, double eta2)
{
    if (eta1 <= eta2)
        return HV_OK;
    return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                   "eta1 is %g and eta2 is %g; make eta1 the smaller", eta1, eta2);
}

double hv_run_least_weight(const hv_run *run, double option, double usual, double weight)
{
    if (!isnan(option))
        return option;
    return hv_step_is_held_back(&run->step) ? LEAST_WEIGHT : fmin(usual, weight);
}
