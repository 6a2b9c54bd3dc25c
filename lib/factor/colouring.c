/* The direct method of Powell and Toint, "On the estimation of sparse Hessian matrices" (1979).
 *
 * A colour is a set of columns that share no row, among the rows of columns not yet coloured: the
 * other rows are known by symmetry. So the product with a colour's indicator holds each of its new
 * entries alone. Long columns go first, which spares all later colours their rows: an arrowhead
 * takes two. Every path on four vertices has three colours, so this is a star colouring. */
#include "lib/factor/colouring.h"

#include "lib/base/error.h"

#include <stdlib.h>

static const int64_t UNCOLOURED = INT64_MAX;

static int64_t length(const hv_pattern *pattern, int64_t j)
{
    return pattern->start[j + 1] - pattern->start[j];
}

/* Longest first, an octave at a time. Columns of about the mean length keep their own order,
 * which is the best one for bands and grids. */
static void order_columns(const hv_pattern *pattern, int64_t *order)
{
    const double mean = (double)pattern->start[pattern->n] / (double)pattern->n;
    int64_t count = 0;
    int64_t upper = INT64_MAX;
    for (int64_t lower = pattern->n / 2; upper > 0; upper = lower, lower /= 2) {
        if ((double)lower < 2 * mean)
            lower = 0;
        for (int64_t j = 0; j < pattern->n; j++)
            if (length(pattern, j) > lower && length(pattern, j) <= upper)
                order[count++] = j;
    }
}

/* `taken[i]` is one more than the last colour that has a column in row i. */
static bool fits(const hv_pattern *pattern, const hv_colouring *colouring, const int64_t *taken,
                 int64_t j)
{
    for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
        const int64_t i = pattern->index[k];
        if (taken[i] > colouring->count && colouring->colour[i] >= colouring->count)
            return false;
    }
    return true;
}

static void colour_in_order(const hv_pattern *pattern, hv_colouring *colouring, int64_t *waiting,
                            int64_t *taken)
{
    for (int64_t j = 0; j < pattern->n; j++)
        colouring->colour[j] = UNCOLOURED;
    for (int64_t left = pattern->n; left > 0; colouring->count++) {
        const int64_t candidates = left;
        left = 0;
        for (int64_t c = 0; c < candidates; c++) {
            const int64_t j = waiting[c];
            if (!fits(pattern, colouring, taken, j)) {
                waiting[left++] = j;
                continue;
            }
            colouring->colour[j] = colouring->count;
            for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++)
                taken[pattern->index[k]] = colouring->count + 1;
        }
    }
}

hv_status hv_colour(const hv_pattern *pattern, hv_colouring *colouring)
{
    free(colouring->colour);
    colouring->colour = HV_NEW(int64_t, pattern->n);
    colouring->count = 0;
    int64_t *work = HV_NEW(int64_t, 2 * pattern->n);
    const bool allocated = work && colouring->colour;
    if (allocated) {
        order_columns(pattern, work);
        colour_in_order(pattern, colouring, work, work + pattern->n);
    }
    free(work);
    return allocated ? HV_OK : HV_ERROR_MEMORY;
}

hv_status hv_assemble_coloured(const hv_operator *op, const hv_colouring *colouring,
                               hv_symmetric *a, double *probe, double *product)
{
    const hv_pattern *pattern = a->pattern;
    const int64_t *colour = colouring->colour;
    for (int64_t c = 0; c < colouring->count; c++) {
        for (int64_t j = 0; j < a->n; j++)
            probe[j] = colour[j] == c;
        HV_TRY(hv_operator_apply(op, probe, product));
        for (int64_t j = 0; j < a->n; j++) {
            for (int64_t k = pattern->start[j]; colour[j] == c && k < pattern->start[j + 1]; k++) {
                const int64_t i = pattern->index[k];
                if (colour[i] >= c)
                    a->value[k] = a->value[hv_pattern_find(pattern, i, j)] = product[i];
            }
        }
    }
    return HV_OK;
}
