/* Capped conjugate gradients: Algorithm 3 of He, Huang and Lu, "Newton-CG methods for nonconvex
 * unconstrained optimization with Hölder continuous Hessian".
 *
 * It returns either a solution, or a direction of negative curvature:
 *
 *     HV_KRYLOV_STEP       |(H + 2 damping M) d + g| <= zeta damping |d| / 2
 *     HV_CURVATURE_STEP    d'Hd < -damping |d|^2
 *
 * M is the operator's preconditioner, or I. Steps are measured with M, and residuals with its
 * inverse. A solution is less exact if `inexactness` allows it, or if the steps run out. */
#ifndef HV_LIB_CAPPED_CG_H
#define HV_LIB_CAPPED_CG_H

#include "lib/step/backend.h"

typedef struct {
    double damping;
    double zeta;
    hv_inexactness inexactness;
} hv_capped_request;

/* How many vectors of length n make up `work`. */
enum { HV_CAPPED_VECTORS = 8 };

/* Fills `step`, with g'd <= 0. The gradient must not be zero. */
hv_status hv_capped_cg(const hv_resources *resources, const hv_operator *hessian,
                       const double *gradient, hv_capped_request request, double *work,
                       hv_step *step);

#endif
