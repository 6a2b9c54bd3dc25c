/* The penalised empirical risk: what the objective, its lines and its Hessian share. */
#ifndef HV_LINEAR_RISK_H
#define HV_LINEAR_RISK_H

#include "lib/blocks.h"
#include "operators/linear/sweep.h"

typedef struct {
    hv_layout layout;
    hv_team team;
    const hv_loss *loss;
    hv_examples examples; /* all rows */
    bool quadratic;       /* the loss is, so the Hessian is the same at all points */
    bool hinge;           /* the loss is the squared hinge */
    double l2, constant_l2;
    double parts;    /* of the whole set */
    int64_t part;    /* which of them these rows are */
    double l2_share; /* the whole set's l2, over `parts` */
    double *work;    /* over the rows, and of no meaning between calls */
} hv_risk;

/* Whether a row's second derivatives join different outputs, as softmax's do. */
static inline bool hv_couples_outputs(const hv_risk *risk)
{
    return risk->loss->diagonal != NULL;
}

/* How many different blocks the Hessian has on its diagonal. The outputs share one, or have one
 * each. */
static inline int64_t hv_distinct_blocks(const hv_risk *risk)
{
    return risk->quadratic && risk->examples.many_targets ? 1 : risk->layout.outputs;
}

static inline hv_examples hv_examples_of(const hv_risk *risk, int64_t first, int64_t end)
{
    hv_examples some = risk->examples;
    some.count = end - first;
    some.target += first * (some.many_targets ? some.outputs : 1);
    some.weight += first;
    return some;
}

/* The penalty on a variable of the layout. */
static inline double hv_penalty(const hv_risk *risk, int64_t variable)
{
    const bool constant = risk->layout.constant != 0 && variable == risk->layout.variables - 1;
    return constant ? risk->constant_l2 : risk->l2;
}

/* Whether the variables outnumber so many rows, so that the Hessian is mostly the penalty. */
static inline bool hv_is_wide(const hv_risk *risk, double rows)
{
    return (double)risk->layout.variables > rows;
}

/* One pass at x, which leaves the losses' slopes in `work`. It writes x's margins unless they are
 * `known`, and whichever of the losses' sum and the objective's gradient is not NULL. */
hv_status hv_risk_evaluate(hv_risk *risk, const double *x, bool known, double *margins,
                           double *losses, double *g);

/* For each block, the sum of l2 x[j]^2, with each variable's own l2. */
void hv_penalty_square(const hv_risk *risk, hv_blocks blocks, const double *x, double *out);

#endif
