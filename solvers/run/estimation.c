#include "solvers/run/estimation.h"

#include "lib/base/error.h"
#include "lib/vector.h"

static hv_status poll_limits(void *context)
{
    hv_run *run = context;
    const hv_status status = hv_run_check_limits(run);
    run->ended_by_poll = status != HV_OK;
    return status;
}

hv_status hv_estimation_begin(hv_run *run)
{
    const hv_estimator *estimator = run->problem->estimator;
    estimator->attach(estimator->context,
                      &(hv_estimator_session){run->settings.precision, poll_limits, run});
    HV_TRY(hv_run_evaluate(run, &run->current, true, false));
    if (isfinite(run->current.f))
        HV_TRY(hv_run_evaluate(run, &run->current, false, true));
    if (isinf(run->current.f))
        return hv_run_end(
            run, HV_EVALUATION_ERROR,
            "f is undefined or not finite at the start or all round it; start elsewhere");
    return HV_OK;
}

/* The start is evaluated whatever the limits. */
static hv_status poll_after_start(void *context)
{
    const hv_run *run = context;
    return isinf(run->current.f) ? HV_OK : poll_limits(context);
}

void hv_attach_squares(hv_run *run)
{
    if (run->traits->squares)
        run->traits->squares->attach(
            run->problem->context, &(hv_squares_session){run->settings.precision, poll_after_start,
                                                         run, run->resources.error});
}

void hv_estimation_end(hv_run *run)
{
    if (run->traits->squares)
        run->traits->squares->attach(run->problem->context, NULL);
    const hv_estimator *estimator = run->problem->estimator;
    if (estimator)
        estimator->attach(estimator->context, NULL);
}

hv_status hv_sharpen_gradient(hv_run *run)
{
    const hv_estimator *estimator = run->problem->estimator;
    hv_point *current = &run->current, *copy = &run->trial;
    estimator->set_precise(estimator->context, true);
    hv_copy(run->n, current->x, copy->x);
    copy->f = current->f;
    HV_TRY(hv_run_evaluate(run, copy, false, true));
    run->precise_gradient = true;
    if (isinf(copy->f))
        return HV_OK;
    hv_point_copy(run->n, copy, current);
    hv_run_discard_hessian(run);
    return HV_OK;
}

void hv_coarsen_gradient(hv_run *run)
{
    const hv_estimator *estimator = run->problem->estimator;
    if (estimator)
        estimator->set_precise(estimator->context, false);
    run->precise_gradient = false;
}
