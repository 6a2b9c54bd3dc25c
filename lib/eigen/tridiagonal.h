/* A symmetric tridiagonal matrix that grows a row at a time. A zeroed one is empty. */
#ifndef HV_LIB_TRIDIAGONAL_H
#define HV_LIB_TRIDIAGONAL_H

#include <hvopt/base.h>

typedef struct {
    int size;
    double *diagonal;
    double *coupling; /* coupling[j] joins rows j and j + 1; the last leads out of the matrix */
    double norm;      /* the largest row sum: between one and three times the 2-norm */

    /* Vectors of length `size` for the matrix's user. Growth keeps their content. */
    double *vector[5];

    int room;
    double *pivot, *multiplier, *work; /* the factors of T + shift I, and LAPACK's space */
    int *integers;
} hv_tridiagonal;

hv_status hv_tridiagonal_append(hv_tridiagonal *t, double diagonal, double coupling);
void hv_tridiagonal_release(hv_tridiagonal *t);

/* Whether T + shift I is positive definite. If so, hv_tridiagonal_solve overwrites x with its
 * inverse times x. */
bool hv_tridiagonal_factorize(hv_tridiagonal *t, double shift);
void hv_tridiagonal_solve(const hv_tridiagonal *t, double *x);

void hv_tridiagonal_multiply(const hv_tridiagonal *t, const double *x, double *out);

/* The lowest eigenvalue, and its unit eigenvector. */
double hv_tridiagonal_leftmost(hv_tridiagonal *t, double *vector);

#endif
