#include "operators/builtin/builtin.h"

#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/problem/problem.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST_SIZE = 1000000000 }; /* the Hessian's rows have 32-bit indices */

static const hv_builtin *const FAMILIES[] = {hv_banded_problems, hv_sparse_problems,
                                             hv_grid_problems, hv_dense_problems,
                                             hv_bounded_problems};

static const hv_builtin *builtin_at(int64_t index)
{
    for (size_t family = 0; family < sizeof FAMILIES / sizeof FAMILIES[0]; family++)
        for (const hv_builtin *builtin = FAMILIES[family]; builtin->formula; builtin++)
            if (index-- == 0)
                return builtin;
    return NULL;
}

const hv_builtin_info *hv_builtin_at(int64_t index)
{
    const hv_builtin *builtin = builtin_at(index);
    return builtin && !builtin->bounds ? &builtin->info : NULL;
}

const hv_builtin_info *hv_bounded_builtin_at(int64_t index)
{
    for (const hv_builtin *builtin = hv_bounded_problems; builtin->formula; builtin++)
        if (index-- == 0)
            return &builtin->info;
    return NULL;
}

static const hv_builtin *find(const char *name, hv_error *error)
{
    hv_suggestion suggestion = {.wanted = name ? name : ""};
    const hv_builtin *builtin = NULL;
    for (int64_t k = 0; (builtin = builtin_at(k)); k++) {
        if (strcmp(builtin->info.name, suggestion.wanted) == 0)
            return builtin;
        hv_suggest(&suggestion, builtin->info.name);
    }
    hv_report(error, HV_ERROR_ARGUMENT,
              "no built-in problem is called '%.300s'; did you mean '%s'?", suggestion.wanted,
              suggestion.nearest);
    return NULL;
}

static hv_status choose_size(const hv_builtin *builtin, int64_t *n, hv_error *error)
{
    const hv_builtin_info *info = &builtin->info;
    if (*n == 0)
        *n = info->default_size;
    if (*n < info->least_size || *n > LARGEST_SIZE)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%s cannot have %" PRId64 " variables; give from %" PRId64 " to %d",
                       info->name, *n, info->least_size, LARGEST_SIZE);
    if (builtin->on_grid)
        *n = grid_side(*n) * grid_side(*n);
    if (builtin->multiple > 0)
        *n -= *n % builtin->multiple;
    return HV_OK;
}

static hv_status set_bounds(const hv_builtin *builtin, hv_problem *problem)
{
    const int64_t n = problem->n;
    double *lower = HV_NEW(double, 2 * n);
    if (!lower)
        return HV_ERROR_MEMORY;
    for (int64_t i = 0; i < n; i++) {
        const hv_interval interval = builtin->bounds(i + 1, n);
        lower[i] = interval.lower;
        lower[n + i] = interval.upper;
    }
    const hv_status status = hv_problem_set_bounds(problem, lower, lower + n, NULL);
    free(lower);
    return status;
}

hv_problem *hv_builtin_create(const char *name, int64_t n, hv_error *error)
{
    const hv_builtin *builtin = find(name, error);
    if (!builtin || choose_size(builtin, &n, error) != HV_OK)
        return NULL;
    const bool is_sparse = strcmp(builtin->info.shape, "dense") != 0;
    hv_problem *problem = hv_sum_problem(builtin->formula, n, is_sparse, error);
    double *start = problem ? HV_TAKE(&problem->arena, double, n) : NULL;
    if (!start || (builtin->bounds && set_bounds(builtin, problem) != HV_OK)) {
        hv_problem_free(problem);
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    for (int64_t i = 0; i < n; i++)
        start[i] = builtin->start ? builtin->start(i + 1, n) : builtin->level;
    problem->start = start;
    problem->traits.convex = builtin->info.convex;
    problem->traits.self_contained = true;
    return problem;
}

void hv_draw_normal(uint64_t seed, int64_t n, double *x)
{
    /* A solver with the same seed must not draw the same numbers. */
    hv_random random = {hv_random_bits(&(hv_random){seed})};
    hv_random_normal(&random, n, x);
}
