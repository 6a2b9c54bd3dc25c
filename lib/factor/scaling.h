/* The sizes of a symmetric matrix's rows and columns: D such that inverse(sqrt(D)) on both sides
 * brings each row to about unit length. */
#ifndef HV_LIB_SCALING_H
#define HV_LIB_SCALING_H

#include "lib/base/random.h"
#include "lib/factor/symmetric.h"

/* Ruiz's iteration in the 1-norm. `size` is a guess on entry, or zero. An empty row gets zero. */
void hv_equilibrate(const hv_symmetric *a, double *size, double *work);

/* One step of the same in the 2-norm, from a few products with random signs z: the mean of
 * (Az)_i^2 is the square of row i's norm. `size` must be positive on entry. */
hv_status hv_estimate_sizes(const hv_operator *op, hv_random *random, double *size);

/* The standard deviation of log10 |x_i| over the nonzero entries, to within a tenth or so. */
double hv_spread(int64_t n, const double *x);

#endif
