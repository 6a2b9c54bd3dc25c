/* The Cholesky factor of A + shift I, for matrices of one shape. */
#ifndef HV_LIB_CHOLESKY_H
#define HV_LIB_CHOLESKY_H

#include "lib/factor/symmetric.h"

typedef struct hv_cholesky hv_cholesky;

struct hv_cholesky {
    hv_status (*factorize)(hv_cholesky *self, const hv_symmetric *a, double shift, bool *definite);
    hv_status (*solve)(hv_cholesky *self, double *x);
    void (*free)(hv_cholesky *self);

    /* Known from the analysis, before the factor takes any memory. */
    double flops;
    double entries;
};

/* By LAPACK. */
hv_status hv_dense_cholesky(const hv_symmetric *a, hv_cholesky **cholesky);

/* By CHOLMOD, for a matrix on a pattern. HV_ERROR_UNAVAILABLE in a build without it. */
hv_status hv_sparse_cholesky(const hv_symmetric *a, hv_cholesky **cholesky);

#endif
