/* The randomised minimum-eigenvalue oracle: Algorithm 4 of He, Huang and Lu, "Newton-CG methods
 * for nonconvex unconstrained optimization with Hölder continuous Hessian".
 *
 * Lanczos from a random start either finds a unit v with v'Av <= -tolerance / 2, or after
 *
 *     N = min(n, 1 + ceil(log(2.75 n / risk^2) / 2 * sqrt(|A| / tolerance)))
 *
 * steps shows that no eigenvalue is below -tolerance, with probability 1 - risk or more.
 *
 * |A| is read from T as it grows. The bound n counts only while the basis is kept orthogonal.
 * Curvature within the products' own error of zero is not taken for negative. */
#ifndef HV_LIB_ORACLE_H
#define HV_LIB_ORACLE_H

#include "lib/eigen/lanczos.h"

typedef struct {
    double tolerance;
    double risk;
    int64_t max_steps;
} hv_oracle_request;

typedef enum { HV_NEGATIVE_CURVATURE, HV_CERTIFIED, HV_NONE_SEEN } hv_oracle_answer;

/* `lowest` is the lowest Ritz value. With HV_NEGATIVE_CURVATURE, `direction` is its vector. */
hv_status hv_curvature_oracle(hv_resources *resources, const hv_operator *op,
                              hv_oracle_request request, hv_oracle_answer *answer, double *lowest,
                              double *direction);

#endif
