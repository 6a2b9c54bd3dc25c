/* A symmetric linear operator: a size and a product. All else is an optional extra. */
#ifndef HVOPT_OPERATOR_H
#define HVOPT_OPERATOR_H

#include <hvopt/base.h>

typedef struct hv_operator hv_operator;

/* out = A v. The two arrays do not overlap. */
typedef hv_status (*hv_apply_fn)(void *user, const double *v, double *out);

/* Writes numbers that describe the operator: its diagonal, or its entries. */
typedef hv_status (*hv_fill_fn)(void *user, double *out);

/* `user` goes to `apply`, and to the callbacks of the hv_operator_set_* calls. */
HV_API hv_operator *hv_operator_create(int64_t n, hv_apply_fn apply, void *user, hv_error *error);

/* A symmetric matrix of n x n numbers. The array is borrowed, and may change between solves or
 * within a problem's Hessian callback. */
HV_API hv_operator *hv_operator_dense(int64_t n, const double *value, hv_error *error);

/* A symmetric matrix in compressed rows, with both triangles: row i holds column[k] and value[k]
 * for row_start[i] <= k < row_start[i + 1]. Repeated positions add up. The arrays are borrowed,
 * and the values may change as a dense matrix's may. */
HV_API hv_operator *hv_operator_sparse(int64_t n, const int64_t *row_start, const int64_t *column,
                                       const double *value, hv_error *error);

HV_API void hv_operator_free(hv_operator *op);

HV_API int64_t hv_operator_size(const hv_operator *op);

HV_API hv_status hv_operator_apply(const hv_operator *op, const double *v, double *out);

/* The rest is for an operator from hv_operator_create. A matrix has its diagonal, pattern and
 * entries already, and takes its preconditioner from hv_problem_set_preconditioner. */

/* `solve` gives out = inverse(M) v, for a symmetric positive definite M that resembles A. */
HV_API void hv_operator_set_preconditioner(hv_operator *op, hv_apply_fn solve);

/* `diagonal` writes the n diagonal entries. */
HV_API void hv_operator_set_diagonal(hv_operator *op, hv_fill_fn diagonal);

/* Declares that A is zero off the diagonal, except at the `count` zero-based positions
 * (row[k], column[k]) and their mirror images. The arrays are copied. */
HV_API hv_status hv_operator_set_pattern(hv_operator *op, int64_t count, const int64_t *row,
                                         const int64_t *column, hv_error *error);

/* `entries` writes one number for each declared position, in their order. A number stands for the
 * mirror image too, and repeated positions add up, so declare one triangle. Where no pattern is
 * declared, it writes all n x n entries. */
HV_API void hv_operator_set_entries(hv_operator *op, hv_fill_fn entries);

#endif
