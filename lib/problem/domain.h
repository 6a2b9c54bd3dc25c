/* The geometry of a problem: where a step leads, how f changes on the way, and how far a point is
 * from stationary. Every point that is evaluated is made here, whether for a trial, a search, a
 * difference or a check. So none lies outside the bounds.
 *
 * P is the projection on the problem's box, and the identity if it has none. */
#ifndef HV_LIB_PROBLEM_DOMAIN_H
#define HV_LIB_PROBLEM_DOMAIN_H

#include "lib/problem/problem.h"

/* Moves. */

/* x = P(x) */
void hv_domain_project(const hv_problem *problem, double *x);

/* out = P(x + t d) */
void hv_domain_move(const hv_problem *problem, const double *x, double t, const double *d,
                    double *out);

/* d = P(x + d) - x. Tells whether that changed it. */
bool hv_domain_clip(const hv_problem *problem, const double *x, double *d);

/* Whether the move to P(x + t d) puts a variable on a bound that it was not on. */
bool hv_domain_meets_bound(const hv_problem *problem, const double *x, double t, const double *d);

/* Differences, which need straight lines. */

/* How far variable i can go from x_i, in the direction that has the sign of d. */
double hv_domain_room(const hv_problem *problem, int64_t i, double x, double d);

/* x_i += step, in place. It gives the step that x_i really took, which is 0 if there is no room. */
double hv_domain_move_variable(const hv_problem *problem, int64_t i, double step, double *x);

/* Makes x + t d a point of the box: an entry of d that has no room is reversed, or else shortened.
 */
void hv_domain_turn_inwards(const hv_problem *problem, const double *x, double t, double *d);

/* Slopes, from a gradient g on all variables. */

/* The derivative of f(P(x + t d)) as t rises from 0. */
double hv_domain_slope(const hv_problem *problem, const double *x, const double *g,
                       const double *d);

/* g'(P(x + t d) - x) / t, where g may be that of either end. */
double hv_domain_chord_slope(const hv_problem *problem, const double *x, double t, const double *d,
                             const double *g);

/* Stationarity. */

/* out = g, with zeros for the variables that it pushes against a bound. Where the problem has no
 * bounds, `out` must be g. */
void hv_domain_reduce(const hv_problem *problem, const double *x, const double *g, double *out);

/* |x - P(x - g)|, which the tolerances are held against. It is finite only if g is. */
double hv_domain_stationarity(const hv_problem *problem, const double *x, const double *g);

/* |g| within one of the problem's blocks, for a g that has been reduced. */
double hv_domain_block_stationarity(const hv_problem *problem, const double *g, int64_t block);

/* For each variable: -1 on its lower bound, 1 on its upper, else 0. A fixed one is on the bound
 * that g pushes it against. */
void hv_domain_active_bounds(const hv_problem *problem, const double *x, const double *g,
                             int8_t *active);

#endif
