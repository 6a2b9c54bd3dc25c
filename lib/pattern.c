#include "lib/pattern.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS_PAY = 100000 };

static hv_pattern *allocate(int64_t n, int64_t room, hv_error *error)
{
    hv_pattern *pattern = HV_NEW(hv_pattern, 1);
    if (pattern)
        *pattern = (hv_pattern){n, HV_NEW(int64_t, n + 1), HV_NEW(int64_t, room)};
    if (pattern && pattern->start && pattern->index)
        return pattern;
    hv_pattern_free(pattern);
    (void)HV_OUT_OF_MEMORY(error);
    return NULL;
}

void hv_pattern_free(hv_pattern *pattern)
{
    if (!pattern)
        return;
    free(pattern->start);
    free(pattern->index);
    free(pattern);
}

static hv_status check_positions(int64_t n, int64_t count, const int64_t *row,
                                 const int64_t *column, hv_error *error)
{
    if (count < 0 || (count > 0 && (!row || !column)))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the pattern has no positions to read; give a count and two arrays");
    for (int64_t k = 0; k < count; k++)
        if (row[k] < 0 || row[k] >= n || column[k] < 0 || column[k] >= n)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "position (%" PRId64 ", %" PRId64 ") lies outside a matrix of order "
                           "%" PRId64 "; count rows and columns from 0",
                           row[k], column[k], n);
    return HV_OK;
}

/* Buckets the positions, their mirror images and the diagonal by row, in no order. */
static void bucket(hv_pattern *rows, int64_t count, const int64_t *row, const int64_t *column)
{
    for (int64_t k = 0; k < count; k++) {
        rows->start[row[k]]++;
        rows->start[column[k]]++;
    }
    int64_t end = 0;
    for (int64_t i = 0; i < rows->n; i++) {
        end += rows->start[i] + 1;
        rows->start[i] = end - 1;
        rows->index[end - 1] = i;
    }
    rows->start[rows->n] = end;
    for (int64_t k = 0; k < count; k++) {
        rows->index[--rows->start[row[k]]] = column[k];
        rows->index[--rows->start[column[k]]] = row[k];
    }
}

/* `mark` is zeroed work space of length n. */
static void drop_repeats(hv_pattern *rows, int64_t *mark)
{
    int64_t kept = 0;
    for (int64_t i = 0; i < rows->n; i++) {
        const int64_t first = rows->start[i];
        rows->start[i] = kept;
        for (int64_t k = first; k < rows->start[i + 1]; k++) {
            const int64_t j = rows->index[k];
            if (mark[j] != i + 1)
                rows->index[kept++] = j;
            mark[j] = i + 1;
        }
    }
    rows->start[rows->n] = kept;
}

/* Transposing a symmetric pattern sorts its rows. */
static hv_pattern *sorted(const hv_pattern *rows, int64_t *next, hv_error *error)
{
    hv_pattern *pattern = hv_pattern_copy(rows, error);
    if (!pattern)
        return NULL;
    memcpy(next, rows->start, (size_t)rows->n * sizeof *next);
    for (int64_t i = 0; i < rows->n; i++)
        for (int64_t k = rows->start[i]; k < rows->start[i + 1]; k++)
            pattern->index[next[rows->index[k]]++] = i;
    return pattern;
}

hv_pattern *hv_pattern_create(int64_t n, int64_t count, const int64_t *row, const int64_t *column,
                              hv_error *error)
{
    if (check_positions(n, count, row, column, error) != HV_OK)
        return NULL;
    hv_pattern *rows = allocate(n, n + 2 * count, error);
    int64_t *work = HV_NEW(int64_t, n);
    hv_pattern *pattern = NULL;
    if (rows && work) {
        bucket(rows, count, row, column);
        drop_repeats(rows, work);
        pattern = sorted(rows, work, error);
    } else {
        (void)HV_OUT_OF_MEMORY(error);
    }
    hv_pattern_free(rows);
    free(work);
    return pattern;
}

hv_pattern *hv_pattern_copy(const hv_pattern *pattern, hv_error *error)
{
    const int64_t n = pattern->n;
    hv_pattern *copy = allocate(n, pattern->start[n], error);
    if (copy) {
        memcpy(copy->start, pattern->start, (size_t)(n + 1) * sizeof *copy->start);
        memcpy(copy->index, pattern->index, (size_t)pattern->start[n] * sizeof *copy->index);
    }
    return copy;
}

bool hv_pattern_equal(const hv_pattern *a, const hv_pattern *b)
{
    return a->n == b->n && memcmp(a->start, b->start, (size_t)(a->n + 1) * sizeof *a->start) == 0 &&
           memcmp(a->index, b->index, (size_t)a->start[a->n] * sizeof *a->index) == 0;
}

int64_t hv_pattern_find(const hv_pattern *pattern, int64_t row, int64_t column)
{
    int64_t low = pattern->start[row];
    int64_t high = pattern->start[row + 1] - 1;
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (pattern->index[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void hv_sparse_multiply(int64_t n, const int64_t *start, const int64_t *index, const double *value,
                        const double *v, double *out)
{
#pragma omp parallel for schedule(static) if (start[n] >= THREADS_PAY)
    for (int64_t i = 0; i < n; i++) {
        double sum = 0;
        for (int64_t k = start[i]; k < start[i + 1]; k++)
            sum += value[k] * v[index[k]];
        out[i] = sum;
    }
}
