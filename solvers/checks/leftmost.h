/* The search for negative curvature at a point that passed the gradient test. A Cholesky
 * factorisation decides where the matrix is cheap, and elsewhere Lanczos searches within a budget.
 */
#ifndef HV_SOLVERS_CHECKS_LEFTMOST_H
#define HV_SOLVERS_CHECKS_LEFTMOST_H

#include "lib/eigen/probe.h"
#include "solvers/checks/inspection.h"

typedef struct {
    hv_oracle_answer answer; /* HV_NONE_SEEN if the budget ended first */
    bool certain;            /* the answer rests on no random start */
    bool singular;           /* that curvature may be within the error of the matrix */
    double lowest;           /* d'Hd for a unit d, and so an upper bound on the lowest eigenvalue */
} hv_curvature_finding;

/* With HV_NEGATIVE_CURVATURE or `singular`, that d is left in run->step.d. */
hv_status hv_find_negative_curvature(hv_inspection *inspection, hv_curvature_finding *finding);

#endif
