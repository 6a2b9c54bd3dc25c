/* The positions at which a symmetric matrix may be nonzero. */
#ifndef HV_LIB_PATTERN_H
#define HV_LIB_PATTERN_H

#include <hvopt/base.h>

/* Row i holds the columns index[start[i]] < ... < index[start[i + 1] - 1]. Both triangles and the
 * whole diagonal are present. A matrix on the pattern is an array of start[n] numbers. */
typedef struct {
    int64_t n;
    int64_t *start;
    int64_t *index;
} hv_pattern;

/* From positions in any order and either triangle, with repeats allowed. */
hv_pattern *hv_pattern_create(int64_t n, int64_t count, const int64_t *row, const int64_t *column,
                              hv_error *error);
hv_pattern *hv_pattern_copy(const hv_pattern *pattern, hv_error *error);
void hv_pattern_free(hv_pattern *pattern);

bool hv_pattern_equal(const hv_pattern *a, const hv_pattern *b);

/* Where (row, column), which must be present, lies in `index`. */
int64_t hv_pattern_find(const hv_pattern *pattern, int64_t row, int64_t column);

/* out = A v, for the matrix `value` on compressed rows, sorted or not. */
void hv_sparse_multiply(int64_t n, const int64_t *start, const int64_t *index, const double *value,
                        const double *v, double *out);

#endif
