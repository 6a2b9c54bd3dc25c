/* The search on delta of He, Jiang, Zhang, Ge, Jiang and Ye, "Homogeneous Second-Order Descent
 * Framework", section 2.2 and appendix D.
 *
 * The leftmost eigenpair (-shift, [v; t]) of [H g; g' delta] gives y = v / t, which solves
 * (H + shift I) y = -g. As delta rises the shift falls and y grows, so a bisection can bring the
 * length, the shift or their quotient into an interval. */
#ifndef HV_LIB_DELTA_H
#define HV_LIB_DELTA_H

#include "lib/step/backend.h"

typedef enum {
    HV_AIM_AT_LENGTH, /* |y|: the trust-region step, Theorem 2.2 */
    HV_AIM_AT_SHIFT,  /* the gradient-regularised step, Theorem 2.3 */
    HV_AIM_AT_WEIGHT, /* shift / |y|, the paper's sqrt(h): Algorithm 2 */
} hv_delta_aim;

typedef struct {
    hv_delta_aim aim;
    double low, high; /* 0 < low < high <= INFINITY */
    double delta;     /* where to set out; it is left where the search ended */
} hv_delta_search;

/* An hv_rule whose context is an hv_delta_search.
 *
 * No delta takes the shift below max(0, -lambda_min), so the search may end there, short of the
 * interval. If that is at -lambda_min > 0 it is the hard case, t = 0: step->hard_case is set, and a
 * multiple of the leftmost eigenvector makes up a length or a weight. */
hv_status hv_delta_rule(void *context, hv_quadratic *model, hv_step *step);

/* For a method whose step can be found either way: the values, and the row, of its `search`. */
typedef enum { HV_SEARCH_SHIFT, HV_SEARCH_DELTA } hv_search_kind;

#define HV_SEARCH_OPTION(owner)                                                                    \
    HV_OPTION(owner, search, HV_CHOICE, "shift|delta", "shift", NULL,                              \
              "find the step from its shift, or by a search on delta in the homogeneous model")

#endif
