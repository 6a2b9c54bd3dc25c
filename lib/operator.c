#include "lib/operator.h"

#include "lib/base/error.h"

#include <stdlib.h>

hv_operator *hv_operator_create(int64_t n, hv_apply_fn apply, void *user, hv_error *error)
{
    if (n < 1 || !apply) {
        hv_report(error, HV_ERROR_ARGUMENT,
                  "the operator has no size or no product; give n >= 1 and a callback");
        return NULL;
    }
    hv_operator *op = HV_NEW(hv_operator, 1);
    if (!op) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    *op = (hv_operator){.n = n, .context = user, .apply = apply};
    return op;
}

void hv_operator_free(hv_operator *op)
{
    if (!op)
        return;
    hv_pattern_free(op->pattern);
    free(op->positions.slot);
    hv_arena_release(&op->arena);
    free(op);
}

int64_t hv_operator_size(const hv_operator *op)
{
    return op->n;
}

hv_status hv_operator_apply(const hv_operator *op, const double *v, double *out)
{
    return op->apply(op->context, v, out);
}

void hv_operator_set_preconditioner(hv_operator *op, hv_apply_fn solve)
{
    op->precondition = solve;
}

void hv_operator_set_diagonal(hv_operator *op, hv_fill_fn diagonal)
{
    op->diagonal = diagonal;
}

void hv_operator_set_entries(hv_operator *op, hv_fill_fn entries)
{
    op->entries = entries;
}

hv_status hv_operator_set_pattern(hv_operator *op, int64_t count, const int64_t *row,
                                  const int64_t *column, hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    hv_pattern *pattern = hv_pattern_create(op->n, count, row, column, error);
    if (!pattern)
        return error->status;
    int64_t *slot = HV_NEW(int64_t, count);
    if (!slot) {
        hv_pattern_free(pattern);
        return HV_OUT_OF_MEMORY(error);
    }
    /* Of a position and its mirror image, the one in the lower triangle. */
    for (int64_t k = 0; k < count; k++)
        slot[k] = row[k] >= column[k] ? hv_pattern_find(pattern, row[k], column[k])
                                      : hv_pattern_find(pattern, column[k], row[k]);
    hv_pattern_free(op->pattern);
    free(op->positions.slot);
    op->pattern = pattern;
    op->positions.count = count;
    op->positions.slot = slot;
    return HV_OK;
}
