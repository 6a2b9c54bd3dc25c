/* The homogenised matrix of Zhang et al., "A Homogeneous Second-Order Descent Method for
 * Nonconvex Optimization", and its leftmost eigenpair (-shift, [v; t]):
 *
 *     F = [ H          g / unit ]        (H + shift M) v = -t g / unit
 *         [ g' / unit  corner   ]
 *
 * The step is unit v / t. `unit` is the length that counts as 1; the paper's is 1. Its delta is
 * -corner, and that of the framework paper is +corner. */
#ifndef HV_LIB_HOMOGENEOUS_H
#define HV_LIB_HOMOGENEOUS_H

#include "lib/eigen/eigen.h"

typedef struct {
    const hv_operator *hessian;
    const double *gradient;
    double unit;
    double corner;
} hv_homogeneous;

/* F as an operator of order n + 1, preconditioned by diag(M, 1). It borrows `model`. */
hv_operator hv_homogeneous_operator(hv_homogeneous *model);

/* The start of the paper's Algorithm 4, as hv_leftmost takes it: [weight u; 1], where u is a
 * random unit vector with g'u <= 0, as (5.8) asks. `work` has length n. */
hv_status hv_skewed_start(const hv_homogeneous *model, double weight, hv_random *random,
                          double *start, double *work);

#endif
