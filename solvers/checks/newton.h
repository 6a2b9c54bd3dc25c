/* The Newton step d as a measure of the distance to the minimum, which no change of units alters:
 *
 *     error = max_i |d_i| / size_i.
 *
 * size_i is |x_i|, plus a share of the typical size of all variables for one that is near zero. */
#ifndef HV_SOLVERS_CHECKS_NEWTON_H
#define HV_SOLVERS_CHECKS_NEWTON_H

#include "solvers/checks/inspection.h"

typedef struct {
    double error;     /* INFINITY if the step could not be found */
    double decrement; /* the decrease in f that the step promises */
    bool flat;        /* the step follows a direction that has next to no curvature */
    bool understated; /* some curvature is within the products' error, so both may be too small */
} hv_distance;

/* Leaves the step in run->step. */
hv_status hv_measure_distance(hv_inspection *inspection, hv_distance *distance);

/* The same measure of the step to x, which it leaves in run->step.d. */
double hv_distance_to(hv_inspection *inspection, const double *x);

/* The same error for no products, with g over the least curvature of the last steps in place of d.
 * It overlooks whatever those steps have not met. */
double hv_error_by_steps(hv_run *run);

/* Moves along that step if this gains more than rounding could: in f, or else in the gradient. */
hv_status hv_take_newton_step(hv_inspection *inspection, bool *accepted);

#endif
