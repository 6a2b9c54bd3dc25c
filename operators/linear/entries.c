#include "operators/linear/entries.h"

int64_t hv_layout_row_room(const hv_layout *layout, int64_t i)
{
    const int64_t given =
        hv_entries_before(&layout->data, i + 1) - hv_entries_before(&layout->data, i);
    return (given < layout->variables ? given : layout->variables) + 2;
}

static int64_t read_dense(const hv_layout *layout, int64_t i, hv_entry *out)
{
    const hv_row row = hv_row_at(&layout->data, i);
    for (int64_t j = 0; j < row.length; j++)
        out[j] = (hv_entry){j, hv_row_value(&row, j)};
    return row.length;
}

static int64_t read_segment(const hv_layout *layout, int64_t p, int64_t i, hv_entry *out)
{
    const hv_panel panel = layout->exact.panel[p];
    const int64_t first = layout->columns.first[p], slot = panel.segment[i].slot;
    const int64_t length = hv_entry_at(layout, p + 1, i) - hv_entry_at(layout, p, i);
    const void *values = panel.segment[i].value;
    int64_t count = 0;
    for (int64_t e = 0; e < length; e++) {
        const int64_t column = hv_index_at(panel.kind, panel.index, slot + e);
        out[count] =
            (hv_entry){first + column, panel.values == HV_DOUBLES  ? ((const double *)values)[e]
                                       : panel.values == HV_FLOATS ? ((const float *)values)[e]
                                                                   : 1};
        count += column != panel.width;
    }
    return count;
}

int64_t hv_layout_row(const hv_layout *layout, int64_t i, hv_entry *out)
{
    int64_t count = 0;
    if (hv_is_dense(&layout->data))
        count = read_dense(layout, i, out);
    else
        for (int64_t p = 0; p < layout->columns.panels; p++)
            count += read_segment(layout, p, i, out + count);
    if (layout->merged_norm)
        out[count++] = (hv_entry){layout->columns.count + i, layout->merged_norm[i]};
    if (layout->constant != 0)
        out[count++] = (hv_entry){layout->variables - 1, layout->constant};
    return count;
}
