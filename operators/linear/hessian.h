/* The Hessian A' D A + l2 I, where D holds each row's second derivatives. */
#ifndef HV_LINEAR_HESSIAN_H
#define HV_LINEAR_HESSIAN_H

#include "lib/problem.h"
#include "operators/linear/gram.h"
#include "operators/linear/sweep.h"

/* The kinds of hv_task that tell all that a preconditioner must know of the rows. */
enum { HV_TASK_SURVEY = HV_OWN_TASKS, HV_TASK_MOMENTS, HV_TASK_BLOCK };

/* What the objective and its Hessian share. */
typedef struct {
    hv_layout layout;
    hv_team team;
    const hv_loss *loss;
    hv_examples examples; /* all rows */
    double l2, constant_l2;
    const hv_problem *problem;
    double parts;    /* of the whole set */
    double l2_share; /* its l2 over their number */
    double *work;    /* over the rows, and of no meaning between calls */
} hv_risk;

typedef struct {
    hv_operator op;
    hv_risk *risk;
    const hv_matrix *matrix; /* in the precision that products use at this point */
    double *curvature;       /* as the loss wrote it */
    double *diagonal;        /* of D; the same array unless the loss couples the outputs */
    double total;            /* the trace of D */
    bool has_gram;
    hv_gram gram;
    int64_t products;
    struct hv_preconditioner *preconditioner;
} hv_hessian;

/* Release it even on failure. `arena` must outlive it. */
hv_status hv_hessian_create(hv_hessian *hessian, hv_risk *risk, hv_arena *arena);
void hv_hessian_release(hv_hessian *hessian);

/* Moves to the point with these margins. `brief` says that few products will follow. */
hv_status hv_hessian_move(hv_hessian *hessian, const double *margins, bool brief);

/* A sweep that can take x, in the precision of the products if that can hold it. */
hv_sweep hv_hessian_sweep(const hv_hessian *hessian, const double *x);

/* The cost of a product, in the units of gram.h. */
double hv_product_cost(const hv_hessian *hessian);

static inline hv_examples hv_examples_of(const hv_risk *risk, int64_t first, int64_t end)
{
    hv_examples some = risk->examples;
    some.count = end - first;
    some.target += first;
    some.weight += first;
    return some;
}

/* The penalty on a variable of the layout. */
static inline double hv_penalty(const hv_risk *risk, int64_t variable)
{
    const bool constant = risk->layout.constant != 0 && variable == risk->layout.variables - 1;
    return constant ? risk->constant_l2 : risk->l2;
}

#endif
