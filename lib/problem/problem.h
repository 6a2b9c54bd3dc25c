/* The inside of a problem. It counts the calls that it gets. Apart from that a solve leaves it
 * alone: what a solve has to say goes in the arguments of its calls. */
#ifndef HV_LIB_PROBLEM_PROBLEM_H
#define HV_LIB_PROBLEM_PROBLEM_H

#include "lib/box/box.h"
#include "lib/operator.h"
#include "lib/problem/estimator.h"
#include "lib/problem/traits.h"

#include <hvopt/problem.h>

/* How a Hessian will be used. Zeros say nothing. */
typedef struct {
    /* It is the first of a solve. So that solves repeat, it must not depend on earlier ones. */
    bool first;

    /* The solve ends once the gradient has fallen to this share of its first norm. */
    double reduction;

    /* The relative precision of the gradient. */
    double epsilon;

    /* Products may be made more exact: by a few evaluations now, or by one more for each. */
    bool tune;
    bool precise;

    /* The operator needs no preconditioner of its own. */
    bool unpreconditioned;

    /* Newton's equation will be solved to rounding, for a gradient from `correct_gradient`. */
    bool corrected;

    /* What may stand in for it, in a problem made from residuals. */
    hv_approximation approximation;
} hv_hessian_hints;

/* The caller keeps the arrays unchanged for as long as it uses the Hessian. */
typedef struct {
    const double *x;
    const double *gradient; /* at x; NULL if the caller does not have it */
    hv_hessian_hints hints;
} hv_hessian_request;

/* An hv_hessian_fn that sees the whole request, and has a context of its own. */
typedef struct {
    void *context;
    hv_status (*at)(void *context, const hv_hessian_request *request, const hv_operator **hessian);
} hv_hessian_source;

typedef struct {
    int64_t values;
    int64_t gradients;
} hv_calls;

struct hv_problem {
    int64_t n;
    void *context; /* the first argument of every callback, those of the traits included */
    hv_objective_fn objective;
    const hv_estimator *estimator; /* in its place, for a problem that has only values */
    hv_hessian_fn hessian;         /* if NULL, the Hessian comes from `source` */
    hv_hessian_source source;
    hv_product_fn precondition;
    hv_pattern *pattern;
    hv_box *box; /* NULL if no bound is finite */
    const double *start;
    hv_traits traits;

    hv_calls calls; /* since it was made, those for differences included */
    bool in_sum;    /* it is a part of a sum over ranks, and so cannot join another */

    /* When the problem is freed: `release(context)` if it is set, then the arena. */
    void (*release)(void *context);
    hv_arena arena;
};

/* Calls the trait `correct_gradient`, and counts a gradient if it makes one. */
hv_status hv_problem_correct_gradient(hv_problem *problem, const double *x, double allowed,
                                      double *g);

/* hv_problem_hessian for a caller that can say more than x. */
hv_status hv_problem_linearize(hv_problem *problem, const hv_hessian_request *request,
                               const hv_operator **hessian);

#endif
