/* The rounding of a linear model: a convex sum of losses, whose gradient is beyond doubt. */
#ifndef HV_SOLVERS_RUN_ROUNDING_H
#define HV_SOLVERS_RUN_ROUNDING_H

#include "solvers/run/run.h"

/* Where the margins cancel, f is rounded by more than usual: by up to this share, it is learnt. */
#define HV_MOST_ROUNDING 1e-7

/* Learns from run->trial, which has its gradient, and from which f has hardly changed. */
void hv_learn_rounding(hv_run *run);

/* A slope g'd is unsure by this times |d|, measured with the Hessian's diagonal. */
double hv_slope_noise(const hv_run *run);

/* Whether a trial of run->trial.length would go far on a slope that is only rounding. Along a line
 * of minima it would cost x its digits. The trial's gradient serves as work space. */
hv_status hv_check_drift(hv_run *run, bool *adrift);

#endif
