/* A stored m x n Jacobian, and its pattern by columns. */
#ifndef HV_OPERATORS_SQUARES_JACOBIAN_H
#define HV_OPERATORS_SQUARES_JACOBIAN_H

#include <hvopt/base.h>

/* Set m and n, and zero the rest. A row holds a column at most once, in no order. */
typedef struct {
    int64_t m, n;
    int64_t *start, *index; /* compressed rows; NULL if `value` holds all entries, by rows */
    double *value;
    int64_t room; /* in `index` and `value` */
} hv_jacobian;

static inline int64_t hv_jacobian_row(const hv_jacobian *a, int64_t i)
{
    return a->start ? a->start[i] : i * a->n;
}

static inline int64_t hv_jacobian_column(const hv_jacobian *a, int64_t i, int64_t k)
{
    return a->start ? a->index[k] : k - i * a->n;
}

static inline int64_t hv_jacobian_count(const hv_jacobian *a)
{
    return hv_jacobian_row(a, a->m);
}

hv_status hv_jacobian_make_dense(hv_jacobian *a);

/* Checks and copies compressed rows, adding up repeated positions. `value` may be NULL for zeros.
 * `work` has n numbers. */
hv_status hv_jacobian_copy(hv_jacobian *a, const int64_t *start, const int64_t *index,
                           const double *value, int64_t *work, hv_error *error);

/* It keeps m and n. */
void hv_jacobian_release(hv_jacobian *a);

bool hv_jacobian_same_pattern(const hv_jacobian *a, const hv_jacobian *b);

/* out = J v, and out = J'u. */
void hv_jacobian_multiply(const hv_jacobian *a, const double *v, double *out);
void hv_jacobian_multiply_transposed(const hv_jacobian *a, const double *u, double *out);

/* The diagonal of J' diag(weight) J. */
void hv_jacobian_column_squares(const hv_jacobian *a, const double *weight, double *out);

/* Column j has the entries value[place[k]] in the rows row[k], for start[j] <= k < start[j + 1]. */
typedef struct {
    int64_t *start, *row, *place;
} hv_jacobian_columns;

/* Of a sparse matrix, without the rows that have more than `longest` entries. */
hv_status hv_jacobian_columns_create(hv_jacobian_columns *columns, const hv_jacobian *a,
                                     int64_t longest);
void hv_jacobian_columns_release(hv_jacobian_columns *columns);

/* A colour for each column, from 0, so that no row has two columns of one colour. */
hv_status hv_jacobian_colour(const hv_jacobian *a, int64_t *colour, int64_t *count);

#endif
