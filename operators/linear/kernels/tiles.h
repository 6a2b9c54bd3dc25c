/* The Gram matrix: from the entries of short rows, or from a batch of rows made dense. */
#ifndef HV_LINEAR_TILES_H
#define HV_LINEAR_TILES_H

#include "operators/linear/kernels/short.h"

/* Takes the entries HALF at a time, so that one reading of a column serves as many rows of `gram`.
 * Padding adds to the row and the column that nobody wants. */
SPECIALISED void add_outer(row a, real weight, bool rising, int64_t order, real *gram)
{
    for (row rest = a; rest.length > 0; rest = skip(rest, HALF)) {
        real *to[HALF], factor[HALF];
        UNROLLED
        for (int r = 0; r < HALF; r++) {
            to[r] = gram + hv_index_at(a.kind, rest.index, r) * order;
            factor[r] = weight * entry(rest, r);
        }
        UNROLLED
        for (int e = 0; e < HALF * rising; e++) {
            UNROLLED
            for (int r = 0; r <= e; r++)
                to[r][hv_index_at(a.kind, rest.index, e)] += factor[r] * entry(rest, e);
        }
        for (row other = rising ? skip(rest, HALF) : a; other.length > 0;
             other = skip(other, HALF)) {
            UNROLLED
            for (int e = 0; e < HALF; e++) {
                const int64_t column = hv_index_at(a.kind, other.index, e);
                const real value = entry(other, e);
                real updated[HALF];
                UNROLLED
                for (int r = 0; r < HALF; r++)
                    updated[r] = to[r][column] + factor[r] * value;
                UNROLLED
                for (int r = 0; r < HALF; r++)
                    to[r][column] = updated[r];
            }
        }
    }
}

SPECIALISED void add_outers_of(const hv_block *block, hv_index_kind kind, hv_value_kind values,
                               const double *weight, bool rising, int64_t order, real *gram)
{
    uint8_t list[HV_BLOCK_ROWS];
    const int count = list_rows(block, weight, list);
    for (int k = 0; k < count; k++) {
        const row a = row_at(block->panel, kind, values, block->first + list[k]);
        if (rising)
            add_outer(a, (real)weight[list[k]], true, order, gram);
        else
            add_outer(a, (real)weight[list[k]], false, order, gram);
    }
}

static inline void add_outers(const hv_block *block, const double *weight, bool rising,
                              int64_t order, void *gram)
{
    WITH_VALUES(add_outers_of, block, true, HV_INDEX_16, weight, rising, order, gram);
}

enum { STRIP_SIZE = HV_BATCH_ROWS * HV_STRIP, TILE_ROWS = REGISTERS / 4 };

SPECIALISED real *in_batch(real *first, uint64_t column)
{
    return first + column / HV_STRIP * STRIP_SIZE + column % HV_STRIP;
}

SPECIALISED void expand_sparse(row a, int64_t width, double factor, real *first)
{
    for (int64_t column = 0; column <= width; column += HV_STRIP)
        memset(in_batch(first, column), 0, HV_STRIP * sizeof(real));
    for (; a.length > 0; a = skip(a, HALF)) {
        prefetch_chunk(a, NEAR_AHEAD);
        UNROLLED
        for (int k = 0; k < HALF; k++)
            *in_batch(first, hv_index_at(a.kind, a.index, k)) =
                (real)(factor * value_at(a.values, a.value, k));
    }
}

SPECIALISED void expand_dense(const hv_panel *panel, hv_value_kind values, int64_t i, double factor,
                              real *first)
{
    const char *given = value_address(values, panel->entries, i * panel->row_stride);
    const int64_t width = panel->width, step = panel->column_stride;
    int64_t j = 0;
    for (; step == 1 && j + HV_STRIP <= width; j += HV_STRIP) {
        real *strip = in_batch(first, j);
#pragma omp simd
        for (int k = 0; k < HV_STRIP; k++)
            strip[k] = (real)(factor * value_at(values, given, j + k));
    }
    memset(in_batch(first, width - width % HV_STRIP), 0, HV_STRIP * sizeof(real));
    for (; j < width; j++)
        *in_batch(first, j) = (real)(factor * value_at(values, given, j * step));
}

static inline void expand(const hv_panel *panel, int64_t i, double factor, double constant,
                          int64_t position, void *batch)
{
    real *first = (real *)batch + position * HV_STRIP;
    if (panel->kind == HV_INDEX_NONE && panel->values == HV_FLOATS)
        expand_dense(panel, HV_FLOATS, i, factor, first);
    else if (panel->kind == HV_INDEX_NONE)
        expand_dense(panel, HV_DOUBLES, i, factor, first);
    else if (panel->values == HV_DOUBLES)
        expand_sparse(row_at(panel, HV_INDEX_16, HV_DOUBLES, i), panel->width, factor, first);
    else
        expand_sparse(row_at(panel, HV_INDEX_16, panel->values, i), panel->width, factor, first);
    *in_batch(first, panel->width) = (real)(factor * constant);
}

/* The part of a tile that fits in registers: TILE_ROWS by two vectors. */
static inline void add_corner(const real *left, const real *right, int64_t count, int64_t order,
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

static inline void add_tile(const void *batch, int64_t count, int64_t down, int64_t across,
                            int64_t used, int64_t order, double *gram)
{
    const real *left = (const real *)batch + down * STRIP_SIZE;
    const real *right = (const real *)batch + across * STRIP_SIZE;
    double *tile = gram + (down * order + across) * HV_STRIP;
    for (int column = 0; column < HV_STRIP && across * HV_STRIP + column < used; column += 2 * WIDE)
        for (int r = 0;
             r < HV_STRIP && down * HV_STRIP + r < used && (down < across || r < column + 2 * WIDE);
             r += TILE_ROWS)
            add_corner(left + r, right + column, count, order, tile + r * order + column);
}

#endif
