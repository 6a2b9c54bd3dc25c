/* The inside of a problem. operators/callbacks.c makes one. */
#ifndef HV_LIB_PROBLEM_H
#define HV_LIB_PROBLEM_H

#include "lib/operator.h"

#include <hvopt/problem.h>

struct hv_problem {
    int64_t n;
    void *context; /* the first argument of every callback */
    hv_objective_fn objective;
    hv_hessian_fn hessian; /* NULL means `standard` */
    hv_product_fn product;
    hv_product_fn precondition;
    hv_pattern *pattern;
    bool convex;
    const double *start;

    /* Optional: for much less than an evaluation costs, about the t that minimises f(x + t d),
     * where x is the point of the Hessian and `slope` < 0 is the derivative at t = 0. */
    hv_status (*guess_length)(void *context, const double *d, double slope, double *t);

    /* A hint from the running solve: its goal for the gradient's norm, over the first; or 0. */
    double wanted_reduction;

    /* The operator behind `product`, or else behind differences of gradients. */
    hv_operator standard;

    /* The point of the Hessian, and the gradient there if the caller had it. */
    const double *x;
    const double *gradient;

    /* Calls so far, those for differences included. */
    int64_t f_evals;
    int64_t g_evals;

    /* When the problem is freed: `release(context)` if it is set, then the arena. */
    void (*release)(void *context);
    hv_arena arena;
};

/* hv_problem_hessian for a caller that has the gradient at x, and keeps it as long as x. */
hv_status hv_problem_linearize(hv_problem *problem, const double *x, const double *gradient,
                               const hv_operator **hessian);

#endif
