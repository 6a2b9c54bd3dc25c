#include "solvers/methods/auto/product_step.h"

#include "solvers/run/subproblem.h"

#include <math.h>

static const double UNLIMITED = 1e15;

hv_status hv_product_step_prepare(hv_run *run, const hv_operator *op, const double *scale,
                                  const double *gradient)
{
    return hv_pose_subproblem(run, (hv_subproblem){op, scale, gradient, run->backend});
}

hv_status hv_product_step(hv_run *run, double radius, hv_inexactness inexactness, double budget)
{
    hv_secular equation = hv_auto_equation(radius);
    inexactness.budget = budget < UNLIMITED ? (int64_t)ceil(budget) : 0;
    return hv_solve_subproblem(run, hv_secular_rule, &equation, inexactness);
}
