/* Dense and sparse matrices as operators. */
#include "lib/base/error.h"
#include "lib/operator.h"
#include "lib/vector.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    int64_t n;
    const int64_t *start; /* NULL for a dense matrix */
    const int64_t *column;
    const double *value;
} matrix;

static hv_operator *wrap(matrix a, hv_apply_fn apply, hv_fill_fn diagonal, hv_fill_fn entries,
                         hv_error *error)
{
    hv_operator *op = hv_operator_create(a.n, apply, NULL, error);
    if (!op)
        return NULL;
    matrix *copy = HV_TAKE(&op->arena, matrix, 1);
    if (!copy) {
        hv_operator_free(op);
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    *copy = a;
    op->context = copy;
    op->diagonal = diagonal;
    op->entries = entries;
    op->product_flops = 2 * (a.start ? (double)a.start[a.n] : (double)a.n * (double)a.n);
    op->entries_flops = op->product_flops;
    return op;
}

static hv_status dense_apply(void *context, const double *v, double *out)
{
    const matrix *a = context;
    hv_dense_multiply(a->n, a->value, v, out);
    return HV_OK;
}

static hv_status dense_diagonal(void *context, double *out)
{
    const matrix *a = context;
    for (int64_t i = 0; i < a->n; i++)
        out[i] = a->value[i * a->n + i];
    return HV_OK;
}

static hv_status dense_entries(void *context, double *out)
{
    const matrix *a = context;
    hv_copy(a->n * a->n, a->value, out);
    return HV_OK;
}

hv_operator *hv_operator_dense(int64_t n, const double *value, hv_error *error)
{
    if (!value) {
        hv_report(error, HV_ERROR_ARGUMENT, "the matrix is NULL; give n x n numbers");
        return NULL;
    }
    return wrap((matrix){.n = n, .value = value}, dense_apply, dense_diagonal, dense_entries,
                error);
}

static hv_status sparse_apply(void *context, const double *v, double *out)
{
    const matrix *a = context;
    hv_sparse_multiply(a->n, a->start, a->column, a->value, v, out);
    return HV_OK;
}

static hv_status sparse_diagonal(void *context, double *out)
{
    const matrix *a = context;
    hv_zero(a->n, out);
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            out[i] += a->column[k] == i ? a->value[k] : 0;
    return HV_OK;
}

/* An entry and its mirror image are both declared, and add up: so each gives half. */
static hv_status sparse_entries(void *context, double *out)
{
    const matrix *a = context;
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            out[k] = a->column[k] == i ? a->value[k] : a->value[k] / 2;
    return HV_OK;
}

static hv_status check_rows(const matrix *a, hv_error *error)
{
    if (a->n < 1 || !a->start || !a->column || !a->value)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the matrix has no size or lacks an array; give n >= 1 and all three");
    for (int64_t i = 0; i < a->n; i++)
        if (a->start[0] != 0 || a->start[i + 1] < a->start[i])
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "row_start is wrong at row %" PRId64 "; let it rise from 0", i);
    return HV_OK;
}

static hv_status declare_pattern(hv_operator *op, const matrix *a, hv_error *error)
{
    int64_t *row = HV_NEW(int64_t, a->start[a->n]);
    if (!row)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            row[k] = i;
    const hv_status status = hv_operator_set_pattern(op, a->start[a->n], row, a->column, error);
    free(row);
    return status;
}

hv_operator *hv_operator_sparse(int64_t n, const int64_t *row_start, const int64_t *column,
                                const double *value, hv_error *error)
{
    const matrix a = {n, row_start, column, value};
    if (check_rows(&a, error) != HV_OK)
        return NULL;
    hv_operator *op = wrap(a, sparse_apply, sparse_diagonal, sparse_entries, error);
    if (op && declare_pattern(op, &a, error) != HV_OK) {
        hv_operator_free(op);
        return NULL;
    }
    return op;
}
