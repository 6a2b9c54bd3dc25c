#include "operators/linear/layout.h"

#include <sys/mman.h>

enum { HUGE_PAGE = 1 << 21 };

void *hv_take_aligned(hv_arena *arena, int64_t count, size_t size)
{
    char *block = hv_arena_allocate(arena, count + HV_LINE, size);
    if (!block)
        return NULL;
#ifdef MADV_HUGEPAGE
    /* Huge pages are faster both to touch first and to stream through. */
    const size_t bytes = (size_t)count * size, skipped = HUGE_PAGE - (uintptr_t)block % HUGE_PAGE;
    if (bytes >= skipped + HUGE_PAGE)
        (void)madvise(block + skipped, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#endif
    return block + (HV_LINE - (uintptr_t)block % HV_LINE);
}

void hv_visit_segments(const hv_layout *layout, hv_visitor visit, void *context)
{
#pragma omp parallel for schedule(dynamic, 256) if (hv_useful_threads(&layout->data, 0) > 1)
    for (int64_t i = 0; i < layout->data.rows; i++)
        for (int64_t p = 0; p < layout->columns.panels; p++)
            visit(layout, p, i, context);
}
