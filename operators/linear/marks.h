/* The slots of a panel that the kernels ignore, as the bits of a word. */
#ifndef HV_LINEAR_MARKS_H
#define HV_LINEAR_MARKS_H

#include "operators/linear/kernels/kernels.h"

#include <string.h>

enum { HV_MARKS = 64 };

/* Bit k tells whether slot `first + k` of a chunk is one that the kernels ignore. */
static inline uint64_t hv_mark_chunk(const hv_panel *panel, int64_t first)
{
    if (panel->kind == HV_INDEX_32) {
        uint64_t marks = 0;
        for (int k = 0; k < HV_CHUNK; k++)
            marks |= (uint64_t)(((const int32_t *)panel->index)[first + k] == panel->width) << k;
        return marks;
    }
    typedef uint16_t chunk __attribute__((vector_size(2 * HV_CHUNK)));
    typedef uint64_t halves __attribute__((vector_size(2 * HV_CHUNK)));
    chunk index;
    memcpy(&index, (const uint16_t *)panel->index + first, sizeof index);
    const halves bits =
        (halves)((chunk)(index == (uint16_t)panel->width) & (chunk){1, 2, 4, 8, 16, 32, 64, 128});
    return (bits[0] | bits[1]) * 0x0001000100010001 >> 48; /* the sum of four lanes */
}

/* The same for `count` slots from `first`, or for HV_MARKS if that is fewer. */
static inline uint64_t hv_mark_slots(const hv_panel *panel, int64_t first, int64_t count)
{
    uint64_t marks = 0;
    for (int64_t k = 0; k < count && k < HV_MARKS; k += HV_CHUNK)
        marks |= hv_mark_chunk(panel, first + k) << k;
    return count < HV_MARKS ? marks & (((uint64_t)1 << count) - 1) : marks;
}

#endif
