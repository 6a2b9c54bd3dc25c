/* Assembling J by columns, from differences of r or from products. All columns of one colour share
 * a direction, since no row has two of them. */
#ifndef HV_OPERATORS_SQUARES_COLUMNS_H
#define HV_OPERATORS_SQUARES_COLUMNS_H

#include "operators/squares/squares.h"

/* Fills point->jacobian, in the columns from this colour on. Differences need point->at. */
hv_status hv_assemble_columns(hv_squares *self, hv_linearization *point, int64_t first_colour);

/* For a whole J by differences: learns the sizes from it, takes again the columns whose steps they
 * show to be far out, and sets point->error. */
hv_status hv_review_columns(hv_squares *self, hv_linearization *point);

#endif
