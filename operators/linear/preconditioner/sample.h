/* Blocks of the Hessian, estimated from a sample of the rows that this process has. Each is written
 * to the upper triangle of a matrix stored by rows. */
#ifndef HV_LINEAR_SAMPLE_H
#define HV_LINEAR_SAMPLE_H

#include "operators/linear/hessian.h"

/* One output's whole block, of the order of hessian->gram. */
hv_status hv_sample_block(hv_hessian *hessian, int64_t output, double *block);
double hv_sample_block_rows(const hv_hessian *hessian);
double hv_sample_block_cost(const hv_hessian *hessian);

/* Its part in `count` variables, whose numbers rise. */
hv_status hv_sample_submatrix(const hv_hessian *hessian, int64_t output, int64_t count,
                              const double *variable, double *block);
double hv_sample_submatrix_cost(const hv_hessian *hessian, int64_t count);

/* Taking off the mean over the classes brings the others' rounding to a class that has faded away,
 * as one without rows does. So M gives each at least this share of the mean curvature. */
#define HV_LEAST_CLASS_SHARE 1e-14

#endif
