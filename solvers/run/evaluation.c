/* Values and gradients, held to the limits and checked. */
#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "solvers/run/run.h"

#include <math.h>

hv_status hv_run_end(hv_run *run, hv_outcome outcome, const char *message)
{
    run->result->outcome = outcome;
    run->result->message = message;
    return HV_GIVE_UP;
}

hv_status hv_run_check_limits(hv_run *run)
{
    const hv_interrupts *from = &run->interrupts;
    if (atomic_load(from->stop) || (from->poll && from->poll(from->poll_user) != HV_OK))
        return hv_run_end(run, HV_STOPPED, NULL);
    if (isfinite(run->settings.max_seconds) &&
        hv_clock() - run->started >= run->settings.max_seconds)
        return hv_run_end(run, HV_TIME_LIMIT, NULL);
    return HV_OK;
}

hv_status hv_run_translate(hv_run *run, hv_status status)
{
    if (status == HV_OK || status == HV_CANNOT_EVALUATE || status == HV_ERROR_MEMORY)
        return status;
    if (status == HV_GIVE_UP)
        return run->ended_by_poll ? status : hv_run_end(run, HV_STOPPED, NULL);
    if (status == run->resources.error->status) /* the problem has explained it */
        return status;
    return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                   "a callback returned %d; return HV_OK, HV_CANNOT_EVALUATE or HV_GIVE_UP",
                   (int)status);
}

hv_status hv_run_evaluate(hv_run *run, hv_point *point, bool value, bool gradient)
{
    /* The start is evaluated whatever the limits, so that the result can be true of it. */
    if (point != &run->current)
        HV_TRY(hv_run_check_limits(run));
    return hv_run_evaluate_past_limits(run, point, value, gradient);
}

hv_status hv_run_evaluate_past_limits(hv_run *run, hv_point *point, bool value, bool gradient)
{
    double f = value ? NAN : point->f;
    const hv_status status =
        hv_run_translate(run, hv_problem_evaluate(run->problem, point->x, value ? &f : NULL,
                                                  gradient ? point->whole_g : NULL));
    if (status != HV_OK && status != HV_CANNOT_EVALUATE)
        return status;
    point->gradient_norm = gradient && status == HV_OK
                               ? hv_domain_stationarity(run->problem, point->x, point->whole_g)
                               : NAN;
    if (gradient && status == HV_OK)
        hv_domain_reduce(run->problem, point->x, point->whole_g, point->g);
    const bool defined =
        status == HV_OK && isfinite(f) && (!gradient || isfinite(point->gradient_norm));
    point->f = defined ? f : INFINITY;
    return HV_OK;
}

hv_status hv_run_complete_trial(hv_run *run)
{
    const bool lacking = isfinite(run->trial.f) && isnan(run->trial.gradient_norm);
    return lacking ? hv_run_evaluate(run, &run->trial, false, true) : HV_OK;
}
