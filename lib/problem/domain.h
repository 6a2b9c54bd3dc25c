/* The geometry of a problem: where a step leads, how f changes on the way, and how far a point is
 * from stationary. Every point that is evaluated is made here, whether for a trial, a search, a
 * difference or a check. The domain is the whole space, so a move is a straight line. */
#ifndef HV_LIB_PROBLEM_DOMAIN_H
#define HV_LIB_PROBLEM_DOMAIN_H

#include "lib/problem/problem.h"

/* out = x + t d */
void hv_domain_move(const hv_problem *problem, const double *x, double t, const double *d,
                    double *out);

/* x_i += step, in place. It gives the step that x_i really took. */
double hv_domain_move_variable(const hv_problem *problem, int64_t i, double step, double *x);

/* The derivative of f with respect to t, at a point x of that move whose gradient is g. */
double hv_domain_slope(const hv_problem *problem, const double *x, const double *g,
                       const double *d);

/* How far x is from stationary: |g|, which the tolerances are held against. */
double hv_domain_stationarity(const hv_problem *problem, const double *x, const double *g);

/* The same within one of the problem's blocks. */
double hv_domain_block_stationarity(const hv_problem *problem, const double *x, const double *g,
                                    int64_t block);

#endif
