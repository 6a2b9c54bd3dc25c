/* A linear model's Hessian and its preconditioner, together as an operator. */
#ifndef HV_LINEAR_OPERATOR_H
#define HV_LINEAR_OPERATOR_H

#include "lib/problem/problem.h"
#include "operators/linear/preconditioner/choice.h"

typedef struct {
    hv_operator op;
    hv_hessian hessian;
    hv_preconditioner preconditioner;
    double first_norm; /* of the gradient, in this solve */
} hv_linear_operator;

/* Release it even on failure. It must not be moved, and `arena` must outlive it. */
hv_status hv_linear_operator_create(hv_linear_operator *self, hv_risk *risk, hv_arena *arena);
void hv_linear_operator_release(hv_linear_operator *self);

/* Moves to the point with these margins. */
hv_status hv_linear_operator_move(hv_linear_operator *self, const double *margins,
                                  const hv_hessian_request *request);

/* As `choose` in hv_joint_preconditioner. Zeroed totals mean that these rows are the whole set. */
hv_status hv_linear_operator_precondition(hv_linear_operator *self, hv_totals totals,
                                          hv_apply_fn *solve);

#endif
