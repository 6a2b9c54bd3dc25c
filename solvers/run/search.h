/* Line searches along run->step. Each accepts a point, or leaves the run stuck. */
#ifndef HV_SOLVERS_RUN_SEARCH_H
#define HV_SOLVERS_RUN_SEARCH_H

#include "solvers/run/run.h"

/* Asks for a decrease of more than linear t + quadratic t^2 + cubic t^3 at length t. */
typedef struct {
    double first_length;
    double shrink;
    double linear, quadratic, cubic;
    bool lengthen; /* if the first length passes, double it while f falls */
} hv_backtracking;

hv_status hv_backtrack(hv_run *run, hv_backtracking rule);

/* Seeks the strong Wolfe conditions from length 1, in either direction. The function searched is
 * f(x + t d) + added_slope t + added_curvature t^2 / 2, and must fall at t = 0. */
typedef struct {
    double flatness; /* |slope| must come down to this share of the first */
    double added_slope;
    double added_curvature;
    bool minimized; /* the step has the length that hv_minimize_lines gave */
} hv_wolfe;

hv_status hv_wolfe_search(hv_run *run, hv_wolfe rule);

/* Bounds bend the lines, so the oracle is of no use with them. */
bool hv_run_can_minimize_lines(const hv_run *run);

/* hv_minimize_lines along run->step.d, once the Hessian has been asked for. It accepts nothing. */
hv_status hv_run_minimize_lines(hv_run *run, int64_t lines, const double *slope, double *t);

/* Sets run->step to -length g / |g|. */
void hv_point_downhill(hv_run *run, double length);

/* A search down the gradient, for a point where the Hessian is of no use. */
hv_status hv_gradient_step(hv_run *run);

/* The same, from a first trial of this length. */
hv_status hv_gradient_step_of(hv_run *run, double length);

#endif
