/* The subproblem of a Gauss-Newton step: minimise g'd + d'Hd / 2 over |D d| <= radius, where H
 * stands in for the Hessian and D is as in scaling.h.
 *
 * J'J may be singular, so a factor is of H + ridge N N + shift D D. The ridge starts at the
 * error of J, which keeps that error from leading far along a null direction. It is lowered if it
 * holds back more of the step than that error explains. Where it would be lost in the rounding of
 * J'J, the equations are solved by iterating on J itself. */
#ifndef HV_SOLVERS_AUTO_SQUARES_EQUATIONS_H
#define HV_SOLVERS_AUTO_SQUARES_EQUATIONS_H

#include "lib/step/iterated.h"
#include "solvers/methods/auto/squares/scaling.h"

typedef enum {
    HV_BY_LANCZOS,
    HV_BY_FACTOR,
    HV_BY_ITERATION /* on the operator, with the factor as the preconditioner */
} hv_equations_way;

typedef struct {
    hv_column_scaling scaling;
    double affordable;     /* a step by a factor is taken if it costs no more products than this */
    double highest_ridge;  /* INFINITY until one has had to be lowered */
    hv_iterated *iterated; /* NULL until it is used */
    bool may_assemble;
    bool wants_central; /* the error of J is near to limiting the steps */

    /* At the current point. */
    bool semidefinite;
    bool is_affordable;
    hv_equations_way way;
    double price; /* of a step by a factor, in products; 0 once one has been affordable */
    const hv_operator *hessian;
    hv_squares_facts facts;
    hv_operator scaled; /* inverse(D) H inverse(D), and the ridge unless Lanczos solves */
    double *gradient;   /* inverse(D) g */
    double ridge, matrix_ridge;

    /* Of the last step. */
    double shift, length;
    bool interior; /* the radius did not hold it back */
    bool limited;  /* the ridge did, and the error of J allows no lower one */
} hv_equations;

hv_status hv_equations_start(hv_equations *self, bool may_assemble, hv_run *run);

/* Takes J and its facts at run->current, where the gradient may be zero. */
hv_status hv_equations_measure(hv_equations *self, hv_run *run, hv_approximation approximation);

/* Moves to run->current. */
hv_status hv_equations_prepare(hv_equations *self, hv_run *run, hv_approximation approximation);

/* Fills run->step. Its norm is |D d|. A Krylov solve ends at the relative residual `forcing`. */
hv_status hv_equations_solve(hv_equations *self, hv_run *run, double radius, double forcing);

/* Overwrites x with its solution by the last step's matrix, unless that step was by Lanczos. */
hv_status hv_equations_backsolve(hv_equations *self, hv_run *run, double *x);

#endif
