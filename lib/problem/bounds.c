/* Giving a problem its bounds. */
#include "lib/base/error.h"
#include "lib/problem/problem.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static hv_status check_interval(int64_t i, double lower, double upper, hv_error *error)
{
    if (isnan(lower) || isnan(upper))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the %s bound at index %" PRId64 " is NaN; give an infinity for no bound",
                       isnan(lower) ? "lower" : "upper", i);
    if (lower > upper || lower == INFINITY || upper == -INFINITY)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "no number lies between the bounds at index %" PRId64
                       ", %.15g and %.15g; give a lower bound that is at most the upper",
                       i, lower, upper);
    return HV_OK;
}

/* In one block, so that free releases it. */
static hv_box *allocate_box(int64_t n)
{
    hv_box *box = hv_allocate(1, sizeof *box + 2 * (size_t)n * sizeof(double));
    if (box)
        *box = (hv_box){n, (double *)(box + 1), (double *)(box + 1) + n};
    return box;
}

hv_status hv_problem_set_bounds(hv_problem *problem, const double *lower, const double *upper,
                                hv_error *error)
{
    bool finite = false;
    for (int64_t i = 0; i < problem->n; i++) {
        const double low = lower ? lower[i] : -INFINITY, high = upper ? upper[i] : INFINITY;
        HV_TRY(check_interval(i, low, high, error));
        finite |= isfinite(low) || isfinite(high);
    }
    hv_box *box = finite ? allocate_box(problem->n) : NULL;
    if (finite && !box)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; box && i < problem->n; i++) {
        box->lower[i] = lower ? lower[i] : -INFINITY;
        box->upper[i] = upper ? upper[i] : INFINITY;
    }
    free(problem->box);
    problem->box = box;
    return HV_OK;
}

bool hv_problem_bounds(const hv_problem *problem, const double **lower, const double **upper)
{
    const hv_box *box = problem->box;
    if (lower)
        *lower = box ? box->lower : NULL;
    if (upper)
        *upper = box ? box->upper : NULL;
    return box != NULL;
}
