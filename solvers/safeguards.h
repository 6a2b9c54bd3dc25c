/* What the driver does where a method's own steps end. */
#ifndef HV_SOLVERS_SAFEGUARDS_H
#define HV_SOLVERS_SAFEGUARDS_H

#include "solvers/method.h"

/* The second-order check at a point that passed the gradient test. It tries to leave a saddle
 * by one step, and otherwise records in the result what was seen. */
hv_status hv_check_curvature(hv_run *run, const hv_method *method, void *self, bool *saddle);

/* Why no step helps: gives the outcome and its message (diagnosis.c). */
hv_status hv_diagnose(hv_run *run, hv_outcome *outcome, const char **message);

#endif
