/* A bound on the Newton step that needs no solve: if no eigenvalue of H is below c, the step is no
 * longer than |g| / c. The search for negative curvature gives c, and the check for a saddle then
 * need not search again. */
#ifndef HV_SOLVERS_CHECKS_BOUND_H
#define HV_SOLVERS_CHECKS_BOUND_H

#include "solvers/checks/newton.h"

/* The least curvature that the gradient can meet, in the scaled variables. It is 0 if the search
 * could not tell, and where there is a matrix, whose Newton step costs no products. */
hv_status hv_find_least_curvature(hv_inspection *inspection, double *curvature);

/* Measures g / curvature in place of the Newton step. It overwrites run->step.d. */
hv_status hv_bound_distance(hv_inspection *inspection, double curvature, hv_distance *distance);

#endif
