/* The Hessian as a method gets it: each call is counted, held to the limits and checked. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/estimation.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* Products are tuned at the start, and again after so much more work, or as much again. */
static const double TUNING_INTERVAL = 40;

/* A callback is not blamed for overflow on a vector longer than this, nor for underflow on one
 * shorter than its reciprocal. */
static const double MAX_SAFE_NORM = 1e100;

static const char BAD_HESSIAN[] = "the Hessian is undefined or not finite; check the product";
static const char BAD_ENTRIES[] = "the Hessian is undefined or not finite; check its entries";
static const char BAD_PRECONDITIONER[] =
    "the preconditioner is zero, undefined or not finite; mend it, or leave it out";
static const char BAD_VALUES[] = "f is undefined or not finite too near x for second differences; "
                                 "the minimum may lie on the edge of its domain";

/* Notes that a callback failed, unless the vector that it was given, if any, is itself at fault. */
static hv_status note_fault(hv_run *run, hv_status status, const double *v, const char *fault)
{
    if (status == HV_CANNOT_EVALUATE && (!v || hv_norm(run->n, v) <= MAX_SAFE_NORM))
        run->hessian.fault =
            hv_run_has_only_values(run) && fault != BAD_PRECONDITIONER ? BAD_VALUES : fault;
    return status;
}

