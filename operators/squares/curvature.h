/* The Hessian of a sum of squares, and what may stand in for it. */
#ifndef HV_OPERATORS_SQUARES_CURVATURE_H
#define HV_OPERATORS_SQUARES_CURVATURE_H

#include "operators/squares/squares.h"

/* For hv_hessian_source. It moves self->base to the point. */
hv_status hv_squares_hessian_at(void *context, const hv_hessian_request *request,
                                const hv_operator **hessian);

/* Drops what was learnt, and keeps the analysis of the pattern. */
void hv_squares_reset_curvature(hv_squares_curvature *curvature);

/* The Jacobians that HV_AUGMENTED takes at the base. */
double hv_squares_augmenting_price(const hv_squares *self);

/* out = S v, for an S that is laid out as the normal matrix. */
void hv_squares_multiply_stored(const hv_squares *self, const double *stored, const double *v,
                                double *out);

#endif
