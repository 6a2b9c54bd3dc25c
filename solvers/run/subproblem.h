/* The subproblem at run->current: a rule is applied to the quadratic model, within the bounds if
 * there are any. Methods and checks pose theirs here, and so need know nothing of bounds. */
#ifndef HV_SOLVERS_RUN_SUBPROBLEM_H
#define HV_SOLVERS_RUN_SUBPROBLEM_H

#include "solvers/run/run.h"

/* The model in the variables inverse(S) x. All of it is borrowed. */
typedef struct {
    const hv_operator *hessian; /* S H S; &run->assembled.product if it is stored there */
    const double *scale;        /* S; NULL for I */
    const double *gradient;     /* S g */
    hv_backend *krylov;         /* NULL to solve by the factors of run->assembled */
    bool exact;                 /* as in lib/box/step.h */
} hv_subproblem;

hv_status hv_pose_subproblem(hv_run *run, hv_subproblem subproblem);

/* Fills run->step from the one last posed, in its variables. */
hv_status hv_solve_subproblem(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness);

#endif
