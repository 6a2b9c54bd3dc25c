/* The default method's Krylov step: the trust-region subproblem by Lanczos, on the run's back end.
 */
#ifndef HV_SOLVERS_AUTO_PRODUCT_STEP_H
#define HV_SOLVERS_AUTO_PRODUCT_STEP_H

#include "lib/step/secular.h"
#include "solvers/run/run.h"

/* The radius is a guess, and need not be met closely. */
static inline hv_secular hv_auto_equation(double radius)
{
    return hv_radius_equation(radius, 0.2);
}

/* Poses the subproblem, with the fields of solvers/run/subproblem.h. */
hv_status hv_product_step_prepare(hv_run *run, const hv_operator *op, const double *scale,
                                  const double *gradient);

/* Fills run->step, or marks it unfinished once the basis has `budget` vectors. */
hv_status hv_product_step(hv_run *run, double radius, hv_inexactness inexactness, double budget);

#endif
