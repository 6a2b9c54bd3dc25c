/* The data by columns, for many outputs on wide data.
 *
 * A pass by rows reads and adds to rows of W at random, and each thread needs a sum as large as W.
 * A pass by columns streams through W once, and its random accesses go to the margins, which are
 * then the smaller and stay in the cache. */
#include "operators/linear/layout.h"

#include <float.h>
#include <math.h>

enum {
    CACHED_WEIGHTS = 1 << 17, /* so few need no help to stay in the cache */
    WIDE = 2,                 /* the least number of columns for each row */
    ENTRIES_PER_WEIGHT = 3,   /* with more, the copy would be larger than the sums that it saves */
};

static bool pays(const hv_layout *self)
{
    const int64_t rows = self->data.rows, weights = self->columns.count * self->outputs;
    return self->outputs > 1 && !hv_is_dense(&self->data) && rows <= UINT16_MAX &&
           self->columns.count >= WIDE * rows && weights > CACHED_WEIGHTS &&
           self->slots <= ENTRIES_PER_WEIGHT * weights;
}

/* Counts, for one, are exact in half the bytes. */
static hv_value_kind smallest_kind(const hv_layout *self)
{
    const hv_rows *data = &self->data;
    if (self->exact.panel->values != HV_DOUBLES)
        return self->exact.panel->values;
    for (int64_t e = data->start[0]; e < data->start[data->rows]; e++)
        if (fabs(data->value[e]) > FLT_MAX || (float)data->value[e] != data->value[e])
            return HV_DOUBLES;
    return HV_FLOATS;
}

/* `next` gives the first free slot of each column. */
static void fill(const hv_layout *self, hv_value_kind values, int64_t *next, uint16_t *index,
                 void *value)
{
    const hv_panel *panel = self->exact.panel;
    for (int64_t i = 0; i < self->data.rows; i++) {
        const hv_row row = hv_row_at(&self->data, i);
        for (int64_t e = 0; e < row.length; e++) {
            const int64_t column =
                hv_index_at(panel->kind, panel->index, panel->segment[i].slot + e);
            if (column == panel->width)
                continue;
            const int64_t slot = next[column]++;
            index[slot] = (uint16_t)i;
            if (values == HV_FLOATS)
                ((float *)value)[slot] = (float)hv_row_value(&row, e);
            else if (values == HV_DOUBLES)
                ((double *)value)[slot] = hv_row_value(&row, e);
        }
    }
}

static hv_status transpose(hv_layout *self, int64_t *next)
{
    const hv_panel *rows = self->exact.panel;
    for (int64_t slot = 0; slot < self->slots; slot++)
        next[hv_index_at(rows->kind, rows->index, slot)]++;
    const int64_t entries = self->slots - next[rows->width];
    const hv_value_kind values = smallest_kind(self);
    hv_panel *panel = HV_TAKE(&self->arena, hv_panel, 1);
    hv_segment *segment = HV_TAKE(&self->arena, hv_segment, rows->width + 1);
    uint16_t *index = hv_take_aligned(&self->arena, entries + HV_SPARE_SLOTS, sizeof *index);
    char *value = hv_take_aligned(&self->arena, entries * hv_value_bytes(values), 1);
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    for (int64_t j = 0, slot = 0; j <= rows->width; j++) {
        segment[j] = (hv_segment){slot, value + slot * hv_value_bytes(values)};
        slot += next[j];
        next[j] = segment[j].slot;
    }
    fill(self, values, next, index, value);
    *panel = (hv_panel){.width = self->data.rows,
                        .kind = HV_INDEX_16,
                        .values = values,
                        .index = index,
                        .segment = segment};
    self->transposed = panel;
    return HV_OK;
}

hv_status hv_layout_transpose(hv_layout *layout)
{
    if (!pays(layout))
        return HV_OK;
    hv_arena arena = {0};
    int64_t *next = HV_TAKE(&arena, int64_t, layout->columns.count + 1);
    const hv_status status = next ? transpose(layout, next) : HV_ERROR_MEMORY;
    hv_arena_release(&arena);
    return status;
}
