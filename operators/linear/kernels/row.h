/* The loops along one sparse row.
 *
 * Sparse rows are read with plain loads. Hardware gathers are slower than those on many processors
 * (three times, under Intel's microcode against Downfall). Each chunk does all its loads before
 * any store, since a virtual machine often forbids loads to pass stores of unknown address. */
#ifndef HV_LINEAR_ROW_H
#define HV_LINEAR_ROW_H

#include "operators/linear/kernels/real.h"

enum {
    HALF = HV_CHUNK / 2,
    BYTES_AHEAD = 2048, /* how far prefetches run ahead along the values */
    NEAR_AHEAD = 384,   /* the same, where rows lie apart */
    ROWS_AHEAD = 6,     /* from a row that lies apart to the next */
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
    const void *value = values == HV_FLOATS && panel->entries
                            ? value_address(values, panel->entries, segment->slot)
                            : segment->value;
    return (row){kind, values, (const char *)panel->index + index_bytes(kind) * segment->slot,
                 value, segment[1].slot - segment->slot};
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
SPECIALISED void read_chunk(row a, int slots, int64_t *column)
{
    const int high = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    UNROLLED
    for (int k = 0; k < slots; k += 2) {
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

SPECIALISED void dot_chunk(row a, int slots, const real *x, narrow *sum)
{
    int64_t column[HV_CHUNK];
    read_chunk(a, slots, column);
    UNROLLED
    for (int k = 0; k < slots; k += NARROW)
        sum[k / NARROW % 2] += narrow_entries(a, k) * pick(x, column + k);
}

SPECIALISED real sparse_dot(row a, int64_t ahead, const real *x)
{
    narrow sum[2] = {{0}};
    for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK)) {
        prefetch_chunk(a, ahead);
        dot_chunk(a, HV_CHUNK, x, sum);
    }
    return narrow_sum(sum[0] + sum[1]);
}

/* An update takes an instruction more for each slot if the compiler sees that it reads the array
 * that it writes, and shares the addresses. */
SPECIALISED const real *hidden(const real *array)
{
    __asm__("" : "+r"(array));
    return array;
}

SPECIALISED void update_chunk(row a, int slots, real u, bool squares, const real *from, real *sum)
{
    int64_t column[HV_CHUNK];
    real updated[HV_CHUNK];
    read_chunk(a, slots, column);
    UNROLLED
    for (int k = 0; k < slots; k += NARROW) {
        narrow terms = u * narrow_entries(a, k);
        if (squares)
            terms *= narrow_entries(a, k);
        UNROLLED
        for (int lane = 0; lane < NARROW; lane++)
            updated[k + lane] = from[column[k + lane]] + (a.values == HV_ONES ? u : terms[lane]);
    }
    UNROLLED
    for (int k = 0; k < slots; k++)
        sum[column[k]] = updated[k];
}

/* sum += u a. */
SPECIALISED void sparse_update(row a, bool cached, int64_t ahead, real u, bool squares, real *sum)
{
    const real *from = hidden(sum);
    for (const char *end = skip(a, a.length).index; a.index < end; a = skip(a, HV_CHUNK)) {
        if (!cached)
            prefetch_chunk(a, ahead);
        update_chunk(a, HV_CHUNK, u, squares, from, sum);
    }
}

/* Calls `function(block, kind, values, ...)` with the kinds of a sparse panel as constants. */
#define WITH_KINDS(function, block, has_doubles, ...)                                              \
    ((block)->panel->kind == HV_INDEX_16                                                           \
         ? WITH_VALUES(function, block, has_doubles, HV_INDEX_16, __VA_ARGS__)                     \
         : WITH_VALUES(function, block, has_doubles, HV_INDEX_32, __VA_ARGS__))
#define WITH_VALUES(function, block, has_doubles, kind, ...)                                       \
    ((block)->panel->values == HV_ONES ? function(block, kind, HV_ONES, __VA_ARGS__)               \
     : !(has_doubles) || (block)->panel->values == HV_FLOATS                                       \
         ? function(block, kind, HV_FLOATS, __VA_ARGS__)                                           \
         : function(block, kind, HV_DOUBLES, __VA_ARGS__))

#endif
