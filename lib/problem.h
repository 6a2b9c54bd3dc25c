/* The inside of a problem. operators/callbacks.c makes one. */
#ifndef HV_LIB_PROBLEM_H
#define HV_LIB_PROBLEM_H

#include "lib/operator.h"

#include <hvopt/problem.h>

/* Work whose `count` results add up over the parts of a sum. */
typedef struct {
    int kind;
    double parameter;
    int64_t in_count; /* at most n */
    const double *in;
    int64_t count;
    double *out;
} hv_task;

/* AIM takes a direction d from the point x of the Hessian, and a `parameter` of 1 or `blocks`
 * lines. RISE takes a t for each line, and gives the slope of f(x + t d) along it less that at 0,
 * for much less than an evaluation costs. The problem may define more kinds. */
enum { HV_TASK_AIM, HV_TASK_RISE, HV_OWN_TASKS };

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

    /* A hint from the running solve: its goal for the gradient's norm, over the first; or 0. */
    double wanted_reduction;

    /* Optional, so that line searches and the preconditioner can serve a whole sum over ranks: they
     * learn what they need through hv_problem_total. A part of a sum leaves the choice of a
     * preconditioner until every rank has moved its Hessian, and then only rank 0 is asked. */
    hv_status (*perform)(void *context, const hv_task *task);
    hv_status (*choose_preconditioner)(void *context, hv_apply_fn *solve);
    int64_t blocks;           /* with `perform`: f is a sum of a function of each, as in blocks.h */
    const double *block_gtol; /* optional: a gradient also passes if each block meets its own */
    hv_problem *sum;          /* of which this is a part, or NULL */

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

/* Performs a task on every part of the problem's sum, or else on the problem alone. */
static inline hv_status hv_problem_total(const hv_problem *problem, hv_task task)
{
    const hv_problem *whole = problem->sum ? problem->sum : problem;
    return whole->perform(whole->context, &task);
}

#endif
