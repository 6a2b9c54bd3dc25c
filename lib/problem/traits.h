/* What a problem declares of itself, beyond its value, gradient and Hessian. A zeroed set of traits
 * declares nothing. */
#ifndef HV_LIB_PROBLEM_TRAITS_H
#define HV_LIB_PROBLEM_TRAITS_H

#include "lib/base/resources.h"
#include "lib/problem/noise.h"
#include "lib/problem/squares.h"

#include <hvopt/operator.h>

/* Slopes of f(x + t d) for much less than an evaluation costs. x must be the point of the last
 * Hessian, and nothing else may be asked of the problem between the two calls. */
typedef struct {
    /* `lines` is 1, or the number of blocks for a line in each. */
    hv_status (*set_line)(void *context, const double *x, const double *d, int64_t lines);

    /* For each line, the slope at t less the slope at 0. */
    hv_status (*slope_change)(void *context, int64_t lines, const double *t, double *change);
} hv_line_oracle;

/* Names an array of `length` numbers that describe the Hessian, and that add up over the parts of
 * a sum. The problem chooses what `kind`, `index` and `given` mean. */
typedef struct {
    int kind;
    int64_t index;
    int64_t length;
    const double *given;
    int64_t given_length; /* at most the problem's size */
} hv_statistic;

/* Supplies the totals of statistics over all parts of a sum. */
typedef struct {
    void *context;
    hv_status (*total)(void *context, hv_statistic which, double *out);
} hv_totals;

/* For a part of a sum over ranks, which can build a preconditioner for the whole sum. */
typedef struct {
    /* This part's share of a statistic. */
    hv_status (*statistic)(void *context, hv_statistic which, double *out);

    /* Called on one part, once all have their Hessian at a new point. It gives NULL, or a solve
     * that takes the context of that part's Hessian. `totals` lasts as long as the Hessian. */
    hv_status (*choose)(void *context, hv_totals totals, hv_apply_fn *solve);
} hv_joint_preconditioner;

/* A request for a first step that the problem finds by means of its own. */
typedef struct {
    const double *x;
    const double *goal; /* for each block, a gradient norm that is small enough */
    hv_resources *resources;
    double *work; /* of the problem's size */
} hv_first_step_request;

typedef struct {
    bool convex;

    /* The gradient is known to be that of f, so a disagreement between them is rounding. */
    bool trusted_gradient;

    /* Moving to a new point takes as long as several products. */
    bool costly_steps;

    /* It calls no code of the caller's that computes, so its threads may be throttled. */
    bool self_contained;

    /* If above 1, f is a sum of independent functions of so many blocks, laid out as in blocks.h.
     */
    int64_t blocks;

    hv_declared_noise noise;
    const hv_line_oracle *lines;
    const hv_joint_preconditioner *joint_preconditioner;
    const hv_squares_oracle *squares; /* such a problem counts its own calls */

    /* Writes a step d that should end near the minimum, if it has one that is cheaper than the
     * Newton steps which it saves. The caller must test it. After HV_GIVE_UP, d is the step
     * so far. */
    hv_status (*first_step)(void *context, const hv_first_step_request *request, double *d,
                            bool *offered);

    /* g is the gradient at x, as evaluated. If the rounding of its sums may be above `allowed`,
     * this computes it again in higher precision. */
    hv_status (*correct_gradient)(void *context, const double *x, double allowed, double *g,
                                  bool *corrected);

    /* The message for a solve in which no step lowers f, if the problem knows a better remedy than
     * checking its derivatives. */
    const char *stall_message;
} hv_traits;

static inline int64_t hv_block_count(const hv_traits *traits)
{
    return traits->blocks > 1 ? traits->blocks : 1;
}

#endif
