/* Products with a block of a dense panel, read where it lies.
 *
 * The block is a set of lines: its rows, or its columns if it is stored by columns. A product with
 * one output takes the dot product of each line with a vector, or adds up multiples of the lines;
 * which of them is A x and which A' u depends on the order. One with many is a product of matrices,
 * which the BLAS cannot do for us, as it has threads of its own and takes only one precision. */
#ifndef HV_LINEAR_DENSE_H
#define HV_LINEAR_DENSE_H

#include "operators/linear/kernels/real.h"

enum {
    TOGETHER = 4,       /* lines that are read at a time */
    SLAB = 1024,        /* columns in a sum; a longer one would be rough in single precision */
    DENSE_AHEAD = 4096, /* the least bytes by which prefetches run ahead */
    PACKED_HEIGHT = 48, /* the shape of a packed piece of the left matrix */
    PACKED_DEPTH = 128,
    CORNER_HEIGHT = 6, /* and of the piece of the result that is kept in registers */
    CORNER_VECTORS = REGISTERS / 8,
};

typedef struct {
    hv_value_kind values;
    const char *first;
    int64_t count, length;
    int64_t step;  /* from a line to the next, in values */
    int64_t ahead; /* how far to prefetch, in bytes; 0 for not at all */
    bool squares;  /* take the values squared */
} lines;

SPECIALISED bool is_by_rows(const hv_block *block)
{
    return block->panel->column_stride == 1;
}

SPECIALISED lines lines_of(const hv_block *block, hv_value_kind values, bool squares)
{
    const hv_panel *panel = block->panel;
    const int64_t rows = block->end - block->first, size = hv_value_bytes(values);
    const char *first = value_address(values, panel->entries, block->first * panel->row_stride);
    lines a = is_by_rows(block) ? (lines){values, first, rows, panel->width, panel->row_stride}
                                : (lines){values, first, panel->width, rows, panel->column_stride};
    const int64_t groups = DENSE_AHEAD / (TOGETHER * a.length * size + 1) + 1;
    a.ahead = block->cached ? 0 : groups * TOGETHER * a.step * size;
    a.squares = squares;
    return a;
}

SPECIALISED void prefetch_values(lines a, const char *line, int64_t first, int64_t count)
{
    const int64_t end = count * hv_value_bytes(a.values);
    if (a.ahead == 0)
        return;
    UNROLLED
    for (int64_t bytes = 0; bytes < end; bytes += HV_LINE)
        prefetch(value_address(a.values, line, first), a.ahead + bytes);
}

/* Finds up to TOGETHER more lines that are `wanted` and have a `factor`, where those are given.
 * Repeats the last to fill the list. */
SPECIALISED int choose_lines(lines a, const double *wanted, const real *factor, int64_t *next,
                             int64_t *chosen)
{
    int count = 0;
    for (; *next < a.count && count < TOGETHER; ++*next)
        if ((!wanted || wanted[*next] != 0) && (!factor || factor[*next] != 0))
            chosen[count++] = *next;
    for (int l = count; l > 0 && l < TOGETHER; l++)
        chosen[l] = chosen[count - 1];
    return count;
}

