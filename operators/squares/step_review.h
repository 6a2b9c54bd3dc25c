/* Checking the steps of differences against the J that they gave. */
#ifndef HV_OPERATORS_SQUARES_STEP_REVIEW_H
#define HV_OPERATORS_SQUARES_STEP_REVIEW_H

#include "operators/squares/squares.h"

/* For a whole J by differences: learns the sizes from it, takes again the columns whose steps they
 * show to be far out, and sets point->error. */
hv_status hv_review_columns(hv_squares *self, hv_linearization *point);

#endif
