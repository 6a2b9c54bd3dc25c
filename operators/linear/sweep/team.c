#include "operators/linear/sweep/pass.h"

#include <string.h>

enum {
    PART_SLOTS = 1 << 16,
    PART_ROWS = 1 << 18,  /* longer sums would be too rough in single precision */
    PARTS_PER_THREAD = 4, /* so that a slow thread holds the others up less */
};

/* Every part clears and adds up a sum of its own, which must stay a small share of its work. */
static int64_t count_parts(const hv_layout *layout)
{
    if (layout->transposed)
        return hv_useful_threads(&layout->data, layout->data.rows);
    const int64_t threads = hv_useful_threads(&layout->data, layout->columns.count);
    const int64_t affordable = layout->slots / (12 * layout->columns.count + PART_SLOTS) / threads;
    const int64_t for_balance = threads > 1 ? PARTS_PER_THREAD : 1;
    const int64_t for_length = layout->data.rows / PART_ROWS / threads + 1;
    const int64_t wanted = for_balance > for_length ? for_balance : for_length;
    return (affordable < 1 ? 1 : affordable < wanted ? affordable : wanted) * threads;
}

int64_t hv_team_room(const hv_layout *layout, const hv_kernels *kernels)
{
    const hv_columns *columns = &layout->columns;
    const int64_t widest = (columns->count + columns->panels - 1) / columns->panels;
    return hv_round_up((layout->transposed ? layout->data.rows : widest) + HV_STRIP, HV_STRIP) *
           hv_stride(kernels, layout->exact.panel, layout->outputs) * (int64_t)kernels->size;
}

static hv_status make_parts(hv_team *team, const hv_layout *layout, int64_t parts)
{
    const hv_kernels *kernels = layout->exact.kernels;
    const int64_t room = hv_team_room(layout, kernels);
    const int64_t scratch =
        HV_BLOCK_ROWS * hv_stride(kernels, layout->exact.panel, layout->outputs);
    hv_arena_release(&team->arena);
    team->part = hv_take_aligned(&team->arena, parts, sizeof *team->part);
    team->x = hv_take_aligned(&team->arena, layout->transposed ? 0 : room, 1);
    for (int64_t k = 0; k < parts && !team->arena.failed; k++)
        team->part[k] = (hv_part){
            .first = hv_first_row(&layout->data, k, parts),
            .end = hv_first_row(&layout->data, k + 1, parts),
            .sum = hv_take_aligned(&team->arena, room, 1),
            .scratch = hv_take_aligned(&team->arena, scratch, sizeof(double)),
            .constant_sum = hv_take_aligned(&team->arena, layout->outputs, sizeof(double)),
        };
    team->parts = team->arena.failed ? 0 : parts;
    return team->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

hv_status hv_team_prepare(hv_team *team, const hv_layout *layout)
{
    const int64_t parts = count_parts(layout);
    const hv_status status = parts == team->parts ? HV_OK : make_parts(team, layout, parts);
    for (hv_part *part = team->part; team->parts > 0 && part < team->part + team->parts; part++) {
        part->total = part->lost = 0;
        memset(part->constant_sum, 0, (size_t)layout->outputs * sizeof(double));
    }
    return status;
}
