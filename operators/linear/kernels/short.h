/* Short sparse rows with one output, where what a row costs to begin and end is most of the time.
 * They may have half a chunk, and are taken in the panel's `order` by loops with nothing to spare.
 */
#ifndef HV_LINEAR_SHORT_H
#define HV_LINEAR_SHORT_H

#include "operators/linear/kernels/row.h"

/* Lists the rows whose `factor` is not zero, without a branch that could be guessed wrong. */
SPECIALISED int list_rows(const hv_block *block, const double *factor, uint8_t *list)
{
    const int rows = (int)(block->end - block->first);
    if (block->panel->order && rows == HV_BLOCK_ROWS && block->first % HV_BLOCK_ROWS == 0)
        memcpy(list, block->panel->order + block->first, HV_BLOCK_ROWS);
    else
        for (int k = 0; k < rows; k++)
            list[k] = (uint8_t)k;
    int64_t zeros = 0;
    for (int k = 0; factor && k < rows; k++)
        zeros += factor[k] == 0;
    if (zeros == 0)
        return rows;
    int count = 0;
    for (int k = 0; k < rows; k++) {
        const uint8_t i = list[k];
        list[count] = i;
        count += factor[i] != 0;
    }
    return count;
}

/* Out of order, the rows would hide from the processor that they are read as a stream. */
SPECIALISED void prefetch_later_block(row a, int64_t slots)
{
    prefetch(a.index, slots * index_bytes(a.kind));
    if (a.values != HV_ONES)
        prefetch(a.value, slots * hv_value_bytes(a.values));
}

SPECIALISED void gather_short(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                              double scale, const real *x, const double *wanted, double *z)
{
    uint8_t list[HV_BLOCK_ROWS];
    const int count = list_rows(block, wanted, list);
    hv_panel panel = *block->panel;
    const int64_t slots = panel.segment[block->end].slot - panel.segment[block->first].slot;
    panel.segment += block->first;
    for (int k = 0; k < count; k++) {
        row a = row_at(&panel, kind, values, list[k]);
        prefetch_later_block(a, slots);
        narrow sum[2] = {{0}};
        if (a.length & HALF) {
            dot_chunk(a, HALF, x, sum);
            a = skip(a, HALF);
        }
        for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK))
            dot_chunk(a, HV_CHUNK, x, sum);
        z[list[k]] += scale * narrow_sum(sum[0] + sum[1]);
    }
}

SPECIALISED void scatter_short(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                               double scale, const double *u, bool squares, real *sum)
{
    uint8_t list[HV_BLOCK_ROWS];
    const int count = list_rows(block, u, list);
    hv_panel panel = *block->panel;
    panel.segment += block->first;
    const real *from = hidden(sum);
    for (int k = 0; k < count; k++) {
        row a = row_at(&panel, kind, values, list[k]);
        const real factor = narrowed(scale * u[list[k]]);
        if (a.length & HALF) {
            update_chunk(a, HALF, factor, squares, from, sum);
            a = skip(a, HALF);
        }
        for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK))
            update_chunk(a, HV_CHUNK, factor, squares, from, sum);
    }
}

#endif
