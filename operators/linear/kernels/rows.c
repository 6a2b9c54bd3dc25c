/* The loops over rows, compiled once for each set of instructions and each precision. */
#include "operators/linear/kernels/dense.h"
#include "operators/linear/kernels/outputs.h"
#include "operators/linear/kernels/short.h"
#include "operators/linear/kernels/tiles.h"

SPECIALISED void gather_rows(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                             double scale, const real *x, const double *wanted, double *z)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, z++) {
        prefetch_row(&panel, i, rows.end);
        if (!wanted || wanted[i - rows.first] != 0)
            *z += scale * sparse_dot(row_at(&panel, kind, values, i), lead(&panel), x);
    }
}

SPECIALISED void scatter_rows(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                              double scale, const double *u, bool squares, real *sum)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, u++) {
        const row a = row_at(&panel, kind, values, i);
        const real factor = narrowed(scale * *u);
        prefetch_row(&panel, i, rows.end);
        if (factor != 0 && rows.cached)
            sparse_update(a, true, 0, factor, squares, sum);
        else if (factor != 0)
            sparse_update(a, false, lead(&panel), factor, squares, sum);
    }
}

static void gather(const hv_block *block, double scale, const void *x, const double *wanted,
                   double *z)
{
    if (block->panel->kind == HV_INDEX_NONE)
        gather_dense(block, scale, x, wanted, z);
    else if (block->outputs > 1)
        gather_outputs(block, scale, x, wanted, z);
    else if (block->panel->order)
        WITH_KINDS(gather_short, block, MEETS_DOUBLES, scale, x, wanted, z);
    else
        WITH_KINDS(gather_rows, block, MEETS_DOUBLES, scale, x, wanted, z);
}

SPECIALISED void scatter_one(const hv_block *block, double scale, const double *u, bool squares,
                             real *sum)
{
    if (block->panel->order)
        WITH_KINDS(scatter_short, block, MEETS_DOUBLES, scale, u, squares, sum);
    else
        WITH_KINDS(scatter_rows, block, MEETS_DOUBLES, scale, u, squares, sum);
}

static void scatter(const hv_block *block, double scale, const double *u, void *sum)
{
    if (block->panel->kind == HV_INDEX_NONE)
        scatter_dense(block, scale, u, sum);
    else if (block->outputs > 1)
        scatter_outputs(block, scale, u, sum);
    else if (block->squares)
        scatter_one(block, scale, u, true, sum);
    else
        scatter_one(block, scale, u, false, sum);
}

const hv_kernels HV_KERNELS = {
    .size = sizeof(real),
    .lanes = WIDE,
    .load = load,
    .drain = drain,
    .gather = gather,
    .scatter = scatter,
    .add_outers = add_outers,
    .expand = expand,
    .add_tile = add_tile,
};
