/* The default method's secant step: that of solvers/run/secant.h, with a first length from a
 * product, and with Newton steps to fall back on. */
#ifndef HV_SOLVERS_AUTO_SECANT_STEP_H
#define HV_SOLVERS_AUTO_SECANT_STEP_H

#include "solvers/run/secant.h"

/* Before there is a pair, one product with the gradient gives the length of the first step. *spread
 * is that of the product's entries, in decades. If the Hessian fails, both are 0. */
hv_status hv_measure_first_step(hv_run *run, double *length, double *spread);

/* The step is along the gradient if it has a `first_length`. If *failed, the run is not stuck yet,
 * but Newton steps should have their turn. */
hv_status hv_auto_secant_step(hv_run *run, hv_pairs *pairs, hv_first_matrix first,
                              double first_length, bool *failed);

#endif
