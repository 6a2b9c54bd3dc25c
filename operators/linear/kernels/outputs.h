/* Sparse rows with many outputs. An entry meets a row of W, of which GROUP vectors are taken at a
 * time. The time goes in fetching those rows, so they are asked for well ahead. */
#ifndef HV_LINEAR_OUTPUTS_H
#define HV_LINEAR_OUTPUTS_H

#include "operators/linear/kernels/arrays.h"
#include "operators/linear/kernels/row.h"

enum { GROUP = 6, ENTRIES_AHEAD = 24 };

SPECIALISED void prefetch_outputs(row a, int64_t e, int vectors, int64_t stride, const real *x)
{
    const real *later = x + hv_index_at(a.kind, a.index, e + ENTRIES_AHEAD) * stride;
    const int64_t end = (int64_t)vectors * MEDIUM_BYTES;
    UNROLLED
    for (int64_t bytes = 0; bytes < end; bytes += HV_LINE)
        prefetch(later, bytes);
}

SPECIALISED void dot_outputs(row a, int vectors, int64_t stride, bool squares, const real *x,
                             real *z)
{
    medium sum[GROUP] = {{0}};
    for (int64_t e = 0; e < a.length; e++) {
        const medium *weights = (const medium *)(x + hv_index_at(a.kind, a.index, e) * stride);
        const real value = squares ? entry(a, e) * entry(a, e) : entry(a, e);
        prefetch_outputs(a, e, vectors, stride, x);
        UNROLLED
        for (int k = 0; k < vectors; k++)
            sum[k] += value * weights[k];
    }
    UNROLLED
    for (int k = 0; k < vectors; k++)
        ((medium *)z)[k] = sum[k];
}

SPECIALISED void update_outputs(row a, int vectors, int64_t stride, bool squares, const real *u,
                                real *sum)
{
    medium factor[GROUP];
    UNROLLED
    for (int k = 0; k < vectors; k++)
        factor[k] = ((const medium *)u)[k];
    for (int64_t e = 0; e < a.length; e++) {
        medium *sums = (medium *)(sum + hv_index_at(a.kind, a.index, e) * stride);
        const real value = squares ? entry(a, e) * entry(a, e) : entry(a, e);
        prefetch_outputs(a, e, vectors, stride, sum);
        UNROLLED
        for (int k = 0; k < vectors; k++)
            sums[k] += value * factor[k];
    }
}

SPECIALISED bool are_zero(int64_t count, const double *x)
{
    for (int64_t k = 0; k < count; k++)
        if (x[k] != 0)
            return false;
    return true;
}

/* One group of outputs, from `first` on, between the block's scratch and an array over columns. */
typedef struct {
    const hv_block *block;
    hv_index_kind kind;
    hv_value_kind values;
    bool scatters;
    int64_t first;
    const double *wanted;
    real *columns;
} group;

SPECIALISED void run_group(group g, int vectors)
{
    const hv_block rows = *g.block;
    const hv_panel panel = *rows.panel;
    const int64_t most = (int64_t)vectors * MEDIUM;
    const int64_t count = rows.outputs - g.first < most ? rows.outputs - g.first : most;
    for (int64_t i = 0; i < rows.end - rows.first; i++) {
        const row a = row_at(&panel, g.kind, g.values, rows.first + i);
        real *own = (real *)rows.scratch + i * rows.stride + g.first;
        if (g.wanted && are_zero(count, g.wanted + i * rows.outputs + g.first))
            memset(own, 0, g.scatters ? 0 : vectors * sizeof(medium));
        else if (g.scatters)
            update_outputs(a, vectors, rows.stride, rows.squares, own, g.columns + g.first);
        else
            dot_outputs(a, vectors, rows.stride, rows.squares, g.columns + g.first, own);
    }
}

SPECIALISED void run_groups(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                            bool scatters, const double *wanted, real *columns)
{
    for (int64_t first = 0; first < block->outputs; first += (int64_t)GROUP * MEDIUM) {
        const group g = {block, kind, values, scatters, first, wanted, columns};
        WITH_VECTORS((block->outputs - first + MEDIUM - 1) / MEDIUM, GROUP, run_group, g);
    }
}

SPECIALISED void gather_outputs(const hv_block *block, double scale, const real *x,
                                const double *wanted, double *z)
{
    WITH_KINDS(run_groups, block, true, false, wanted, (real *)x);
    drain(block, block->end - block->first, scale, block->scratch, z);
}

SPECIALISED void scatter_outputs(const hv_block *block, double scale, const double *u, real *sum)
{
    load(block, block->end - block->first, scale, u, block->scratch);
    WITH_KINDS(run_groups, block, true, true, u, sum);
}

#endif
