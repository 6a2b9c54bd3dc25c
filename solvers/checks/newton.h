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
} hv_distance;

/* Leaves the step in run->step. */
hv_status hv_measure_distance(hv_inspection *inspection, hv_distance *distance);

/* The size of x as a whole, in the 2-norm, for a caller with no S. */
double hv_size_of_point(const hv_run *run, double *work);

/* Moves along that step if this gains more than rounding could: in f, or else in the gradient. */
hv_status hv_take_newton_step(hv_inspection *inspection, bool *accepted);

#endif
