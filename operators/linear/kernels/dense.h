/* Products with a block of a dense panel, read where it lies.
 *
 * The block is a set of lines: its rows, or its columns if it is stored by columns. A product takes
 * the dot product of each line with a vector, or adds up multiples of the lines; which of them is
 * A x and which A' u depends on the order. The BLAS cannot do this for us, as it has threads of its
 * own and takes only one precision. Vectors run along the lines, so none is wasted on few outputs.
 */
#ifndef HV_LINEAR_DENSE_H
#define HV_LINEAR_DENSE_H

#include "operators/linear/kernels/arrays.h"

enum {
    TOGETHER = 4,                 /* lines that are read at a time */
    OUTPUTS = 3 * REGISTERS / 16, /* and outputs that they serve */
    SLAB = 1024,        /* columns at a time; a longer sum would be rough in single precision */
    THIN_SLAB = 128,    /* the same, for long columns that many outputs must find in the cache */
    DENSE_AHEAD = 4096, /* the least bytes by which prefetches run ahead */
};

/* A few lines. The last is repeated to fill the list. */
typedef struct {
    hv_value_kind values;
    bool squares; /* take the values squared */
    int count;
    int64_t number[TOGETHER];
    const char *first[TOGETHER];
    int64_t length, stride;
    int64_t ahead; /* how far to prefetch, in bytes; 0 for not at all */
} lines;

SPECIALISED wide wide_of(const lines *a, int l, int64_t e)
{
    wide value = wide_at(a->values, a->first[l], e);
    if (a->squares)
        value *= value;
    return value;
}

SPECIALISED real real_of(const lines *a, int l, int64_t e)
{
    const real value = (real)value_at(a->values, a->first[l], e);
    return a->squares ? value * value : value;
}

SPECIALISED void prefetch_lines(const lines *a, int64_t e)
{
    if (a->ahead == 0)
        return;
    UNROLLED
    for (int l = 0; l < TOGETHER; l++) {
        prefetch(value_address(a->values, a->first[l], e), a->ahead);
        if (LINE * hv_value_bytes(a->values) > HV_LINE)
            prefetch(value_address(a->values, a->first[l], e), a->ahead + HV_LINE);
    }
}

/* out[l] += a_l . x, for `group` outputs. */
SPECIALISED void dot_lines(const lines *a, int group, const real *x, real *out)
{
    wide sum[TOGETHER][OUTPUTS] = {{{0}}};
    int64_t e = 0;
    for (; e + LINE <= a->length; e += LINE, x += LINE * a->stride) {
        prefetch_lines(a, e);
        UNROLLED
        for (int v = 0; v < LINE; v += WIDE) {
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                const wide value = in_register(wide_of(a, l, e + v));
                UNROLLED
                for (int k = 0; k < group; k++) /* one output spreads its sums, to hide latency */
                    sum[l][group == 1 ? v / WIDE % 2 : k] +=
                        value * *(const wide *)(x + (int64_t)k * LINE + v);
            }
        }
    }
    real total[TOGETHER][OUTPUTS];
    UNROLLED
    for (int l = 0; l < TOGETHER; l++) {
        if (group == 1)
            sum[l][0] += sum[l][1];
        UNROLLED
        for (int k = 0; k < group; k++)
            total[l][k] = wide_sum(sum[l][k]);
        for (int64_t rest = 0; e + rest < a->length; rest++) {
            UNROLLED
            for (int k = 0; k < group; k++)
                total[l][k] += real_of(a, l, e + rest) * x[(int64_t)k * LINE + rest];
        }
        UNROLLED
        for (int k = 0; k < group; k++)
            if (l < a->count)
                out[place_of(a->number[l], a->stride) + (int64_t)k * LINE] += total[l][k];
    }
}

/* sum += u_l a_l over the lines, for `group` outputs. */
SPECIALISED void add_lines(const lines *a, int group, const real *u, real *sum)
{
    real factor[TOGETHER][OUTPUTS];
    UNROLLED
    for (int l = 0; l < TOGETHER; l++) {
        UNROLLED
        for (int k = 0; k < group; k++)
            factor[l][k] =
                l < a->count ? u[place_of(a->number[l], a->stride) + (int64_t)k * LINE] : 0;
    }
    int64_t e = 0;
    for (; e + LINE <= a->length; e += LINE, sum += LINE * a->stride) {
        prefetch_lines(a, e);
        UNROLLED
        for (int v = 0; v < LINE; v += WIDE) {
            wide updated[OUTPUTS];
            UNROLLED
            for (int k = 0; k < group; k++)
                updated[k] = *(wide *)(sum + (int64_t)k * LINE + v);
            UNROLLED
            for (int l = 0; l < TOGETHER; l++) {
                const wide value = in_register(wide_of(a, l, e + v));
                UNROLLED
                for (int k = 0; k < group; k++)
                    updated[k] += factor[l][k] * value;
            }
            UNROLLED
            for (int k = 0; k < group; k++)
                *(wide *)(sum + (int64_t)k * LINE + v) = updated[k];
        }
    }
    for (int64_t rest = 0; e + rest < a->length; rest++) {
        UNROLLED
        for (int k = 0; k < group; k++) {
            real terms = 0;
            UNROLLED
            for (int l = 0; l < TOGETHER; l++)
                terms += factor[l][k] * real_of(a, l, e + rest);
            sum[(int64_t)k * LINE + rest] += terms;
        }
    }
}

