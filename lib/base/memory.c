#include "lib/base/memory.h"

#include <stdlib.h>

union hv_arena_block {
    union hv_arena_block *previous;
    max_align_t alignment;
};

static bool is_possible(int64_t count, size_t size)
{
    return count >= 0 && (uint64_t)count <= PTRDIFF_MAX / 2 / size;
}

void *hv_allocate(int64_t count, size_t size)
{
    return is_possible(count, size) ? calloc(count > 0 ? (size_t)count : 1, size) : NULL;
}

void *hv_reallocate(void *block, int64_t count, size_t size)
{
    return is_possible(count, size) ? realloc(block, count > 0 ? (size_t)count * size : 1) : NULL;
}

void *hv_arena_allocate(hv_arena *arena, int64_t count, size_t size)
{
    union hv_arena_block *block =
        is_possible(count, size) ? calloc(1, sizeof *block + (size_t)count * size) : NULL;
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->previous = arena->last;
    arena->last = block;
    return block + 1;
}

void hv_arena_release(hv_arena *arena)
{
    /* The arena may itself lie in one of its blocks. */
    union hv_arena_block *block = arena->last;
    *arena = (hv_arena){0};
    while (block) {
        union hv_arena_block *previous = block->previous;
        free(block);
        block = previous;
    }
}