/* out[l] += a_l . x, for the lines that are `wanted`. */
SPECIALISED void dot_lines(lines a, const real *x, const double *wanted, real *out)
{
    int64_t next = 0, chosen[TOGETHER];
    for (int count; (count = choose_lines(a, wanted, NULL, &next, chosen)) > 0;) {
        const char *line[TOGETHER];
        wide sum[TOGETHER][2] = {{{0}}};
        real total[TOGETHER];
        UNROLLED
        for (int l = 0; l < TOGETHER; l++)
            line[l] = value_address(a.values, a.first, chosen[l] * a.step);
        int64_t e = 0;
        for (; e + 2 * WIDE <= a.length; e += 2 * WIDE) {
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                prefetch_values(a, line[l], e, 2 * WIDE);
                UNROLLED
                for (int k = 0; k < 2; k++) {
                    const wide value = wide_at(a.values, line[l], e + k * WIDE);
                    const wide other = *(const wide *)(x + e + k * WIDE);
                    sum[l][k] += a.squares ? other * value * value : other * value;
                }
            }
        }
        UNROLLED
        for (int l = 0; l < TOGETHER; l++)
            total[l] = wide_sum(sum[l][0] + sum[l][1]);
        for (; e < a.length; e++) {
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                const real value = (real)value_at(a.values, line[l], e);
                total[l] += (a.squares ? x[e] * value : x[e]) * value;
            }
        }
        for (int l = 0; l < count; l++)
            out[chosen[l]] += total[l];
    }
}

/* sum += u_l a_l, over the lines. */
SPECIALISED void add_lines(lines a, const real *u, real *sum)
{
    int64_t next = 0, chosen[TOGETHER];
    for (int count; (count = choose_lines(a, NULL, u, &next, chosen)) > 0;) {
        const char *line[TOGETHER];
        real factor[TOGETHER];
        UNROLLED
        for (int l = 0; l < TOGETHER; l++) {
            line[l] = value_address(a.values, a.first, chosen[l] * a.step);
            factor[l] = l < count ? u[chosen[l]] : 0;
        }
        int64_t e = 0;
        for (; e + WIDE <= a.length; e += WIDE) {
            wide terms = {0};
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                const wide value = wide_at(a.values, line[l], e);
                prefetch_values(a, line[l], e, WIDE);
                terms += a.squares ? factor[l] * value * value : factor[l] * value;
            }
            *(wide *)(sum + e) += terms;
        }
        for (; e < a.length; e++) {
            real terms = 0;
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                const real value = (real)value_at(a.values, line[l], e);
                terms += (a.squares ? factor[l] * value : factor[l]) * value;
            }
            sum[e] += terms;
        }
    }
}

/* Copies `count` lines from `line`, and of each `length` values from `first`. */
SPECIALISED void pack(lines a, int64_t line, int64_t count, int64_t first, int64_t length,
                      int64_t step, real *packed)
{
    for (int64_t l = line; l < line + count; l++, packed += step) {
        const char *from = value_address(a.values, a.first, l * a.step + first);
        int64_t e = 0;
        for (; e + WIDE <= length; e += WIDE) {
            wide value = wide_at(a.values, from, e);
            if (a.squares)
                value *= value;
            *(wide *)(packed + e) = value;
        }
        for (; e < length; e++) {
            const real value = (real)value_at(a.values, from, e);
            packed[e] = a.squares ? value * value : value;
        }
    }
}

/* A packed piece of a matrix. Its entry (i, j) is at i down + j across. */
typedef struct {
    const real *entries;
    int64_t height, depth, down, across;
} piece;

/* out += left right, for CORNER_HEIGHT rows and `vectors` vectors of outputs. */
SPECIALISED void multiply_corner(piece left, int vectors, int64_t stride, const real *right,
                                 real *out)
{
    wide sum[CORNER_HEIGHT][CORNER_VECTORS] = {{{0}}};
    for (int64_t j = 0; j < left.depth; j++, right += stride) {
        UNROLLED
        for (int i = 0; i < CORNER_HEIGHT; i++) {
            UNROLLED
            for (int k = 0; k < vectors; k++)
                sum[i][k] +=
                    left.entries[i * left.down + j * left.across] * ((const wide *)right)[k];
        }
    }
    UNROLLED
    for (int i = 0; i < CORNER_HEIGHT; i++) {
        UNROLLED
        for (int k = 0; k < vectors; k++)
            if (i < left.height)
                ((wide *)(out + i * stride))[k] += sum[i][k];
    }
}

