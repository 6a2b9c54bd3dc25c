/* A series of solves by conjugate gradients, which finds out whether the preconditioner helps.
 *
 * It evens out the large eigenvalues, but scatters the many small ones that a multiple of I in H
 * makes equal. Either effect can prevail. So solves that run out of products take turns with and
 * without it, and the allowance doubles after each pair. */
#ifndef HV_LIB_STEP_CG_RACE_H
#define HV_LIB_STEP_CG_RACE_H

#include "lib/step/cg.h"

/* Set the first two and zero the rest. */
typedef struct {
    hv_cg cg;
    int64_t allowance;     /* of products, for the next solve */
    bool unpreconditioned; /* the next solve */
    bool solved;           /* the last one ended within its allowance */
} hv_cg_race;

/* As hv_cg_solve, with the allowance for goal.steps. */
hv_status hv_cg_race_solve(hv_cg_race *self, const hv_operator *hessian, const double *g,
                           hv_cg_goal goal, double *d);

#endif
