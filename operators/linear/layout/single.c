/* The matrix for sweeps in single precision. Only sparse rows of doubles get a copy, and only with
 * one output: with more, reading the values is a small part of the work. */
#include "operators/linear/layout.h"

#include <string.h>

/* From this share of nonzeros on, dense rows are faster, and hardly larger. */
static const double DENSE = 0.4;

static void copy_sparse(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    const hv_segment *segment = self->exact.panel[p].segment + i;
    self->single.kernels->load(&(hv_block){.outputs = 1, .stride = 1},
                               segment[1].slot - segment->slot, 1, segment->value,
                               (float *)context + segment->slot);
}

static void copy_dense(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    const hv_panel *exact = self->exact.panel + p;
    const int64_t slot = exact->segment[i].slot, length = exact->segment[i + 1].slot - slot;
    const double *from = exact->segment[i].value;
    float *to = (float *)context + i * self->single.panel->row_stride;
    for (int64_t e = 0; e < length; e += HV_CHUNK / 2) {
        uint16_t column[HV_CHUNK / 2];
        memcpy(column, (const uint16_t *)exact->index + slot + e, sizeof column);
#pragma GCC unroll 8
        for (int k = 0; k < HV_CHUNK / 2; k++)
            to[column[k]] = (float)from[e + k];
    }
}

static hv_status add_dense(hv_layout *self, int64_t padded)
{
    hv_panel *panel = HV_TAKE(&self->arena, hv_panel, 1);
    float *value = hv_take_aligned(&self->arena, self->data.rows * padded, sizeof *value);
    if (!panel || !value)
        return HV_ERROR_MEMORY;
    *panel = (hv_panel){.width = self->columns.count,
                        .kind = HV_INDEX_NONE,
                        .values = HV_FLOATS,
                        .entries = value,
                        .row_stride = padded,
                        .column_stride = 1};
    self->single.panel = panel;
    hv_visit_segments(self, copy_dense, value);
    return HV_OK;
}

static hv_status add_sparse(hv_layout *self)
{
    const int64_t panels = self->columns.panels;
    hv_panel *panel = HV_TAKE(&self->arena, hv_panel, panels);
    float *value = hv_take_aligned(&self->arena, self->slots, sizeof *value);
    if (!panel || !value)
        return HV_ERROR_MEMORY;
    for (int64_t p = 0; p < panels; p++) {
        panel[p] = self->exact.panel[p];
        panel[p].values = HV_FLOATS;
        panel[p].entries = value;
        panel[p].scattered = false;
    }
    self->single.panel = panel;
    hv_visit_segments(self, copy_sparse, value);
    return HV_OK;
}

hv_status hv_layout_add_single(hv_layout *layout)
{
    const hv_panel *exact = layout->exact.panel;
    if (exact->kind == HV_INDEX_NONE || exact->values != HV_DOUBLES || layout->outputs > 1) {
        layout->single.panel = layout->exact.panel;
        return HV_OK;
    }
    const int64_t padded = hv_round_up(layout->columns.count + 1, HV_STRIP);
    const bool dense = layout->columns.count <= UINT16_MAX &&
                       (double)layout->slots >= DENSE * (double)layout->data.rows * (double)padded;
    return dense ? add_dense(layout, padded) : add_sparse(layout);
}
