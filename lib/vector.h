/* Vectors of length n. Long ones use threads, and the result does not depend on how many. */
#ifndef HV_LIB_VECTOR_H
#define HV_LIB_VECTOR_H

#include <stdbool.h>
#include <stdint.h>

double hv_dot(int64_t n, const double *x, const double *y);

/* The 2-norm, free of overflow and underflow. It is finite only if every entry is. */
double hv_norm(int64_t n, const double *x);
double hv_max_norm(int64_t n, const double *x);

bool hv_is_finite(int64_t n, const double *x);

void hv_zero(int64_t n, double *x);

/* out = x */
void hv_copy(int64_t n, const double *x, double *out);

/* out = a x. Here and below, `out` may be one of the inputs. */
void hv_scale(int64_t n, double a, const double *x, double *out);

/* out = x + a y */
void hv_add(int64_t n, const double *x, double a, const double *y, double *out);

/* out[i] = x[i] y[i] */
void hv_multiply(int64_t n, const double *x, const double *y, double *out);

/* y += a x */
void hv_axpy(int64_t n, double a, const double *x, double *y);

/* y += a x, and then z'y in the same pass; 0 if z is NULL. */
double hv_axpy_dot(int64_t n, double a, const double *x, double *y, const double *z);

/* y += a (weight[0] x[0] + ... + weight[count - 1] x[count - 1]), in one pass over y. */
void hv_combine(int64_t n, double a, int64_t count, const double *weight, double *const *x,
                double *y);

/* out = A v, for an n x n matrix stored by rows. */
void hv_dense_multiply(int64_t n, const double *a, const double *v, double *out);

#endif
