/* An assembled symmetric matrix, with both triangles stored. A zeroed one is empty. */
#ifndef HV_LIB_SYMMETRIC_H
#define HV_LIB_SYMMETRIC_H

#include "lib/operator.h"

typedef struct {
    int64_t n;
    hv_pattern *pattern; /* NULL if `value` holds all n x n entries */
    double *value;
    int64_t shape; /* changes whenever the pattern does */
} hv_symmetric;

/* Makes a zero matrix on `pattern`, which it takes over even if it fails. */
hv_status hv_symmetric_reshape(hv_symmetric *a, int64_t n, hv_pattern *pattern);
void hv_symmetric_release(hv_symmetric *a);

int64_t hv_symmetric_count(const hv_symmetric *a);

/* Copies the lower triangle to the upper. */
void hv_symmetric_mirror(hv_symmetric *a);

void hv_symmetric_multiply(const hv_symmetric *a, const double *v, double *out);
void hv_symmetric_diagonal(const hv_symmetric *a, double *out);

/* A += c diag(d) */
void hv_symmetric_add_diagonal(hv_symmetric *a, double c, const double *d);

double *hv_symmetric_diagonal_entry(hv_symmetric *a, int64_t i);

/* out = |A| |v|, entry by entry; v = NULL stands for ones. */
void hv_symmetric_magnitudes(const hv_symmetric *a, const double *v, double *out);

/* A = diag(scale) A diag(scale) */
void hv_symmetric_scale(hv_symmetric *a, const double *scale);

/* Undoes that. */
void hv_symmetric_unscale(hv_symmetric *a, const double *scale);

#endif
