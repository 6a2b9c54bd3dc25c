/* Assembling J by columns, from differences of r or from products. All columns of one colour share
 * a direction, since no row has two of them. */
#ifndef HV_OPERATORS_SQUARES_COLUMNS_H
#define HV_OPERATORS_SQUARES_COLUMNS_H

#include "operators/squares/squares.h"

/* Fills point->jacobian, in the columns from this colour on. Differences need point->at. */
hv_status hv_assemble_columns(hv_squares *self, hv_linearization *point, int64_t first_colour);

/* The columns of one colour, by differences. */
hv_status hv_difference_group(hv_squares *self, hv_linearization *point, int64_t colour);

/* The step at x_j: by the user's share or by sizes.h, and then as calibration.h has limited it. */
bool hv_has_own_step(const hv_squares *self, int64_t j, double x);
double hv_step_length_by_rule(const hv_squares *self, int64_t j, double x);
double hv_step_length(const hv_squares *self, int64_t j, double x);

#endif
