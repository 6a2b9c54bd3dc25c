/* The Newton step d as a measure of the distance to the minimum, which no change of units alters:
 *
 *     error = max_i |d_i| / size_i.
 *
 * size_i is |x_i|, plus a share of the typical size of all variables for one that is near zero. An
 * offset of x makes this small, and leaves the decrement as it was. */
#ifndef HV_SOLVERS_CHECKS_NEWTON_H
#define HV_SOLVERS_CHECKS_NEWTON_H

#include "solvers/checks/inspection.h"

typedef struct {
    double error;         /* with the median size as typical; INFINITY if no step was found */
    double overall_error; /* with the root mean square, which suits an x that is mostly zeros */
    double decrement;     /* the decrease in f that the step promises */
    bool rounding;        /* the step is no longer than rounding in the gradient would make it */
    bool flat;            /* the step follows a direction that has next to no curvature */
    bool understated; /* some curvature is within the products' error, so both may be too small */
} hv_distance;

#define HV_UNKNOWN_DISTANCE ((hv_distance){INFINITY, INFINITY, INFINITY})

/* A soft direction shows in the step only once the residual is below its share of the gradient. */
#define HV_USUAL_FORCING 1e-4

/* Leaves the step in run->step. Without a factor, its residual is `forcing` times the gradient. */
hv_status hv_measure_distance(hv_inspection *inspection, double forcing, hv_distance *distance);

/* The overall error of the step to x, which it leaves in run->step.d. */
double hv_distance_to(hv_inspection *inspection, const double *x);

/* Moves along the Newton step if this gains more than rounding could: in f, or else in the
 * gradient. */
hv_status hv_take_newton_step(hv_inspection *inspection, bool *accepted);

/* The same at length 1 alone, which noise in f cannot then make it overshoot. */
hv_status hv_take_whole_step(hv_inspection *inspection, bool *accepted);

#endif
