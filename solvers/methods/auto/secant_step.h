/* The default method's secant step: that of solvers/run/secant.h, on the best first matrix that the
 * mixture has. */
#ifndef HV_SOLVERS_AUTO_SECANT_STEP_H
#define HV_SOLVERS_AUTO_SECANT_STEP_H

#include "solvers/methods/auto/mixed.h"

/* Before there is a pair, one product with the gradient gives the length of the first step. *spread
 * is that of its entries, in decades; INFINITY if the Hessian fails. */
hv_status hv_mixed_measure_first_step(hv_mixed *self, hv_run *run, double *spread);

hv_status hv_mixed_secant_step(hv_mixed *self, hv_run *run);

/* The first step of a later solve, which is taken only if f bears out what was kept. */
hv_status hv_mixed_kept_step(hv_mixed *self, hv_run *run, bool *accepted);

#endif
