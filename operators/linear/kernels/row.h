/* The loops along one sparse row.
 *
 * Sparse rows are read with plain loads. Hardware gathers are slower than those on many processors
 * (three times, under Intel's microcode against Downfall). Each chunk does all its loads before
 * any store, since a virtual machine often forbids loads to pass stores of unknown address. */
#ifndef HV_LINEAR_ROW_H
#define HV_LINEAR_ROW_H

#include "operators/linear/kernels/real.h"

enum {
    GROUP = 4,          /* vectors of outputs that are kept in registers */
    BYTES_AHEAD = 2048, /* how far prefetches run ahead along the values */
    NEAR_AHEAD = 384,   /* the same, where rows lie apart */
    ROWS_AHEAD = 6,     /* and from one such row to the next */
    COLUMNS_AHEAD = 12  /* and for the rows of W, with many outputs */
};

typedef struct {
    hv_index_kind kind;
    hv_value_kind values;
    const char *index, *value;
    int64_t length;
} row;

SPECIALISED int64_t index_bytes(hv_index_kind kind)
{
    return kind == HV_INDEX_16 ? 2 : kind == HV_INDEX_32 ? 4 : 0;
}

SPECIALISED row row_at(const hv_panel *panel, hv_index_kind kind, hv_value_kind values, int64_t i)
{
    const hv_segment *segment = panel->segment + i;
    return (row){kind, values, (const char *)panel->index + index_bytes(kind) * segment->slot,
                 segment->value, segment[1].slot - segment->slot};
}

/* The row without its first slots. */
SPECIALISED row skip(row a, int64_t slots)
{
    return (row){a.kind, a.values, a.index + index_bytes(a.kind) * slots,
                 value_address(a.values, a.value, slots), a.length - slots};
}

SPECIALISED real entry(row a, int64_t slot)
{
    return (real)value_at(a.values, a.value, slot);
}

/* The processor cannot guess where the values of a later row begin. */
SPECIALISED void prefetch_row(const hv_panel *panel, int64_t i, int64_t end)
{
    if (!panel->scattered || i + ROWS_AHEAD >= end)
        return;
    UNROLLED
    for (int64_t line = 0; line < NEAR_AHEAD / HV_LINE; line++)
        prefetch(panel->segment[i + ROWS_AHEAD].value, line * HV_LINE);
}

/* How far ahead to prefetch values, in bytes. */
SPECIALISED int64_t lead(const hv_panel *panel)
{
    return panel->scattered ? NEAR_AHEAD : BYTES_AHEAD;
}

SPECIALISED void prefetch_chunk(row a, int64_t ahead)
{
    if (a.values != HV_ONES)
        prefetch(a.value, ahead);
    prefetch(a.index, BYTES_AHEAD / 2);
}

/* Loads are what these loops run short of, so one brings two 16-bit indices. */
SPECIALISED void read_chunk(row a, int64_t *column)
{
    const int high = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    UNROLLED
    for (int k = 0; k < HV_CHUNK; k += 2) {
        if (a.kind == HV_INDEX_32) {
            column[k] = hv_index_at(a.kind, a.index, k);
            column[k + 1] = hv_index_at(a.kind, a.index, k + 1);
            continue;
        }
        uint32_t pair = 0;
        memcpy(&pair, a.index + 2 * (int64_t)k, sizeof pair);
        __asm__("" : "+r"(pair)); /* or the compiler makes two loads of it again */
        column[k + 1 - high] = pair & UINT16_MAX;
        column[k + high] = pair >> 16;
    }
}

SPECIALISED narrow pick(const real *x, const int64_t *column)
{
#if HV_BITS == 32
    return (narrow){x[column[0]], x[column[1]], x[column[2]], x[column[3]]};
#else
    return (narrow){x[column[0]], x[column[1]]};
#endif
}

SPECIALISED narrow narrow_entries(row a, int slot)
{
    if (a.values == REALS)
        return *(const narrow *)skip(a, slot).value;
    narrow entries = {0};
    UNROLLED
    for (int k = 0; k < NARROW; k++)
        entries[k] = entry(a, slot + k);
    return entries;
}

SPECIALISED real sparse_dot(row a, int64_t ahead, const real *x)
{
    narrow sum[2] = {{0}};
    for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK)) {
        int64_t column[HV_CHUNK];
        prefetch_chunk(a, ahead);
        read_chunk(a, column);
        UNROLLED
        for (int k = 0; k < HV_CHUNK; k += NARROW)
            sum[k / NARROW % 2] += narrow_entries(a, k) * pick(x, column + k);
    }
    return narrow_sum(sum[0] + sum[1]);
}

/* sum += u a, in four instructions a slot. It takes five if the compiler sees that `from` is `sum`,
 * and shares the addresses, or if it may fold the loads into the arithmetic. */
SPECIALISED void sparse_update(row a, bool cached, int64_t ahead, real u, bool squares, real *sum)
{
    const volatile real *from = sum;
    __asm__("" : "+r"(from));
    for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK)) {
        int64_t column[HV_CHUNK];
        real updated[HV_CHUNK];
        if (!cached)
            prefetch_chunk(a, ahead);
        read_chunk(a, column);
        UNROLLED
        for (int k = 0; k < HV_CHUNK; k++)
            updated[k] = from[column[k]] + (squares ? u * entry(a, k) : u) * entry(a, k);
        UNROLLED
        for (int k = 0; k < HV_CHUNK; k++)
            sum[column[k]] = updated[k];
    }
}

/* With many outputs an entry meets a row of W, of which `vectors` vectors are taken at a time. */

SPECIALISED void prefetch_outputs(row a, int64_t e, int vectors, int64_t stride, const real *x)
{
    const real *later = x + hv_index_at(a.kind, a.index, e + COLUMNS_AHEAD) * stride;
    UNROLLED
    for (int64_t bytes = 0; bytes < (int64_t)vectors * MEDIUM_BYTES; bytes += HV_LINE)
        prefetch(later, bytes);
}

SPECIALISED void dot_outputs(row a, int vectors, int64_t stride, const real *x, real *z)
{
    medium sum[GROUP] = {{0}};
    for (int64_t e = 0; e < a.length; e++) {
        const medium *weights = (const medium *)(x + hv_index_at(a.kind, a.index, e) * stride);
        prefetch_outputs(a, e, vectors, stride, x);
        UNROLLED
        for (int k = 0; k < vectors; k++)
            sum[k] += entry(a, e) * weights[k];
    }
    memcpy(z, sum, sizeof sum);
}

SPECIALISED void update_outputs(row a, int vectors, int64_t stride, const real *u, bool squares,
                                real *sum)
{
    medium factor[GROUP];
    memcpy(factor, u, sizeof factor);
    for (int64_t e = 0; e < a.length; e += 2) {
        medium *sums[2];
        UNROLLED
        for (int pair = 0; pair < 2; pair++) {
            sums[pair] = (medium *)(sum + hv_index_at(a.kind, a.index, e + pair) * stride);
            prefetch_outputs(a, e + pair, vectors, stride, sum);
        }
        UNROLLED
        for (int pair = 0; pair < 2; pair++) {
            const real value = entry(a, e + pair);
            UNROLLED
            for (int k = 0; k < vectors; k++)
                sums[pair][k] += (squares ? value * value : value) * factor[k];
        }
    }
}

#endif
