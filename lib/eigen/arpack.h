/* The eigen step by ARPACK-NG's implicitly restarted Lanczos method. */
#ifndef HV_LIB_ARPACK_H
#define HV_LIB_ARPACK_H

#include "lib/base/resources.h"
#include "lib/eigen/pair.h"
#include "lib/operator.h"

/* HV_ERROR_UNAVAILABLE if this build has no ARPACK. */
hv_status hv_arpack_check(hv_error *error);

/* False where Lanczos has to stand in: for n = 1, past ARPACK's 32-bit indices, with too few
 * products allowed to fill a basis, and within a product of another ARPACK solve. */
bool hv_arpack_can_solve(const hv_resources *resources, int64_t n);

/* As hv_leftmost, in at most resources->max_inner products. A random part is added to the start. */
hv_status hv_arpack_leftmost(hv_resources *resources, const hv_operator *op,
                             hv_eigen_tolerance tolerance, hv_eigenpair *pair);

#endif
