/* A first step from the dual, for wide data with long rows, such as raw word counts. */
#ifndef HV_LINEAR_FIRST_STEP_H
#define HV_LINEAR_FIRST_STEP_H

#include "lib/problem/traits.h"
#include "operators/linear/risk.h"

/* As `first_step` in hv_traits. */
hv_status hv_dual_first_step(hv_risk *risk, const hv_first_step_request *request, double *d,
                             bool *offered);

#endif
