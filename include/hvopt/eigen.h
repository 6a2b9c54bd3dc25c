/* The lowest eigenvalue of a symmetric operator A, and its eigenvector, from products alone. */
#ifndef HVOPT_EIGEN_H
#define HVOPT_EIGEN_H

#include <hvopt/operator.h>

/* The best pair that was found. Its value and residual come from a last product with `vector`.
 * Some eigenvalue lies within `residual` of `value`, and the lowest is not above `value`. That the
 * two are the same rests on the random start: products cannot prove it. */
typedef struct {
    bool converged; /* residual <= tol * norm; see below for tol = auto */
    double value;
    const double *vector; /* of unit length */
    double residual;      /* |A vector - value vector| */
    double norm;          /* an estimate of |A|, which is never twice too large */
    int64_t products;
} hv_eigen_result;

/* `start` is NULL, or a guess at the vector, to which a small random part is added. A
 * preconditioner is not used. `options` is NULL, or names and values in turn, ended by NULL:
 *
 *     tol              auto      the residual that passes, relative to the norm of A
 *     max_products     inf       the limit on products, of which there is at least one
 *     seed             0         of the random numbers
 *     eigensolver      lanczos   or arpack
 *     basis_megabytes  1000      memory for the basis; with less, it takes more products
 *     threads          0         OpenMP threads; 0 is OpenMP's default
 *
 * With tol = auto the residual must be at most 1e-8 norm, and also 1e-5 |value|. Where rounding
 * forbids the second, the pair passes if the value has two digits or has settled to within the
 * rounding of the norm, as an eigenvalue of 0 does. No digit is known if residual >= |value|.
 *
 * Missing the tolerance is no error. A product that gives up is one, with HV_GIVE_UP; one that is
 * undefined or not finite, with HV_CANNOT_EVALUATE. */
HV_API hv_eigen_result *hv_operator_leftmost(const hv_operator *op, const double *start,
                                             const char *const *options, hv_error *error);

HV_API void hv_eigen_result_free(hv_eigen_result *result);

#endif
