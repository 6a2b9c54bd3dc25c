/* The gradient A' u + l2 x, with its sums in twice the working precision.
 *
 * An error in u lies in the span of the rows, where the curvature is large, and so hardly moves the
 * minimum. The rounding of the sums does not. Along a direction that only the penalty fixes, it
 * moves the minimum by about epsilon |A| |u| / l2, which can be more than x itself. */
#ifndef HV_LINEAR_COMPENSATED_H
#define HV_LINEAR_COMPENSATED_H

#include "operators/linear/risk.h"

/* A bound on the norm of the error that plain sums are likely to leave. */
double hv_plain_gradient_error(const hv_risk *risk, const double *u);

hv_status hv_compensated_gradient(const hv_risk *risk, const double *u, const double *x, double *g);

#endif
