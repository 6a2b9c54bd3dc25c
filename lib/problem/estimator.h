/* What stands in for the gradient of a problem that has only values. */
#ifndef HV_LIB_PROBLEM_ESTIMATOR_H
#define HV_LIB_PROBLEM_ESTIMATOR_H

#include "lib/problem/noise.h"

#include <hvopt/problem.h>

/* What a solve tells it. */
typedef struct {
    hv_precision precision;
    hv_status (*poll)(void *context); /* asked before each value that a difference takes */
    void *context;
} hv_estimator_session;

typedef struct {
    void *context;
    hv_objective_fn evaluate; /* it counts the values that it takes */

    /* It learns its steps between a session and the NULL that ends it. Outside one, each
     * evaluation starts afresh. */
    void (*attach)(void *context, const hv_estimator_session *session);

    /* Whether later gradients are of fourth order, at twice the price. The first of those measures
     * the noise of f again. */
    void (*set_precise)(void *context, bool precise);

    /* The errors of each entry of the last gradient. Only a precise one knows its truncation. */
    const double *rounding, *truncation;

    /* In some variable no step showed the curvature, so a small gradient does not place x. */
    bool unresolved;
} hv_estimator;

#endif
