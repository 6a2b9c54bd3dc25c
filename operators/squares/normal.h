/* The matrix J'WJ of the normal equations, for a stored J and a diagonal W. */
#ifndef HV_OPERATORS_SQUARES_NORMAL_H
#define HV_OPERATORS_SQUARES_NORMAL_H

#include "lib/pattern.h"
#include "operators/squares/jacobian.h"

/* What follows from the pattern of J. A zeroed one is empty. */
typedef struct {
    bool analyzed;
    bool affordable;     /* or else the matrix is too large to form */
    bool partial;        /* a few long rows of J would fill it, and are left out */
    int64_t longest;     /* rows up to this length are kept */
    double flops;        /* of forming it, as many as products would do in the same time */
    hv_pattern *pattern; /* NULL if J is dense */

    hv_jacobian shape; /* the pattern of J that was analysed */
    hv_jacobian_columns columns;
    bool *repeats; /* whether each column has the same rows as the one before */
} hv_normal_matrix;

/* It does nothing if the pattern is the last one. `work` has 2 n numbers. */
hv_status hv_normal_analyze(hv_normal_matrix *self, const hv_jacobian *a, int64_t *work);
void hv_normal_release(hv_normal_matrix *self);

/* Writes both triangles: on the pattern, or else all n x n entries. */
hv_status hv_normal_entries(const hv_normal_matrix *self, const hv_jacobian *a,
                            const double *weight, double *out);

#endif
