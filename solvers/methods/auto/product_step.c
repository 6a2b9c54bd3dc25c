#include "solvers/methods/auto/product_step.h"

#include <math.h>

static const double UNLIMITED = 1e15;

hv_status hv_product_step_prepare(hv_run *run, const hv_operator *op, const double *gradient)
{
    return run->backend->prepare(run->backend, op, gradient);
}

hv_status hv_product_step(hv_run *run, double radius, hv_inexactness inexactness, double budget)
{
    hv_secular equation = hv_auto_equation(radius);
    inexactness.budget = budget < UNLIMITED ? (int64_t)ceil(budget) : 0;
    return run->backend->solve(run->backend, hv_secular_rule, &equation, inexactness, &run->step);
}
