/* A dense Cholesky factorisation on OpenMP's threads. */
#ifndef HV_LIB_TILED_H
#define HV_LIB_TILED_H

#include <stdbool.h>

/* As LAPACK's dpotrf on the lower triangle of `a`, stored by columns `stride` apart, except that
 * the upper triangle is spoilt. False if the matrix is not positive definite. */
bool hv_tiled_cholesky(int n, double *a, int stride);

/* x = inverse(L L') x */
void hv_tiled_solve(int n, const double *factor, int stride, double *x);

#endif
