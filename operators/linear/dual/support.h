/* The squared hinge, minimised on its support rows: those inside the margin.
 *
 * In wide data they are few and short. So each output improves its dual (quadratic.h) on a copy of
 * them that fits the cache, on a thread of its own. Then one pass over all the rows finds the
 * gradient, and the rows that must join. */
#ifndef HV_LINEAR_SUPPORT_H
#define HV_LINEAR_SUPPORT_H

#include "lib/problem/traits.h"
#include "operators/linear/risk.h"

/* Improves u, as in ascent.h, until the gradient meets the goals or the gains end, or Newton's
 * steps would have been cheaper. Each output of w is then u's point or the request's x, whichever
 * is lower. A constant with no penalty starts from its weights in w. */
hv_status hv_solve_on_supports(hv_risk *risk, const hv_first_step_request *request, double *u,
                               double *w);

#endif
