/* A first step from the dual, for wide data with long rows, such as raw word counts. */
#ifndef HV_LINEAR_LEAP_H
#define HV_LINEAR_LEAP_H

#include "lib/problem/traits.h"
#include "operators/linear/risk.h"

/* As `leap` in hv_traits. */
hv_status hv_dual_leap(hv_risk *risk, const hv_leap *leap, double *d, bool *offered);

#endif
