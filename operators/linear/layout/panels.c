/* Making the panels: for sparse rows, their segments and their renumbered, padded indices. */
#include "lib/base/error.h"
#include "operators/linear/layout.h"

#include <math.h>
#include <string.h>

enum {
    HALF = HV_CHUNK / 2,
    SHORT_ROW = 32,     /* entries, on average */
    SORTING_COST = 3,   /* of taking a row out of its order, in slots */
    GUESSING_COST = 12, /* of a row with another number of chunks than the one before */
};

static hv_value_kind kind_of_values(const hv_layout *self)
{
    return self->all_ones ? HV_ONES : self->data.float_value ? HV_FLOATS : HV_DOUBLES;
}

static const char *given_values(const hv_layout *self)
{
    const hv_rows *data = &self->data;
    return data->float_value ? (const char *)data->float_value : (const char *)data->value;
}

static void prefetch_all(const void *array, int64_t size, int64_t first, int64_t end)
{
    for (int64_t bytes = first * size; bytes < end * size; bytes += HV_LINE)
        __builtin_prefetch((const char *)array + bytes);
}

static void cut_rows(hv_layout *self, const hv_numbering *numbering)
{
    const hv_rows *data = &numbering->data;
    if (self->columns.panels == 1)
        return;
#pragma omp parallel for schedule(dynamic, 256)
    for (int64_t i = 0; i < data->rows; i++) {
        if (i + 2 < data->rows)
            prefetch_all(data->column, sizeof *data->column, data->start[i + 2],
                         data->start[i + 3]);
        for (int64_t p = 1; p < self->columns.panels; p++)
            self->cut[(p - 1) * data->rows + i] =
                (int32_t)(hv_bisect(data->column, data->start[i], data->start[i + 1],
                                    numbering->boundary[p]) -
                          data->start[i]);
    }
}

/* Padding makes the kernels read past the end of a row, so the last rows need a longer copy.
 * Returns that for the entries from *first on, or NULL without memory. */
static const char *spare_values(hv_layout *self, int64_t size, int64_t *first)
{
    const hv_rows *data = &self->data;
    const int64_t end = data->start[data->rows];
    int64_t row = data->rows;
    while (row > 0 && data->start[row] + HV_CHUNK > end)
        row--;
    *first = data->start[row];
    char *values = HV_TAKE(&self->arena, char, (end - *first + HV_CHUNK) * size);
    if (values && end > *first)
        memcpy(values, given_values(self) + *first * size, (size_t)((end - *first) * size));
    return values;
}

/* Whether half chunks, with the rows sorted by length, make a pass faster. */
static bool sorting_pays(const hv_layout *self)
{
    const hv_rows *data = &self->data;
    if (self->columns.panels > 1 || hv_entries(data) >= SHORT_ROW * data->rows)
        return false;
    int64_t gain = 0, before = 0;
    for (int64_t i = 0; i < data->rows; i++) {
        const int64_t length = data->start[i + 1] - data->start[i],
                      padded = hv_round_up(length, HV_CHUNK);
        gain += padded - hv_round_up(length, HALF) + (padded != before ? GUESSING_COST : 0) -
                SORTING_COST;
        before = padded;
    }
    return gain > 0;
}

static hv_status place_segments(hv_layout *self, int64_t padding, hv_segment *segment)
{
    const int64_t size = hv_value_bytes(kind_of_values(self));
    int64_t first_spare = 0, slot = 0;
    const char *spare = spare_values(self, size, &first_spare), *given = given_values(self);
    if (!spare)
        return HV_ERROR_MEMORY;
    for (int64_t p = 0; p < self->columns.panels; p++)
        for (int64_t i = 0; i < self->data.rows; i++) {
            const int64_t e = hv_entry_at(self, p, i);
            *segment++ = (hv_segment){slot, e >= first_spare ? spare + (e - first_spare) * size
                                                             : given + e * size};
            slot += (hv_entry_at(self, p + 1, i) - e + padding - 1) & -padding;
        }
    segment->slot = self->slots = slot;
    return HV_OK;
}

/* The padding first reads the columns of later rows, so that there is no branch to guess wrong. */
static inline void write_segment(const hv_layout *self, const hv_numbering *numbering,
                                 hv_index_kind kind, int64_t p, int64_t i)
{
    const hv_panel *panel = self->exact.panel + p;
    const int64_t first = hv_entry_at(self, p, i), length = hv_entry_at(self, p + 1, i) - first;
    const int64_t slot = panel->segment[i].slot, slots = panel->segment[i + 1].slot - slot,
                  width = panel->width;
    const int32_t *column = numbering->data.column;
    const void *table = numbering->index, *index = panel->index;
    const int64_t readable =
        first + slots <= self->data.start[self->data.rows] ? slots : length & -HALF;
    for (int64_t e = 0; e < readable; e += HALF) {
        int64_t found[HALF];
#pragma GCC unroll 4
        for (int k = 0; k < HALF; k++)
            found[k] = hv_index_at(kind, table, column[first + e + k]);
#pragma GCC unroll 4
        for (int k = 0; k < HALF; k++)
            hv_put_index(kind, index, slot + e + k, found[k]);
    }
    for (int64_t e = readable; e < length; e++)
        hv_put_index(kind, index, slot + e, hv_index_at(kind, table, column[first + e]));
#pragma GCC unroll 8
    for (int64_t k = 1; k < HV_CHUNK; k++)
        if (slots > length)
            hv_put_index(kind, index, slot + (slots - k > length ? slots - k : length), width);
}

