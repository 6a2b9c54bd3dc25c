#include "solvers/safeguards.h"

#include "lib/base/error.h"
#include "lib/eigen/oracle.h"
#include "lib/vector.h"
#include "solvers/run/search.h"

#include <math.h>
#include <stdlib.h>

/* A probe may cost this share of the work before it, within these bounds. */
static const double PROBE_SHARE = 0.1;
enum { SHORTEST_PROBE = 8, LONGEST_PROBE = 200 };

static int64_t probe_length(const hv_run *run)
{
    const double work = (double)(run->result->products + run->result->iterations);
    return (int64_t)fmin(fmax(PROBE_SHARE * work, SHORTEST_PROBE), LONGEST_PROBE);
}

/* The method's own tries. If none is accepted, run->step is left as it was. */
static hv_status let_method_leave(hv_run *run, const hv_method *method, void *self)
{
    const int64_t iterations = run->result->iterations;
    /* The method may scale run->step, so each try starts from a copy. */
    hv_step direction = {.d = HV_NEW(double, run->n)};
    if (!direction.d)
        return HV_ERROR_MEMORY;
    hv_step_copy(run->n, &run->step, &direction);
    hv_status status = HV_OK;
    while (status == HV_OK && run->result->iterations == iterations && !hv_run_is_stuck(run))
        status = method->leave_saddle(self, run, &direction);
    if (run->result->iterations == iterations)
        hv_step_copy(run->n, &direction, &run->step);
    free(direction.d);
    return status == HV_CANNOT_EVALUATE ? HV_OK : status;
}

/* A method may fail through its weights alone, so only a search can show that f does not fall. */
static hv_status follow_curvature(hv_run *run, const hv_method *method, void *self)
{
    const int64_t iterations = run->result->iterations;
    if (method->leave_saddle)
        HV_TRY(let_method_leave(run, method, self));
    if (run->result->iterations > iterations)
        return HV_OK;
    hv_progress_reset_trials(&run->progress);
    return hv_backtrack(run, (hv_backtracking){.first_length = 1,
                                               .shrink = 0.5,
                                               .quadratic = -run->step.curvature / 8,
                                               .lengthen = true});
}

hv_status hv_check_curvature(hv_run *run, const hv_method *method, void *self, bool *saddle)
{
    const hv_settings *settings = &run->settings;
    hv_result *result = run->result;
    const bool certify = settings->second_order == HV_CERTIFY;
    const hv_oracle_request request = {.tolerance = isnan(settings->curvature_tol)
                                                        ? sqrt(run->stopping.epsilon)
                                                        : settings->curvature_tol,
                                       .risk = settings->certify_risk,
                                       .max_steps = certify ? INT64_MAX : probe_length(run)};
    const hv_operator *hessian = NULL;
    hv_oracle_answer answer = HV_NONE_SEEN;
    double lowest = NAN;
    double *d = run->step.d;
    *saddle = false;
    HV_TRY(hv_run_hessian(run, &hessian));
    HV_TRY(hv_curvature_oracle(&run->resources, hessian, request, &answer, &lowest, d));
    result->lowest_eigenvalue = lowest;
    if (answer != HV_NEGATIVE_CURVATURE) {
        result->second_order = certify && answer == HV_CERTIFIED ? "certify" : "probe";
        return HV_OK;
    }
    *saddle = true;
    if (result->iterations >= settings->max_iterations)
        return HV_OK;
    const double slope = hv_run_slope(run, &run->current);
    hv_scale(run->n, slope > 0 ? -1 : 1, d, d);
    run->step = (hv_step){.d = d,
                          .kind = HV_CURVATURE_STEP,
                          .shift = -lowest,
                          .norm = 1,
                          .slope = -fabs(slope),
                          .curvature = lowest};
    const int64_t iterations = result->iterations;
    hv_progress_reset_trials(&run->progress);
    HV_TRY(follow_curvature(run, method, self));
    if (result->iterations > iterations)
        result->lowest_eigenvalue = NAN;
    return HV_OK;
}
