/* The questions of hv_squares_oracle about the point of the last Hessian. */
#ifndef HV_OPERATORS_SQUARES_REVIEW_H
#define HV_OPERATORS_SQUARES_REVIEW_H

#include "lib/problem/squares.h"

hv_status hv_squares_give_facts(void *context, hv_squares_facts *facts);
hv_status hv_squares_columns_at(void *context, const double *x, double *squares);
hv_status hv_squares_review_step(void *context, const double *x, hv_squares_step *step,
                                 double *remainder);

#endif
