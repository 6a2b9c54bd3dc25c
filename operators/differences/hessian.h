/* The Hessian of a problem that has only values. With D(u) = f(x + u) - f(x),
 *
 *     u' H v = D(u + v) - D(u) - D(v)
 *
 * to first order, and to second in the mean with the same for -u and -v. The gradient has left
 * D(h_i e_i) for each variable. So the diagonal is free, another entry takes one value, and a
 * product takes n + 1: half of what a difference of gradients would. */
#ifndef HV_OPERATORS_DIFFERENCES_HESSIAN_H
#define HV_OPERATORS_DIFFERENCES_HESSIAN_H

#include "operators/differences/gradient.h"

/* Sets problem->source. */
hv_status hv_use_second_differences(hv_problem *problem, hv_gradient *gradient);

#endif
