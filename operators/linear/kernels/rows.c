/* The loops over rows, compiled once for each set of instructions and each precision. */
#include "operators/linear/kernels/dense.h"
#include "operators/linear/kernels/tiles.h"

enum { GROUPED = GROUP * MEDIUM };

SPECIALISED bool are_zero(int64_t count, const double *x)
{
    for (int64_t k = 0; k < count; k++)
        if (x[k] != 0)
            return false;
    return true;
}

SPECIALISED void gather_outputs(const hv_block *block, row a, double scale, const real *x,
                                double *z)
{
    for (int64_t first = 0; first < block->outputs; first += GROUPED) {
        const int count =
            block->outputs - first < GROUPED ? (int)(block->outputs - first) : GROUPED;
        real dots[GROUPED];
        WITH_VECTORS((count + MEDIUM - 1) / MEDIUM, GROUP, dot_outputs, a, block->stride, x + first,
                     dots);
        for (int k = 0; k < count; k++)
            z[first + k] += scale * dots[k];
    }
}

SPECIALISED void scatter_outputs(const hv_block *block, row a, double scale, const double *u,
                                 bool squares, real *sum)
{
    for (int64_t first = 0; first < block->outputs; first += GROUPED) {
        const int count =
            block->outputs - first < GROUPED ? (int)(block->outputs - first) : GROUPED;
        if (are_zero(count, u + first))
            continue;
        real factors[GROUPED] = {0};
        for (int k = 0; k < count; k++)
            factors[k] = narrowed(scale * u[first + k]);
        WITH_VECTORS((count + MEDIUM - 1) / MEDIUM, GROUP, update_outputs, a, block->stride,
                     factors, squares, sum + first);
    }
}

SPECIALISED void gather_rows(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                             double scale, const real *x, const double *wanted, double *z)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, z += rows.outputs) {
        const row a = row_at(&panel, kind, values, i);
        prefetch_row(&panel, i, rows.end);
        const double *want = wanted ? wanted + (i - rows.first) * rows.outputs : NULL;
        if (rows.outputs > 1 && !(want && are_zero(rows.outputs, want)))
            gather_outputs(&rows, a, scale, x, z);
        else if (rows.outputs == 1 && !(want && *want == 0))
            *z += scale * sparse_dot(a, lead(&panel), x);
    }
}

SPECIALISED void scatter_rows(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                              double scale, const double *u, bool squares, real *sum)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, u += rows.outputs) {
        const row a = row_at(&panel, kind, values, i);
        const real factor = narrowed(scale * *u);
        prefetch_row(&panel, i, rows.end);
        if (rows.outputs > 1)
            scatter_outputs(&rows, a, scale, u, squares, sum);
        else if (factor != 0 && rows.cached)
            sparse_update(a, true, 0, factor, squares, sum);
        else if (factor != 0)
            sparse_update(a, false, lead(&panel), factor, squares, sum);
    }
}

/* Calls `function(block, kind, values, ...)` with the kinds of a sparse panel as constants. Single
 * precision is never given one that has doubles. */
#define WITH_KINDS(function, block, ...)                                                           \
    ((block)->panel->kind == HV_INDEX_16 ? WITH_VALUES(function, block, HV_INDEX_16, __VA_ARGS__)  \
                                         : WITH_VALUES(function, block, HV_INDEX_32, __VA_ARGS__))
#define WITH_VALUES(function, block, kind, ...)                                                    \
    ((block)->panel->values == HV_ONES ? function(block, kind, HV_ONES, __VA_ARGS__)               \
     : REALS == HV_FLOATS || (block)->panel->values == HV_FLOATS                                   \
         ? function(block, kind, HV_FLOATS, __VA_ARGS__)                                           \
         : function(block, kind, HV_DOUBLES, __VA_ARGS__))

static void gather(const hv_block *block, double scale, const void *x, const double *wanted,
                   double *z)
{
    if (block->panel->kind == HV_INDEX_NONE)
        gather_dense(block, scale, x, wanted, z);
    else
        WITH_KINDS(gather_rows, block, scale, x, wanted, z);
}

static void scatter(const hv_block *block, double scale, const double *u, void *sum)
{
    if (block->panel->kind == HV_INDEX_NONE)
        scatter_dense(block, scale, u, false, sum);
    else
        WITH_KINDS(scatter_rows, block, scale, u, false, sum);
}

static void scatter_squares(const hv_block *block, double scale, const double *u, void *sum)
{
    if (block->panel->kind == HV_INDEX_NONE)
        scatter_dense(block, scale, u, true, sum);
    else
        WITH_KINDS(scatter_rows, block, scale, u, true, sum);
}

SPECIALISED void add_outer_of(row a, int64_t width, real weight, bool rising, int64_t order,
                              real *gram)
{
    for (int64_t e = 0; e < a.length; e++) {
        const int64_t column = hv_index_at(a.kind, a.index, e);
        if (column == width)
            break;
        sparse_update(skip(a, rising ? e & -HV_CHUNK : 0), true, 0, weight * entry(a, e), false,
                      gram + column * order);
    }
}

static void add_outer(const hv_panel *panel, int64_t i, double weight, bool rising, int64_t order,
                      void *gram)
{
    const int64_t width = panel->width;
    if (panel->values == HV_ONES)
        add_outer_of(row_at(panel, HV_INDEX_16, HV_ONES, i), width, (real)weight, rising, order,
                     gram);
    else if (panel->values == HV_FLOATS)
        add_outer_of(row_at(panel, HV_INDEX_16, HV_FLOATS, i), width, (real)weight, rising, order,
                     gram);
    else
        add_outer_of(row_at(panel, HV_INDEX_16, HV_DOUBLES, i), width, (real)weight, rising, order,
                     gram);
}

const hv_kernels HV_KERNELS = {
    .size = sizeof(real),
    .lanes = WIDE,
    .load = load,
    .drain = drain,
    .gather = gather,
    .scatter = scatter,
    .scatter_squares = scatter_squares,
    .add_outer = add_outer,
    .expand = expand,
    .add_tile = add_tile,
};
