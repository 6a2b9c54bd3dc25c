#include "operators/squares/jacobian.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/pattern.h"
#include "lib/vector.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

void hv_jacobian_release(hv_jacobian *a)
{
    free(a->start);
    free(a->index);
    free(a->value);
    *a = (hv_jacobian){.m = a->m, .n = a->n};
}

hv_status hv_jacobian_make_dense(hv_jacobian *a)
{
    if (a->value && !a->start)
        return HV_OK;
    hv_jacobian_release(a);
    a->value = hv_allocate(a->m, (size_t)a->n * sizeof(double));
    return a->value ? HV_OK : HV_ERROR_MEMORY;
}

static hv_status make_room(hv_jacobian *a, int64_t count)
{
    if (a->start && a->room >= count)
        return HV_OK;
    hv_jacobian_release(a);
    a->start = HV_NEW(int64_t, a->m + 1);
    a->index = HV_NEW(int64_t, count);
    a->value = HV_NEW(double, count);
    a->room = count;
    if (a->start && a->index && a->value)
        return HV_OK;
    hv_jacobian_release(a);
    return HV_ERROR_MEMORY;
}

static hv_status check_rows(const hv_jacobian *a, const int64_t *start, const int64_t *index,
                            hv_error *error)
{
    if (!start || start[0] != 0 || (!index && start[a->m] > 0))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the Jacobian has no rows to read; give row starts from 0, and columns");
    for (int64_t i = 0; i < a->m; i++)
        if (start[i + 1] < start[i])
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "row %" PRId64 " of the Jacobian ends before it starts; give row starts "
                           "that never fall",
                           i);
    for (int64_t k = 0; index && k < start[a->m]; k++)
        if (index[k] < 0 || index[k] >= a->n)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "the Jacobian has an entry in column %" PRId64 " of %" PRId64
                           "; count columns from 0",
                           index[k], a->n);
    return HV_OK;
}

hv_status hv_jacobian_copy(hv_jacobian *a, const int64_t *start, const int64_t *index,
                           const double *value, int64_t *work, hv_error *error)
{
    HV_TRY(check_rows(a, start, index, error));
    if (make_room(a, start[a->m]) != HV_OK)
        return HV_OUT_OF_MEMORY(error);
    int64_t *last_place = work, count = 0;
    for (int64_t j = 0; j < a->n; j++)
        last_place[j] = -1;
    for (int64_t i = 0; i < a->m; i++) {
        for (int64_t k = start[i]; index && k < start[i + 1]; k++) {
            const int64_t j = index[k];
            if (last_place[j] < a->start[i]) {
                a->index[count] = j;
                a->value[count] = 0;
                last_place[j] = count++;
            }
            a->value[last_place[j]] += value ? value[k] : 0;
        }
        a->start[i + 1] = count;
    }
    return HV_OK;
}

bool hv_jacobian_same_pattern(const hv_jacobian *a, const hv_jacobian *b)
{
    if (!a->start || !b->start)
        return a->start == b->start;
    return memcmp(a->start, b->start, (size_t)(a->m + 1) * sizeof *a->start) == 0 &&
           memcmp(a->index, b->index, (size_t)a->start[a->m] * sizeof *a->index) == 0;
}

void hv_jacobian_multiply(const hv_jacobian *a, const double *v, double *out)
{
    if (a->start) {
        hv_sparse_multiply(a->m, a->start, a->index, a->value, v, out);
        return;
    }
    for (int64_t i = 0; i < a->m; i++) {
        const double *row = a->value + i * a->n;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t j = 0; j < a->n; j++)
            sum += row[j] * v[j];
        out[i] = sum;
    }
}

void hv_jacobian_multiply_transposed(const hv_jacobian *a, const double *u, double *restrict out)
{
    hv_zero(a->n, out);
    for (int64_t i = 0; i < a->m; i++)
        for (int64_t k = hv_jacobian_row(a, i); k < hv_jacobian_row(a, i + 1); k++)
            out[hv_jacobian_column(a, i, k)] += u[i] * a->value[k];
}

void hv_jacobian_column_squares(const hv_jacobian *a, const double *weight, double *restrict out)
{
    hv_zero(a->n, out);
    for (int64_t i = 0; i < a->m; i++)
        for (int64_t k = hv_jacobian_row(a, i); k < hv_jacobian_row(a, i + 1); k++)
            out[hv_jacobian_column(a, i, k)] += weight[i] * a->value[k] * a->value[k];
}

void hv_jacobian_columns_release(hv_jacobian_columns *columns)
{
    free(columns->start);
    free(columns->row);
    free(columns->place);
    *columns = (hv_jacobian_columns){0};
}

hv_status hv_jacobian_columns_create(hv_jacobian_columns *columns, const hv_jacobian *a,
                                     int64_t longest)
{
    const int64_t count = a->start[a->m];
    *columns = (hv_jacobian_columns){HV_NEW(int64_t, a->n + 2), HV_NEW(int64_t, count),
                                     HV_NEW(int64_t, count)};
    if (!columns->start || !columns->row || !columns->place) {
        hv_jacobian_columns_release(columns);
        return HV_ERROR_MEMORY;
    }
    /* next[j] runs from the start of column j to its end, which is start[j + 1]. */
    int64_t *next = columns->start + 1;
    for (int64_t i = 0; i < a->m; i++)
        for (int64_t k = a->start[i];
             k < a->start[i + 1] && a->start[i + 1] - a->start[i] <= longest; k++)
            next[a->index[k] + 1]++;
    for (int64_t j = 0; j < a->n; j++)
        next[j + 1] += next[j];
    for (int64_t i = 0; i < a->m; i++)
        for (int64_t k = a->start[i];
             k < a->start[i + 1] && a->start[i + 1] - a->start[i] <= longest; k++) {
            const int64_t at = next[a->index[k]]++;
            columns->row[at] = i;
            columns->place[at] = k;
        }
    return HV_OK;
}

/* Each column in turn takes the first colour that no earlier neighbour has (Curtis, Powell and
 * Reid). taken_for[c] is 1 + the last column that could not have the colour c. */
static int64_t colour_greedily(const hv_jacobian *a, const hv_jacobian_columns *columns,
                               int64_t *taken_for, int64_t *colour)
{
    int64_t count = 0;
    for (int64_t j = 0; j < a->n; j++) {
        for (int64_t at = columns->start[j]; at < columns->start[j + 1]; at++)
            for (int64_t k = a->start[columns->row[at]]; k < a->start[columns->row[at] + 1]; k++)
                if (a->index[k] < j)
                    taken_for[colour[a->index[k]]] = j + 1;
        for (colour[j] = 0; taken_for[colour[j]] == j + 1;)
            colour[j]++;
        count += colour[j] == count;
    }
    return count;
}

hv_status hv_jacobian_colour(const hv_jacobian *a, int64_t *colour, int64_t *count)
{
    bool full_row = !a->start;
    for (int64_t i = 0; i < a->m && !full_row; i++)
        full_row = a->start[i + 1] - a->start[i] == a->n;
    if (full_row) {
        for (int64_t j = 0; j < a->n; j++)
            colour[j] = j;
        *count = a->n;
        return HV_OK;
    }
    hv_jacobian_columns columns;
    HV_TRY(hv_jacobian_columns_create(&columns, a, a->n));
    int64_t *taken_for = HV_NEW(int64_t, a->n);
    if (taken_for)
        *count = colour_greedily(a, &columns, taken_for, colour);
    const hv_status status = taken_for ? HV_OK : HV_ERROR_MEMORY;
    free(taken_for);
    hv_jacobian_columns_release(&columns);
    return status;
}
