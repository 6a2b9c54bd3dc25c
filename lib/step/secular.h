/* Three rules for the shift, which are one equation. With y = -inverse(H + shift I) g:
 *
 *     trust region           |y|  = radius
 *     cubic regularisation   |y|  = shift / sigma
 *     homogeneous model      -g'y = unit^2 (corner + shift)
 *
 * The left side falls as the shift rises and the right side is linear, so there is one least
 * shift >= max(0, -lambda_min) at which left <= right. In the hard case that is -lambda_min
 * itself, and a multiple of the leftmost eigenvector makes up the difference. */
#ifndef HV_LIB_SECULAR_H
#define HV_LIB_SECULAR_H

#include "lib/step/backend.h"

typedef struct {
    bool homogeneous; /* the left side is -g'y, not |y| */
    double constant;  /* the right side is constant + slope * shift */
    double slope;
    double accuracy; /* relative */
} hv_secular;

static inline hv_secular hv_radius_equation(double radius, double accuracy)
{
    return (hv_secular){false, radius, 0, accuracy};
}

static inline hv_secular hv_cubic_equation(double sigma, double accuracy)
{
    return (hv_secular){false, 0, 1 / sigma, accuracy};
}

/* In the hard case t = 0 and there is no step v / t: y is then the unit eigenvector. */
static inline hv_secular hv_corner_equation(double corner, double unit, double accuracy)
{
    return (hv_secular){true, unit * unit * corner, unit * unit, accuracy};
}

/* For a model that has been solved at *shift: moves that by one step towards the root. */
hv_status hv_secular_next_shift(const hv_secular *equation, hv_quadratic *model, double *shift);

/* An hv_rule whose context is an hv_secular. It sets out from step->shift. */
hv_status hv_secular_rule(void *context, hv_quadratic *model, hv_step *step);

#endif
