/* Products with the Hessian from differences of a problem's gradient. */
#ifndef HV_OPERATORS_DIFFERENCES_PRODUCTS_H
#define HV_OPERATORS_DIFFERENCES_PRODUCTS_H

#include "lib/problem/problem.h"

/* Sets problem->source. */
hv_status hv_use_differences(hv_problem *problem);

#endif
