/* The eigen step: the leftmost eigenpair of an operator, by Lanczos or by ARPACK.
 * With a preconditioner M the problem is A v = value M v, with v'Mv = 1, and residuals are
 * measured with inverse(M). */
#ifndef HV_LIB_EIGEN_H
#define HV_LIB_EIGEN_H

#include "lib/eigen/lanczos.h"
#include "lib/eigen/pair.h"

/* On entry pair->vector is M times a start, which must not be zero. `basis` is work space, and
 * its resources choose the method. At their limit the best pair so far is returned. */
hv_status hv_leftmost(hv_lanczos *basis, const hv_operator *op, hv_eigen_tolerance tolerance,
                      hv_eigenpair *pair);

/* HV_ERROR_UNAVAILABLE if this build lacks the method. */
hv_status hv_eigen_check(hv_eigen_method method, hv_error *error);

/* Whether hv_leftmost, called from here, would use ARPACK on an operator of order n. */
bool hv_eigen_uses_arpack(const hv_resources *resources, int64_t n);

#endif
