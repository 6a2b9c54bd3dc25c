/* The gradient of a problem that has only values, from a difference in each variable. */
#ifndef HV_OPERATORS_DIFFERENCES_GRADIENT_H
#define HV_OPERATORS_DIFFERENCES_GRADIENT_H

#include "operators/differences/stencil.h"

typedef struct hv_gradient hv_gradient;

/* The differences at one point, which last until the next gradient. */
typedef struct {
    hv_values *values;
    double f;
    const hv_stencil *stencils;
    bool precise;
} hv_differences;

/* Sets problem->estimator. NULL if memory ran out. */
hv_gradient *hv_use_values(hv_problem *problem, hv_value_fn value);

/* It takes no values if the last gradient of this solve was at x. */
hv_status hv_gradient_differences(hv_gradient *self, const double *x, hv_differences *out);

#endif
