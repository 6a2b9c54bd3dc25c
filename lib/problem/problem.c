#include "lib/problem/problem.h"

#include "lib/base/error.h"

#include <stdlib.h>

void hv_problem_free(hv_problem *problem)
{
    if (!problem)
        return;
    if (problem->release)
        problem->release(problem->context);
    hv_pattern_free(problem->pattern);
    free(problem->box);
    hv_arena_release(&problem->arena);
    free(problem);
}

void hv_problem_set_hessian(hv_problem *problem, hv_hessian_fn hessian)
{
    problem->hessian = hessian;
}

void hv_problem_set_preconditioner(hv_problem *problem, hv_product_fn solve)
{
    problem->precondition = solve;
}

hv_status hv_problem_set_pattern(hv_problem *problem, int64_t count, const int64_t *row,
                                 const int64_t *column, hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    hv_pattern *pattern = hv_pattern_create(problem->n, count, row, column, error);
    if (!pattern)
        return error->status;
    hv_pattern_free(problem->pattern);
    problem->pattern = pattern;
    return HV_OK;
}

void hv_problem_clear_pattern(hv_problem *problem)
{
    hv_pattern_free(problem->pattern);
    problem->pattern = NULL;
}

void hv_problem_set_convex(hv_problem *problem, bool convex)
{
    problem->traits.convex = convex;
}

int64_t hv_problem_size(const hv_problem *problem)
{
    return problem->n;
}

const double *hv_problem_start(const hv_problem *problem)
{
    return problem->start;
}

hv_status hv_problem_evaluate(hv_problem *problem, const double *x, double *f, double *g)
{
    if (problem->estimator)
        return problem->estimator->evaluate(problem->estimator->context, x, f, g);
    if (!problem->traits.squares) {
        problem->calls.values += f != NULL;
        problem->calls.gradients += g != NULL;
    }
    HV_TRY(problem->objective(problem->context, x, f, g));
    /* A fixed variable needs no derivative. */
    for (int64_t i = 0; g && problem->box && i < problem->n; i++)
        if (!isfinite(g[i]) && hv_box_is_fixed(problem->box, i))
            g[i] = 0;
    return HV_OK;
}

hv_status hv_problem_correct_gradient(hv_problem *problem, const double *x, double allowed,
                                      double *g)
{
    bool corrected = false;
    HV_TRY(problem->traits.correct_gradient(problem->context, x, allowed, g, &corrected));
    problem->calls.gradients += corrected;
    return HV_OK;
}

hv_status hv_problem_linearize(hv_problem *problem, const hv_hessian_request *request,
                               const hv_operator **hessian)
{
    *hessian = NULL;
    return problem->hessian ? problem->hessian(problem->context, request->x, hessian)
                            : problem->source.at(problem->source.context, request, hessian);
}

hv_status hv_problem_hessian(hv_problem *problem, const double *x, const hv_operator **hessian)
{
    return hv_problem_linearize(problem, &(hv_hessian_request){.x = x}, hessian);
}
