/* Allocation. Counts are checked for overflow, and a count of zero is no failure. */
#ifndef HV_LIB_BASE_MEMORY_H
#define HV_LIB_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed memory, to be released with free; NULL on failure. */
void *hv_allocate(int64_t count, size_t size);
#define HV_NEW(type, count) ((type *)hv_allocate(count, sizeof(type)))

/* As realloc: the new part is not zeroed, and after a failure `block` is still valid. */
void *hv_reallocate(void *block, int64_t count, size_t size);

/* Blocks that are released together. A failure is remembered, so that one test of `failed` serves
 * a run of allocations. A zeroed arena is empty. */
typedef struct {
    union hv_arena_block *last;
    bool failed;
} hv_arena;

/* Zeroed memory; NULL on failure. */
void *hv_arena_allocate(hv_arena *arena, int64_t count, size_t size);
#define HV_TAKE(arena, type, count) ((type *)hv_arena_allocate(arena, count, sizeof(type)))

/* Leaves the arena empty and fit for use. */
void hv_arena_release(hv_arena *arena);

#endif
