/* J and the gradient at a point. */
#ifndef HV_OPERATORS_SQUARES_POINTS_H
#define HV_OPERATORS_SQUARES_POINTS_H

#include "operators/squares/squares.h"

/* So that nothing is taken from an earlier solve, whose data may since have changed. */
void hv_squares_forget(hv_squares *self);

/* self->base or self->spare, whichever is at x; or else self->spare, which it moves there. */
hv_status hv_squares_linearize(hv_squares *self, const double *x, hv_linearization **point);

/* Leaves in self->spare J alone, at a point next to the base. An assembled J may lack the columns
 * before this colour. */
hv_status hv_squares_jacobian_nearby(hv_squares *self, const double *x, int64_t first_colour);

/* out = J v, and out = J'u. */
hv_status hv_squares_multiply(const hv_squares *self, const hv_linearization *point,
                              const double *v, double *out);
hv_status hv_squares_multiply_transposed(const hv_squares *self, const hv_linearization *point,
                                         const double *u, double *out);

#endif
