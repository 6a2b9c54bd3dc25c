#include "lib/factor/symmetric.h"

#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

static int64_t row_start(const hv_symmetric *a, int64_t i)
{
    return a->pattern ? a->pattern->start[i] : i * a->n;
}

static int64_t column_of(const hv_symmetric *a, int64_t i, int64_t k)
{
    return a->pattern ? a->pattern->index[k] : k - i * a->n;
}

static int64_t place_of(const hv_symmetric *a, int64_t i, int64_t j)
{
    return a->pattern ? hv_pattern_find(a->pattern, i, j) : i * a->n + j;
}

int64_t hv_symmetric_count(const hv_symmetric *a)
{
    return row_start(a, a->n);
}

void hv_symmetric_release(hv_symmetric *a)
{
    hv_pattern_free(a->pattern);
    free(a->value);
    *a = (hv_symmetric){.shape = a->shape + 1};
}

hv_status hv_symmetric_reshape(hv_symmetric *a, int64_t n, hv_pattern *pattern)
{
    hv_symmetric_release(a);
    a->n = n;
    a->pattern = pattern;
    a->value = HV_NEW(double, hv_symmetric_count(a));
    if (a->value)
        return HV_OK;
    hv_symmetric_release(a);
    return HV_ERROR_MEMORY;
}

void hv_symmetric_mirror(hv_symmetric *a)
{
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = row_start(a, i); column_of(a, i, k) < i; k++)
            a->value[place_of(a, column_of(a, i, k), i)] = a->value[k];
}

void hv_symmetric_multiply(const hv_symmetric *a, const double *v, double *out)
{
    if (a->pattern)
        hv_sparse_multiply(a->n, a->pattern->start, a->pattern->index, a->value, v, out);
    else
        hv_dense_multiply(a->n, a->value, v, out);
}

void hv_symmetric_diagonal(const hv_symmetric *a, double *out)
{
    for (int64_t i = 0; i < a->n; i++)
        out[i] = a->value[place_of(a, i, i)];
}

double *hv_symmetric_diagonal_entry(hv_symmetric *a, int64_t i)
{
    return &a->value[place_of(a, i, i)];
}

void hv_symmetric_add_diagonal(hv_symmetric *a, double c, const double *d)
{
    for (int64_t i = 0; i < a->n; i++)
        a->value[place_of(a, i, i)] += c * d[i];
}

void hv_symmetric_magnitudes(const hv_symmetric *a, const double *v, double *out)
{
    for (int64_t i = 0; i < a->n; i++) {
        double sum = 0;
        for (int64_t k = row_start(a, i); k < row_start(a, i + 1); k++)
            sum += fabs(v ? a->value[k] * v[column_of(a, i, k)] : a->value[k]);
        out[i] = sum;
    }
}

void hv_symmetric_scale(hv_symmetric *a, const double *scale)
{
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = row_start(a, i); k < row_start(a, i + 1); k++)
            a->value[k] *= scale[i] * scale[column_of(a, i, k)];
}

void hv_symmetric_unscale(hv_symmetric *a, const double *scale)
{
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = row_start(a, i); k < row_start(a, i + 1); k++)
            a->value[k] /= scale[i] * scale[column_of(a, i, k)];
}
