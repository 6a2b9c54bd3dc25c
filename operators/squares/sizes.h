/* The steps of differences. A difference of r over a step h in x_j has the relative error
 *
 *     epsilon T_j / h  +  h / s_j,
 *
 * where T_j is the change in x_j that would change r by the size of its terms, and s_j the distance
 * over which column j changes. T_j comes from the last Jacobian. s_j is taken as |x_j|, unless that
 * is so small beside T_j that x_j seems to be passing through zero. */
#ifndef HV_OPERATORS_SQUARES_SIZES_H
#define HV_OPERATORS_SQUARES_SIZES_H

#include "operators/squares/squares.h"

void hv_sizes_reset(hv_sizes *sizes, int64_t n);

/* Takes T from a point that has its residuals and J. */
void hv_sizes_measure(hv_squares *self, const hv_linearization *point);

/* The step at x_j for which the error is least, if its second term has this order. */
double hv_sizes_step(const hv_squares *self, int64_t j, double x, int order);

/* The first term of the error. */
double hv_sizes_rounding(const hv_squares *self, int64_t j, double x, double step);

#endif
