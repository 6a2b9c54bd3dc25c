/* The loops over rows, compiled once for each set of instructions and each precision. */
#include "operators/linear/kernels/row.h"

static void load(const hv_block *block, int64_t count, double scale, const double *x, void *local)
{
    const int64_t run = block->outputs == block->stride ? count * block->outputs : block->outputs;
    for (real *to = local; to < (real *)local + count * block->stride; x += run) {
#pragma omp simd
        for (int64_t k = 0; k < run; k++)
            to[k] = narrowed(scale * x[k]);
        to += run;
        for (int64_t k = block->outputs; k < block->stride; k++)
            *to++ = 0;
    }
}

static void drain(const hv_block *block, int64_t count, double scale, const void *local,
                  double *out)
{
    const int64_t run = block->outputs == block->stride ? count * block->outputs : block->outputs;
    const real *from = local;
    for (const double *end = out + count * block->outputs; out < end; out += run) {
#pragma omp simd
        for (int64_t k = 0; k < run; k++)
            out[k] += scale * from[k];
        from += run + block->stride - block->outputs;
    }
}

/* Calls `function(a, vectors, ...)` with a constant number of vectors, enough for `count`. */
#define WITH_VECTORS(count, function, a, ...)                                                      \
    ((count) <= MEDIUM       ? function(a, 1, __VA_ARGS__)                                         \
     : (count) <= 2 * MEDIUM ? function(a, 2, __VA_ARGS__)                                         \
     : (count) <= 3 * MEDIUM ? function(a, 3, __VA_ARGS__)                                         \
                             : function(a, GROUP, __VA_ARGS__))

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
        WITH_VECTORS(count, dot_outputs, a, block->stride, x + first, dots);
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
        WITH_VECTORS(count, update_outputs, a, block->stride, factors, squares, sum + first);
    }
}

SPECIALISED void gather_rows(const hv_block *block, hv_index_kind kind, double scale, const real *x,
                             const double *wanted, double *z)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, z += rows.outputs) {
        const row a = row_at(&panel, kind, i);
        prefetch_row(&panel, i, rows.end);
        const int64_t outputs = kind == HV_INDEX_NONE ? 1 : rows.outputs;
        const double *want = wanted ? wanted + (i - rows.first) * outputs : NULL;
        if (outputs > 1 && !(want && are_zero(outputs, want)))
            gather_outputs(&rows, a, scale, x, z);
        else if (outputs == 1 && !(want && *want == 0))
            *z +=
                scale * (kind == HV_INDEX_NONE ? dense_dot(a, x) : sparse_dot(a, lead(&panel), x));
    }
}

SPECIALISED void scatter_rows(const hv_block *block, hv_index_kind kind, double scale,
                              const double *u, bool squares, real *sum)
{
    const hv_block rows = *block;
    const hv_panel panel = *block->panel;
    for (int64_t i = rows.first; i < rows.end; i++, u += rows.outputs) {
        const row a = row_at(&panel, kind, i);
        const real factor = narrowed(scale * *u);
        prefetch_row(&panel, i, rows.end);
        if (kind != HV_INDEX_NONE && rows.outputs > 1)
            scatter_outputs(&rows, a, scale, u, squares, sum);
        else if (factor != 0 && kind == HV_INDEX_NONE)
            dense_update(a, factor, squares, sum);
        else if (factor != 0 && rows.cached)
            sparse_update(a, true, 0, factor, squares, sum);
        else if (factor != 0)
            sparse_update(a, false, lead(&panel), factor, squares, sum);
    }
}

/* Calls `function(block, kind, ...)` with the panel's kind of index as a constant. */
#define WITH_KIND(function, block, ...)                                                            \
    ((block)->panel->kind == HV_INDEX_16   ? function(block, HV_INDEX_16, __VA_ARGS__)             \
     : (block)->panel->kind == HV_INDEX_32 ? function(block, HV_INDEX_32, __VA_ARGS__)             \
                                           : function(block, HV_INDEX_NONE, __VA_ARGS__))

