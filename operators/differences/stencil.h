/* Differences of f in one variable, and the choice of their step h.
 *
 * A central difference has the error e / h + h^2 |f'''| / 6, where e is the noise of f. Its two
 * values also give the curvature c, and f''' is taken to be c / L. The length L is the size of the
 * variable, or the distance over which c would change f by its own size, if that is less. Then
 *
 *     h^3 = max(e L / c, epsilon max(|x|, L) L^2),
 *
 * of which the second allows for rounding inside f. No change of units alters this rule. A
 * difference is taken again if it shows that its step was far off.
 *
 * A precise difference takes longer steps, h and 2 h, and extrapolates to fourth order. That shows
 * the truncation error, and h is shortened until this is no more than the rounding error. */
#ifndef HV_OPERATORS_DIFFERENCES_STENCIL_H
#define HV_OPERATORS_DIFFERENCES_STENCIL_H

#include "operators/differences/values.h"

/* The parabola through f at x and at two steps: h and -h, or h and 2 h at an edge of the domain. */
typedef struct {
    double step[2], change[2];
    double slope, curvature;
    double noise;                /* of a change */
    double rounding, truncation; /* the errors of the slope */
    bool unresolved; /* the curvature is lost in noise, or f is no parabola over the steps */
} hv_stencil;

/* What is learnt of a variable. Zeros say nothing. */
typedef struct {
    double size;
    double step;    /* for the next central difference */
    double longest; /* for a precise one */
} hv_variable;

static inline bool hv_stencil_is_central(const hv_stencil *self)
{
    return (self->step[0] > 0) != (self->step[1] > 0);
}

/* The step that the next difference would start from. */
double hv_first_step(const hv_values *values, const hv_variable *variable, double x);

hv_status hv_central_difference(hv_values *values, const hv_centre *at, int64_t i,
                                hv_variable *variable, hv_stencil *out);
hv_status hv_precise_difference(hv_values *values, const hv_centre *at, int64_t i,
                                hv_variable *variable, hv_stencil *out);

#endif