static hv_status checked(hv_run *run, hv_status status, int64_t count, const double *out)
{
    HV_TRY(hv_run_translate(run, status));
    return hv_is_finite(count, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* Curvature may be infinite on a bound, as that of x^1.5 is. An entry in the row or the column of
 * such a variable then counts as zero, which does no harm while the bound holds it. */
static void forgive_on_bound(const hv_run *run, int64_t i, double *entry)
{
    if (!isfinite(*entry) && hv_box_is_on_bound(run->problem->box, i, run->current.x[i]))
        *entry = 0;
}

static hv_status apply(void *context, const double *v, double *out)
{
    hv_run *run = context;
    HV_TRY(hv_run_check_limits(run));
    if (run->result->products >= run->settings.max_products)
        return hv_run_end(run, HV_EVALUATION_LIMIT, NULL);
    run->result->products++;
    const hv_status status = hv_operator_apply(run->hessian.given, v, out);
    for (int64_t i = 0; status == HV_OK && hv_run_has_bounds(run) && i < run->n; i++) {
        forgive_on_bound(run, i, &out[i]);
        /* Differences cannot move a fixed variable, so its row must go with its column. */
        if (run->hessian.given->steps && hv_box_is_fixed(run->problem->box, i))
            out[i] = 0;
    }
    return note_fault(run, checked(run, status, run->n, out), v, BAD_HESSIAN);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    hv_run *run = context;
    const hv_operator *given = run->hessian.given;
    const hv_problem *problem = run->problem;
    const hv_status status = hv_run_translate(
        run, given->precondition ? given->precondition(given->context, v, out)
                                 : problem->precondition(problem->context, run->current.x, v, out));
    /* Lanczos finds a bad result by the norm that it takes next. Once it has, a pass is spent here
     * to learn whose it is. */
    if (status == HV_OK && run->hessian.failures > 0 && !isnormal(hv_norm(run->n, out)) &&
        hv_norm(run->n, v) >= 1 / MAX_SAFE_NORM)
        note_fault(run, HV_CANNOT_EVALUATE, v, BAD_PRECONDITIONER);
    return note_fault(run, status, v, BAD_PRECONDITIONER);
}

static hv_status diagonal(void *context, double *out)
{
    hv_run *run = context;
    const hv_status status = run->hessian.given->diagonal(run->hessian.given->context, out);
    for (int64_t i = 0; status == HV_OK && hv_run_has_bounds(run) && i < run->n; i++)
        forgive_on_bound(run, i, &out[i]);
    return note_fault(run, checked(run, status, run->n, out), NULL, BAD_ENTRIES);
}

static int64_t column_of_entry(const hv_operator *op, int64_t k)
{
    if (!op->pattern)
        return k % op->n;
    return op->pattern->index[op->positions.slot ? op->positions.slot[k] : k];
}

static hv_status entries(void *context, double *out)
{
    hv_run *run = context;
    const hv_operator *given = run->hessian.given;
    const int64_t count = given->pattern ? given->positions.count : run->n * run->n;
    HV_TRY(hv_run_check_limits(run));
    const hv_status status = given->entries(given->context, out);
    for (int64_t k = 0; status == HV_OK && hv_run_has_bounds(run) && k < count; k++)
        forgive_on_bound(run, column_of_entry(given, k), &out[k]);
    return note_fault(run, checked(run, status, count, out), NULL, BAD_ENTRIES);
}

static hv_status linearize(hv_run *run, hv_hessian_hints hints, bool for_products,
                           const hv_operator **hessian)
{
    hv_operator *counted = &run->hessian.counted;
    *hessian = counted;
    const double work = hv_run_work(run);
    const bool approximate = hints.approximation.model != HV_TRUE_HESSIAN;
    if (approximate || run->hessian.approximate)
        hv_run_discard_hessian(run);
    run->hessian.approximate = approximate;
    /* Only products by differences are tuned, and for those a second request costs nothing. */
    const bool tune = for_products && work >= run->hessian.next_tuning;
    if (run->hessian.ready && !(tune && counted->steps && !run->hessian.for_products))
        return HV_OK;
    run->hessian.for_products = for_products;
    HV_TRY(hv_run_check_limits(run));
    const hv_hessian_request request = {run->current.x,
                                        run->current.whole_g,
                                        {.first = !run->hessian.asked,
                                         .reduction = hints.reduction,
                                         .epsilon = hv_noise_epsilon(&run->noise),
                                         .tune = tune,
                                         .precise = run->hessian.precise,
                                         .corrected = run->hessian.corrected,
                                         .approximation = hints.approximation}};
    if (request.hints.tune)
        run->hessian.next_tuning = work + fmax(TUNING_INTERVAL, work);
    run->hessian.asked = true;
    const hv_status status = hv_problem_linearize(run->problem, &request, &run->hessian.given);
    HV_TRY(note_fault(run, hv_run_translate(run, status), NULL, BAD_HESSIAN));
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

hv_status hv_run_hessian(hv_run *run, const hv_operator **hessian)
{
    return linearize(run, (hv_hessian_hints){0}, true, hessian);
}

hv_status hv_run_peek_hessian(hv_run *run, const hv_operator **hessian)
{
    return linearize(run, (hv_hessian_hints){0}, false, hessian);
}

hv_status hv_run_hessian_for_goal(hv_run *run, const hv_operator **hessian)
{
    const double reduction = run->stopping.gradient_goal / run->progress.first_norm;
    return linearize(run, (hv_hessian_hints){.reduction = reduction}, true, hessian);
}

hv_status hv_run_approximate_hessian(hv_run *run, hv_approximation approximation,
                                     const hv_operator **hessian)
{
    return linearize(run, (hv_hessian_hints){.approximation = approximation}, true, hessian);
}

void hv_run_discard_hessian(hv_run *run)
{
    run->hessian.ready = run->hessian.prepared = false;
}

void hv_run_sharpen_hessian(hv_run *run)
{
    run->hessian.next_tuning = 0;
    run->hessian.precise = true;
    if (run->hessian.counted.noise > 0)
        hv_run_discard_hessian(run);
}

static hv_status keep_units(hv_run *run, const double *units)
{
    if (!run->units)
        run->assembled.units = run->units = HV_TAKE(&run->arena, double, run->n);
    if (!run->units)
        return HV_ERROR_MEMORY;
    hv_copy(run->n, units, run->units);
    run->unit_changes++;
    return HV_OK;
}

hv_status hv_run_measure_units(hv_run *run, bool *changed)
{
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_hessian(run, &hessian));
    double *units = HV_NEW(double, run->n);
    if (!units)
        return HV_ERROR_MEMORY;
    hv_status status = hv_find_units(hessian, &run->resources.random, run->units, units, changed);
    if (status == HV_OK && *changed)
        status = keep_units(run, units);
    free(units);
    return status;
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
