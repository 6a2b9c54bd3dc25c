/* The goals of one solve, and the test of them. */
#ifndef HV_SOLVERS_STOPPING_H
#define HV_SOLVERS_STOPPING_H

#include "lib/problem/problem.h"
#include "solvers/run/point.h"
#include "solvers/settings.h"

/* Ways to pass the gradient test, which a caller may add to those of the solver's options. Zeros
 * add none. */
typedef struct {
    double gtol;
    double rtol;
    const double *block_gtol; /* for each of the problem's blocks; all must be met at once */
} hv_goals;

typedef struct {
    double gradient_goal;     /* max(gtol, rtol |g_0|) */
    const double *block_gtol; /* or NULL */
    double epsilon;           /* the papers' tolerance: the goal, or a positive floor */
} hv_stopping;

hv_stopping hv_stopping_start(const hv_settings *settings, hv_goals added, const hv_point *start);

bool hv_passes_gradient_test(const hv_stopping *self, const hv_problem *problem,
                             const hv_point *point);

#endif
