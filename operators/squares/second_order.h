/* The term S of the Hessian at self->base: by differences of J, or from the steps so far. */
#ifndef HV_OPERATORS_SQUARES_SECOND_ORDER_H
#define HV_OPERATORS_SQUARES_SECOND_ORDER_H

#include "operators/squares/squares.h"

/* Sets curvature.steps, for the next two functions. */
void hv_second_order_choose_steps(hv_squares *self);

/* out = S v, for one Jacobian; or for two, where v leaves the box on both sides. */
hv_status hv_second_order_multiply(hv_squares *self, const double *v, double *out);

/* Sets curvature.term, laid out as the normal matrix, for one Jacobian a colour. If the pattern of
 * J is another next to x, that part of S is left out. */
hv_status hv_second_order_assemble(hv_squares *self);

/* Updates curvature.secant for the step from self->base to self->spare, where J is dense. */
hv_status hv_second_order_learn(hv_squares *self);

#endif