/* The norm of a row's merged columns, which is its entry for their variable. */
static double merged_norm(const hv_layout *self, int64_t i)
{
    double sum = 0;
    for (int64_t p = 0; p < self->columns.panels; p++)
        for (int64_t e = hv_entry_at(self, p, i); e < hv_entry_at(self, p + 1, i); e += HV_MARKS)
            for (uint64_t marks = hv_mark_merged(self, p, i, e); marks; marks &= marks - 1) {
                const double value = hv_value_at(&self->data, e + __builtin_ctzll(marks));
                sum += value * value;
            }
    return sqrt(sum);
}

static void write_row(const hv_layout *self, const hv_numbering *numbering, int64_t i)
{
    const int64_t size = self->data.float_value ? sizeof(float) : sizeof(double);
    for (int64_t p = 0; p < self->columns.panels; p++) {
        if (self->merged_norm)
            prefetch_all(given_values(self), size, hv_entry_at(self, p, i),
                         hv_entry_at(self, p + 1, i));
        if (numbering->kind == HV_INDEX_16)
            write_segment(self, numbering, HV_INDEX_16, p, i);
        else
            write_segment(self, numbering, HV_INDEX_32, p, i);
    }
    if (self->merged_norm)
        self->merged_norm[i] = merged_norm(self, i);
}

/* A counting sort of each whole block. The longest rows count as equal. */
static hv_status order_rows(hv_layout *self)
{
    enum { KEYS = 32 };
    uint8_t *order = HV_TAKE(&self->arena, uint8_t, self->data.rows);
    if (!order)
        return HV_ERROR_MEMORY;
#pragma omp parallel for if (hv_useful_threads(&self->data, 0) > 1)
    for (int64_t block = 0; block < self->data.rows / HV_BLOCK_ROWS; block++) {
        const hv_segment *segment = self->exact.panel->segment + block * HV_BLOCK_ROWS;
        int key[HV_BLOCK_ROWS], next[KEYS + 1] = {0};
        for (int i = 0; i < HV_BLOCK_ROWS; i++) {
            const int64_t halves = (segment[i + 1].slot - segment[i].slot) / HALF;
            key[i] = halves < KEYS ? (int)halves : KEYS - 1;
            next[key[i] + 1]++;
        }
        for (int k = 1; k < KEYS; k++)
            next[k] += next[k - 1];
        for (int i = 0; i < HV_BLOCK_ROWS; i++)
            order[block * HV_BLOCK_ROWS + next[key[i]]++] = (uint8_t)i;
    }
    self->exact.panel->order = order;
    return HV_OK;
}

static hv_status make_panels(hv_layout *self, const hv_numbering *numbering)
{
    const int64_t rows = self->data.rows, panels = self->columns.panels;
    const int64_t *first = self->columns.first;
    hv_segment *segment = HV_TAKE(&self->arena, hv_segment, panels * rows + 1);
    self->exact.panel = HV_TAKE(&self->arena, hv_panel, panels);
    self->cut = HV_TAKE(&self->arena, int32_t, (panels - 1) * rows);
    self->merged_norm = self->columns.merged ? HV_TAKE(&self->arena, double, rows) : NULL;
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    cut_rows(self, numbering);
    const bool sorted = sorting_pays(self), narrow = numbering->kind == HV_INDEX_16;
    HV_TRY(place_segments(self, sorted ? HALF : HV_CHUNK, segment));
    const void *index = hv_take_aligned(&self->arena, self->slots + HV_SPARE_SLOTS, narrow ? 2 : 4);
    if (!index)
        return HV_ERROR_MEMORY;
    for (int64_t p = 0; p < panels; p++)
        self->exact.panel[p] = (hv_panel){.width = first[p + 1] - first[p],
                                          .kind = numbering->kind,
                                          .values = kind_of_values(self),
                                          .index = index,
                                          .segment = segment + p * rows,
                                          .scattered = panels > 1 && !self->all_ones};
#pragma omp parallel for schedule(dynamic, 256) if (hv_useful_threads(&self->data, 0) > 1)
    for (int64_t i = 0; i < rows; i++)
        write_row(self, numbering, i);
    return sorted ? order_rows(self) : HV_OK;
}

static hv_status make_dense_panel(hv_layout *self)
{
    const hv_rows *data = &self->data;
    self->exact.panel = HV_TAKE(&self->arena, hv_panel, 1);
    if (!self->exact.panel)
        return HV_ERROR_MEMORY;
    *self->exact.panel = (hv_panel){.width = data->columns,
                                    .kind = HV_INDEX_NONE,
                                    .values = kind_of_values(self),
                                    .entries = given_values(self),
                                    .row_stride = data->row_stride,
                                    .column_stride = data->column_stride};
    self->slots = hv_entries(data);
    return HV_OK;
}

hv_status hv_layout_make_panels(hv_layout *layout, const hv_numbering *numbering)
{
    return hv_is_dense(&layout->data) ? make_dense_panel(layout) : make_panels(layout, numbering);
}
