/* A back end for a semidefinite Hessian whose assembled matrix is not quite the operator: it leaves
 * out a term of low rank, or rounding has spoilt its smallest eigenvalues. Each shifted system is
 * solved by conjugate gradients on the operator, with the matrix's factor as the preconditioner. */
#ifndef HV_LIB_STEP_ITERATED_H
#define HV_LIB_STEP_ITERATED_H

#include "lib/step/assembled.h"
#include "lib/step/cg.h"

typedef struct {
    hv_backend backend;
    hv_assembled *assembled; /* HV_FACTORABLE, and in the operator's variables */
    const double *mask;      /* of the face that the operator is restricted to; or NULL */

    const hv_operator *hessian;
    hv_quadratic model;
    hv_cg cg;
    double *right_side;
    double shift;
    hv_status status; /* of the last product that could not return one */
} hv_iterated;

/* NULL if memory is short. It needs no `free`, and its model has no leftmost eigenpair. */
hv_iterated *hv_iterated_take(hv_arena *arena, int64_t n, hv_assembled *assembled);

/* Overwrites x with its solution for the last shift. */
hv_status hv_iterated_backsolve(hv_iterated *self, double *x);

#endif
