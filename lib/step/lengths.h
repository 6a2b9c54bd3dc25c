/* Exact line searches on a convex function, from its oracle for lines. */
#ifndef HV_LIB_STEP_LENGTHS_H
#define HV_LIB_STEP_LENGTHS_H

#include "lib/problem/problem.h"

static inline bool hv_can_minimize_lines(const hv_traits *traits)
{
    return traits->convex && traits->lines;
}

/* About the t that minimises f(x + t d), where x is the point of the Hessian and `slope` is the
 * derivative at 0. `lines` is 1, or the problem's blocks for a slope and a t in each. */
hv_status hv_minimize_lines(const hv_problem *problem, const double *x, const double *d,
                            int64_t lines, const double *slope, double *t);

#endif
