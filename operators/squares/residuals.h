/* Calls of the user's residuals, and the loss of them. */
#ifndef HV_OPERATORS_SQUARES_RESIDUALS_H
#define HV_OPERATORS_SQUARES_RESIDUALS_H

#include "operators/squares/squares.h"

/* One call, counted and checked. */
hv_status hv_squares_call(hv_squares *self, const double *x, double *r);

/* The residuals at x, which last until two more points have been evaluated. With `last`, no other
 * call has come after the one that made them. */
hv_status hv_squares_residuals(hv_squares *self, const double *x, bool last, const double **r);

bool hv_residuals_are_at(const hv_residuals *known, int64_t n, const double *x);

hv_status hv_squares_value(hv_squares *self, const double *r, double *f);

/* Sets slope, bend and u from the residuals. */
hv_status hv_squares_weigh(hv_squares *self, hv_linearization *point);

#endif
