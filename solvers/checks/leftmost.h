/* The search for negative curvature at a point that passed the gradient test. A Cholesky
 * factorisation decides where the matrix is cheap, and elsewhere Lanczos searches within a budget.
 */
#ifndef HV_SOLVERS_CHECKS_LEFTMOST_H
#define HV_SOLVERS_CHECKS_LEFTMOST_H

#include "lib/eigen/probe.h"
#include "solvers/checks/inspection.h"

/* With HV_NEGATIVE_CURVATURE or a null direction, the finding's d is left in run->step.d. */
hv_status hv_find_negative_curvature(hv_inspection *inspection, hv_curvature_finding *finding);

/* The low end of the spectrum of inspection->op, as in probe.h. Zeros say that nothing is known. */
typedef struct {
    double least;      /* the lowest eigenvalue, if it is positive */
    double gap;        /* the next one, if the lowest is about zero */
    double null_slope; /* of f along the lowest one's vector, in that case */
} hv_spectrum;

/* The same search, a little longer. Its finding is kept for the function above. */
hv_status hv_bound_spectrum(hv_inspection *inspection, hv_spectrum *spectrum);

/* Lets that finding stand after a step that was too short to change the Hessian. */
void hv_carry_finding(hv_inspection *inspection);

#endif
