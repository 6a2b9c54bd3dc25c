/* Every call to the problem passes through here, to be counted, limited and checked. */
#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/run.h"

#include <inttypes.h>
#include <math.h>

static hv_status halt(hv_run *run, hv_outcome outcome)
{
    run->result->outcome = outcome;
    return HV_GIVE_UP;
}

hv_status hv_run_check_limits(hv_run *run)
{
    if (atomic_load(run->stop) || (run->poll && run->poll(run->poll_user) != HV_OK))
        return halt(run, HV_STOPPED);
    if (isfinite(run->settings.max_seconds) &&
        hv_clock() - run->started >= run->settings.max_seconds)
        return halt(run, HV_TIME_LIMIT);
    return HV_OK;
}

/* What a callback returned, as the rest of the library may see it. */
static hv_status heed(hv_run *run, hv_status status)
{
    if (status == HV_OK || status == HV_CANNOT_EVALUATE || status == HV_ERROR_MEMORY)
        return status;
    if (status == HV_GIVE_UP)
        return halt(run, HV_STOPPED);
    return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                   "a callback returned %d; return HV_OK, HV_CANNOT_EVALUATE or HV_GIVE_UP",
                   (int)status);
}

hv_status hv_run_evaluate(hv_run *run, hv_point *point, bool value, bool gradient)
{
    /* The start is evaluated whatever the limits, so that the result can be true of it. */
    if (point != &run->current)
        HV_TRY(hv_run_check_limits(run));
    double f = value ? NAN : point->f;
    const hv_status status =
        heed(run, hv_problem_evaluate(run->problem, point->x, value ? &f : NULL,
                                      gradient ? point->g : NULL));
    if (status != HV_OK && status != HV_CANNOT_EVALUATE)
        return status;
    point->gradient_norm = gradient && status == HV_OK ? hv_norm(run->n, point->g) : NAN;
    const bool defined =
        status == HV_OK && isfinite(f) && (!gradient || isfinite(point->gradient_norm));
    point->f = defined ? f : INFINITY;
    return HV_OK;
}

static hv_status checked(hv_run *run, hv_status status, const double *out)
{
    HV_TRY(heed(run, status));
    return hv_is_finite(run->n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

static hv_status apply(void *context, const double *v, double *out)
{
    hv_run *run = context;
    HV_TRY(hv_run_check_limits(run));
    if (run->result->products >= run->settings.max_products)
        return halt(run, HV_EVALUATION_LIMIT);
    run->result->products++;
    return checked(run, hv_operator_apply(run->hessian.given, v, out), out);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    hv_run *run = context;
    const hv_operator *given = run->hessian.given;
    const hv_problem *problem = run->problem;
    /* Lanczos finds a result that is not finite, in the norm that it takes next. */
    return heed(run, given->precondition
                         ? given->precondition(given->context, v, out)
                         : problem->precondition(problem->context, run->current.x, v, out));
}

static hv_status diagonal(void *context, double *out)
{
    hv_run *run = context;
    return checked(run, run->hessian.given->diagonal(run->hessian.given->context, out), out);
}

static hv_status entries(void *context, double *out)
{
    hv_run *run = context;
    HV_TRY(hv_run_check_limits(run));
    return heed(run, run->hessian.given->entries(run->hessian.given->context, out));
}

hv_status hv_run_hessian(hv_run *run, const hv_operator **hessian)
{
    hv_operator *counted = &run->hessian.counted;
    *hessian = counted;
    if (run->hessian.ready)
        return HV_OK;
    HV_TRY(hv_run_check_limits(run));
    HV_TRY(heed(run, hv_problem_linearize(run->problem, run->current.x, run->current.g,
                                          &run->hessian.given)));
    const hv_operator *given = run->hessian.given;
    if (!given || given->n != run->n)
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "the Hessian callback gave no operator of order %" PRId64 "; give one",
                       run->n);
    const bool preconditioned =
        run->settings.precondition && (given->precondition || run->problem->precondition);
    *counted = *given;
    counted->context = run;
    counted->apply = apply;
    counted->precondition = preconditioned ? precondition : NULL;
    counted->diagonal = given->diagonal ? diagonal : NULL;
    counted->entries = given->entries ? entries : NULL;
    if (!given->pattern && !given->entries)
        counted->pattern = run->problem->pattern;
    run->hessian.ready = true;
    return HV_OK;
}

hv_status hv_run_dual_norm(hv_run *run, const double *v, double *work, double *norm)
{
    if (!run->hessian.counted.precondition) {
        *norm = hv_norm(run->n, v);
        return HV_OK;
    }
    HV_TRY(precondition(run, v, work));
    *norm = sqrt(fabs(hv_dot(run->n, v, work)));
    return isfinite(*norm) ? HV_OK : HV_CANNOT_EVALUATE;
}
