/* The eigen step: the leftmost eigenpair of an operator, by Lanczos or by ARPACK.
 * With a preconditioner M the problem is A v = value M v, with v'Mv = 1, and residuals are
 * measured with inverse(M). */
#ifndef HV_LIB_EIGEN_H
#define HV_LIB_EIGEN_H

#include "lib/eigen/lanczos.h"

/* Done when residual <= max(absolute, relative |value|, of_norm |A|), or it is all rounding.
 *
 * For a homogeneous eigenvector [v; t], the residual of the step v / t is residual / |t|. The
 * test is then residual <= max(absolute |t|, relative |value| |v|). */
typedef struct {
    double absolute;
    double relative;
    bool homogeneous;
    double of_norm;
} hv_eigen_tolerance;

typedef struct {
    double value;
    double *vector; /* the caller's array */
    double residual;
    double norm; /* an estimate of the operator's */
    bool converged;
} hv_eigenpair;

/* On entry pair->vector is M times a start, which must not be zero. `basis` is work space, and
 * its resources choose the method. At their limit the best pair so far is returned. */
hv_status hv_leftmost(hv_lanczos *basis, const hv_operator *op, hv_eigen_tolerance tolerance,
                      hv_eigenpair *pair);

/* HV_ERROR_UNAVAILABLE if this build lacks the method. */
hv_status hv_eigen_check(hv_eigen_method method, hv_error *error);

/* Whether hv_leftmost, called from here, would use ARPACK on an operator of order n. */
bool hv_eigen_uses_arpack(const hv_resources *resources, int64_t n);

/* The largest residual that passes, for a pair whose vector's last entry is `last`. */
double hv_eigen_threshold(hv_eigen_tolerance tolerance, const hv_eigenpair *pair, double last);

/* The length of the random part to add to a unit start, for a residual of `tolerance` |A|. It puts
 * about sqrt(tolerance) on each eigenvector, so an eigenvalue that is lower than the start's by
 * more than sqrt(tolerance) |A| keeps the residual from passing. */
double hv_random_weight(int64_t n, double tolerance);

#endif
