#include "test/support/allocation.h"

#include <stdatomic.h>
#include <stddef.h>

static atomic_long allocations_left;
static bool refusing;
static _Thread_local bool spared;

void refuse_allocation(long allowed)
{
    allocations_left = allowed;
    refusing = true;
}

void spare_this_thread(void)
{
    spared = true;
}

bool stop_refusing(void)
{
    refusing = false;
    return allocations_left < 0;
}

bool is_refused(void)
{
    return !spared && refusing && allocations_left-- == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *block, size_t size);
// NOLINTEND(bugprone-reserved-identifier)

void *__wrap_calloc(size_t count, size_t size)
{
    return is_refused() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size)
{
    return is_refused() ? NULL : __real_realloc(block, size);
}