static void gather(const hv_block *block, double scale, const void *x, const double *wanted,
                   double *z)
{
    WITH_KIND(gather_rows, block, scale, x, wanted, z);
}

static void scatter(const hv_block *block, double scale, const double *u, void *sum)
{
    WITH_KIND(scatter_rows, block, scale, u, false, sum);
}

static void scatter_squares(const hv_block *block, double scale, const double *u, void *sum)
{
    WITH_KIND(scatter_rows, block, scale, u, true, sum);
}

static void add_outer(const hv_panel *panel, int64_t i, double weight, bool rising, int64_t order,
                      void *gram)
{
    const row a = row_at(panel, HV_INDEX_16, i);
    for (int64_t e = 0; e < a.length; e++) {
        const int64_t column = hv_index_at(a.kind, a.index, e);
        if (column == panel->width)
            break;
        sparse_update(skip(a, rising ? e & -HV_CHUNK : 0), true, 0, (real)weight * a.value[e],
                      false, (real *)gram + column * order);
    }
}

enum { STRIP_SIZE = HV_BATCH_ROWS * HV_STRIP };

SPECIALISED real *in_batch(real *first, uint64_t column)
{
    return first + column / HV_STRIP * STRIP_SIZE + column % HV_STRIP;
}

static void expand(const hv_panel *panel, int64_t i, double factor, double constant,
                   int64_t position, void *batch)
{
    real *first = (real *)batch + position * HV_STRIP;
    for (int64_t column = 0; column <= panel->width; column += HV_STRIP)
        memset(in_batch(first, column), 0, HV_STRIP * sizeof(real));
    const row a = row_at(panel, HV_INDEX_16, i);
    const double *value = panel->segment[i].value;
    for (int64_t e = 0; e < a.length; e += HV_CHUNK) {
        int64_t column[HV_CHUNK];
        prefetch_chunk(skip(a, e), NEAR_AHEAD);
        read_chunk(skip(a, e), column);
        UNROLLED
        for (int k = 0; k < HV_CHUNK; k++)
            *in_batch(first, column[k]) = (real)(factor * value[e + k]);
    }
    *in_batch(first, panel->width) = (real)(factor * constant);
}

/* The part of a tile that fits in registers: TILE_ROWS by two vectors. */
static void add_corner(const real *left, const real *right, int64_t count, int64_t order,
                       double *gram)
{
    wide sum[TILE_ROWS][2] = {{{0}}};
    for (int64_t i = 0; i < count * HV_STRIP; i += HV_STRIP) {
        const wide *across = (const wide *)(right + i);
        UNROLLED
        for (int r = 0; r < TILE_ROWS; r++) {
            sum[r][0] += left[i + r] * across[0];
            sum[r][1] += left[i + r] * across[1];
        }
    }
    real corner[TILE_ROWS][2 * WIDE];
    UNROLLED
    for (int r = 0; r < TILE_ROWS; r++) {
        *(wide *)corner[r] = sum[r][0];
        *(wide *)(corner[r] + WIDE) = sum[r][1];
    }
    for (int r = 0; r < TILE_ROWS; r++)
#pragma omp simd
        for (int k = 0; k < 2 * WIDE; k++)
            gram[r * order + k] += corner[r][k];
}

static void add_tile(const void *batch, int64_t count, int64_t down, int64_t across, int64_t order,
                     double *gram)
{
    const real *left = (const real *)batch + down * STRIP_SIZE;
    const real *right = (const real *)batch + across * STRIP_SIZE;
    double *tile = gram + (down * order + across) * HV_STRIP;
    for (int column = 0; column < HV_STRIP; column += 2 * WIDE)
        for (int r = 0; r < HV_STRIP; r += TILE_ROWS)
            add_corner(left + r, right + column, count, order, tile + r * order + column);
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
