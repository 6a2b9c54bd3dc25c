/* The quadratic model g'y + y'Hy / 2 as a back end holds it: on a Lanczos basis, where H is
 * tridiagonal, or on the whole space, where it is factorised. A rule for the shift is written once
 * against this. In the model's coordinates the preconditioner is the identity. */
#ifndef HV_LIB_QUADRATIC_H
#define HV_LIB_QUADRATIC_H

#include <hvopt/base.h>

typedef struct hv_quadratic hv_quadratic;

typedef struct {
    /* Whether H + shift I is positive definite. If so, `solve` multiplies x by its inverse. */
    hv_status (*factorize)(void *matrix, double shift, bool *definite);
    hv_status (*solve)(void *matrix, double *x);
    void (*multiply)(void *matrix, const double *x, double *out);
    /* The lowest eigenvalue, to the relative accuracy asked, and a unit eigenvector. */
    hv_status (*leftmost)(void *matrix, double accuracy, double *value, double *vector);
} hv_quadratic_operations;

struct hv_quadratic {
    const hv_quadratic_operations *operations;
    void *matrix;
    int64_t n;
    double norm; /* of H, roughly */
    const double *gradient;
    double gradient_norm;

    double *y;    /* the step, which a rule writes */
    double *work; /* free for a rule to use between calls */

    /* The leftmost eigenpair, once hv_quadratic_leftmost has found it; NaN until then. */
    double eigenvalue;
    double *eigenvector;
};

/* If H + shift I is positive definite, sets y = -inverse(H + shift I) g. */
hv_status hv_quadratic_solve(hv_quadratic *model, double shift, bool *definite);

/* hv_quadratic_solve for a shift that is above -eigenvalue but for rounding: raises *shift by as
 * little as makes the matrix definite. */
hv_status hv_quadratic_solve_above(hv_quadratic *model, double *shift);

/* Finds the leftmost eigenpair, unless it is known, and signs the vector so that g'u <= 0. */
hv_status hv_quadratic_leftmost(hv_quadratic *model, double accuracy);

/* x'Hx. It overwrites `work`. */
double hv_quadratic_curvature(hv_quadratic *model, const double *x);

#endif