SPECIALISED void multiply_piece(piece left, int64_t stride, const real *right, real *out)
{
    for (int64_t k = 0; k < stride; k += CORNER_VECTORS * WIDE)
        for (int64_t i = 0; i < left.height; i += CORNER_HEIGHT) {
            const piece rest = {left.entries + i * left.down, left.height - i, left.depth,
                                left.down, left.across};
            WITH_VECTORS((stride - k) / WIDE, CORNER_VECTORS, multiply_corner, rest, stride,
                         right + k, out + i * stride + k);
        }
}

/* out += L right, where L has the lines as its rows if `as_rows`, and else as its columns. */
static inline void multiply_lines(lines a, bool as_rows, int64_t stride, const real *right,
                                  real *out)
{
    const int64_t height = as_rows ? a.count : a.length, depth = as_rows ? a.length : a.count;
    _Alignas(HV_LINE) real packed[PACKED_HEIGHT * PACKED_DEPTH];
    if (height < PACKED_HEIGHT) /* corners read some rows too many */
        memset(packed, 0, sizeof packed);
    for (int64_t i = 0; i < height; i += PACKED_HEIGHT)
        for (int64_t j = 0; j < depth; j += PACKED_DEPTH) {
            const int64_t rows = height - i < PACKED_HEIGHT ? height - i : PACKED_HEIGHT;
            const int64_t columns = depth - j < PACKED_DEPTH ? depth - j : PACKED_DEPTH;
            if (as_rows) {
                pack(a, i, rows, j, columns, PACKED_DEPTH, packed);
                multiply_piece((piece){packed, rows, columns, PACKED_DEPTH, 1}, stride,
                               right + j * stride, out + i * stride);
            } else {
                pack(a, j, columns, i, rows, PACKED_HEIGHT, packed);
                multiply_piece((piece){packed, rows, columns, 1, PACKED_HEIGHT}, stride,
                               right + j * stride, out + i * stride);
            }
        }
}

SPECIALISED void multiply_stored(const hv_block *block, hv_value_kind values, bool transposed,
                                 bool squares, const real *in, const double *wanted, real *out)
{
    const lines a = lines_of(block, values, squares);
    const bool as_rows = is_by_rows(block) != transposed;
    if (block->outputs > 1)
        multiply_lines(a, as_rows, block->stride, in, out);
    else if (as_rows)
        dot_lines(a, in, wanted, out);
    else
        add_lines(a, in, out);
}

/* out += A in, or A' in. */
SPECIALISED void multiply_dense(const hv_block *block, bool transposed, bool squares,
                                const real *in, const double *wanted, real *out)
{
    if (block->panel->values == HV_FLOATS)
        multiply_stored(block, HV_FLOATS, transposed, squares, in, wanted, out);
    else
        multiply_stored(block, HV_DOUBLES, transposed, squares, in, wanted, out);
}

SPECIALISED void gather_dense(const hv_block *block, double scale, const real *x,
                              const double *wanted, double *z)
{
    const int64_t rows = block->end - block->first;
    hv_panel slab = *block->panel;
    hv_block some = *block;
    some.panel = &slab;
    for (int64_t j = 0; j < block->panel->width; j += SLAB) {
        slab.width = block->panel->width - j < SLAB ? block->panel->width - j : SLAB;
        slab.entries = value_address(slab.values, block->panel->entries, j * slab.column_stride);
        memset(block->scratch, 0, (size_t)(rows * block->stride) * sizeof(real));
        multiply_dense(&some, false, false, x + j * block->stride, wanted, block->scratch);
        drain(block, rows, scale, block->scratch, z);
    }
}

SPECIALISED void scatter_dense(const hv_block *block, double scale, const double *u, real *sum)
{
    load(block, block->end - block->first, scale, u, block->scratch);
    if (block->squares)
        multiply_dense(block, true, true, block->scratch, NULL, sum);
    else
        multiply_dense(block, true, false, block->scratch, NULL, sum);
}

#endif