/* One product with some columns of a block: out += A in, or A' in. */
typedef struct {
    const char *first;
    int64_t count, length, step; /* of the lines */
    int64_t outputs, stride;
    bool dots, cached;
    const double *needed; /* for one output, or NULL: a line can be left out where this is zero */
    const real *in;
    real *out;
} product;

/* Takes up to TOGETHER more lines, and tells whether there were any. */
SPECIALISED bool take_lines(const product *p, int64_t *next, lines *a)
{
    for (a->count = 0; *next < p->count && a->count < TOGETHER; ++*next)
        if (!p->needed || p->needed[*next] != 0)
            a->number[a->count++] = *next;
    if (a->count == 0)
        return false;
    UNROLLED
    for (int l = 0; l < TOGETHER; l++) {
        a->number[l] = a->number[l < a->count ? l : 0];
        a->first[l] = value_address(a->values, p->first, a->number[l] * p->step);
    }
    return true;
}

/* Each group of outputs reads all the lines, and prefetches its share of those that come next. */
SPECIALISED void multiply_lines(const product *p, hv_value_kind values, bool squares)
{
    const int64_t size = hv_value_bytes(values), most = squares ? 1 : OUTPUTS;
    const int64_t groups = (p->outputs + most - 1) / most;
    const int64_t later =
        groups > 1 ? p->count : (DENSE_AHEAD / (TOGETHER * p->length * size) + 1) * TOGETHER;
    lines a = {values, squares, .length = p->length, .stride = p->stride};
    for (int64_t g = 0; g < groups; g++) {
        const int64_t first = p->outputs * g / groups,
                      count = p->outputs * (g + 1) / groups - first;
        const real *in = p->in + first * LINE;
        real *out = p->out + first * LINE;
        for (int64_t next = 0, turn = 0; take_lines(p, &next, &a);
             turn = turn + 1 < groups ? turn + 1 : 0) {
            a.ahead = p->cached || turn != g ? 0 : later * p->step * size;
            if (p->dots)
                WITH_VECTORS(squares ? 1 : count, OUTPUTS, dot_lines, &a, in, out);
            else
                WITH_VECTORS(squares ? 1 : count, OUTPUTS, add_lines, &a, in, out);
        }
    }
}

static inline void multiply_slab(const hv_block *block, int64_t column, int64_t columns,
                                 bool transposed, product p)
{
    const hv_panel *panel = block->panel;
    const bool by_rows = panel->column_stride == 1;
    const int64_t rows = block->end - block->first;
    p.first = value_address(panel->values, panel->entries,
                            block->first * panel->row_stride + column * panel->column_stride);
    p.count = by_rows ? rows : columns;
    p.length = by_rows ? columns : rows;
    p.step = by_rows ? panel->row_stride : panel->column_stride;
    p.outputs = block->outputs;
    p.stride = block->stride;
    p.dots = by_rows != transposed;
    p.cached = block->cached;
    p.needed = by_rows && block->outputs == 1 ? p.needed : NULL;
    const bool floats = !MEETS_DOUBLES || panel->values == HV_FLOATS;
    if (block->squares && floats)
        multiply_lines(&p, HV_FLOATS, true);
    else if (block->squares)
        multiply_lines(&p, HV_DOUBLES, true);
    else if (floats)
        multiply_lines(&p, HV_FLOATS, false);
    else
        multiply_lines(&p, HV_DOUBLES, false);
}

SPECIALISED int64_t slab_width(const hv_block *block, int64_t column)
{
    const int64_t most = block->panel->column_stride != 1 && block->outputs > 1 ? THIN_SLAB : SLAB;
    return block->panel->width - column < most ? block->panel->width - column : most;
}

SPECIALISED void gather_dense(const hv_block *block, double scale, const real *x,
                              const double *wanted, double *z)
{
    const int64_t rows = block->end - block->first, width = block->panel->width;
    for (int64_t j = 0; j < width;) {
        memset(block->scratch, 0,
               (size_t)(((rows + LINE - 1) & -LINE) * block->stride) * sizeof(real));
        do {
            multiply_slab(
                block, j, slab_width(block, j), false,
                (product){.needed = wanted, .in = x + j * block->stride, .out = block->scratch});
            j += slab_width(block, j);
        } while (j < width && j % SLAB != 0);
        drain(block, rows, scale, block->scratch, z);
    }
}

SPECIALISED void scatter_dense(const hv_block *block, double scale, const double *u, real *sum)
{
    load(block, block->end - block->first, scale, u, block->scratch);
    for (int64_t j = 0; j < block->panel->width; j += slab_width(block, j))
        multiply_slab(block, j, slab_width(block, j), true,
                      (product){.needed = u, .in = block->scratch, .out = sum + j * block->stride});
}

#endif
