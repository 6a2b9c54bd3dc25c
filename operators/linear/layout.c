#include "operators/linear/layout.h"

#include "lib/base/error.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>

enum { SPARE_SLOTS = 32 /* kernels look ahead at indices */, ROWS_AHEAD = 4, HUGE_PAGE = 1 << 21 };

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

static bool has_threads(const hv_layout *self)
{
    return hv_useful_threads(&self->data, 0) > 1;
}

void hv_visit_segments(const hv_layout *layout, hv_visitor visit, void *context)
{
#pragma omp parallel for schedule(dynamic, 256) if (has_threads(layout))
    for (int64_t i = 0; i < layout->data.rows; i++)
        for (int64_t p = 0; p < layout->columns.panels; p++)
            visit(layout, p, i, context);
}

static bool are_ones(const hv_rows *data, int64_t first, int64_t end)
{
    for (int64_t e = data->start[first]; e < data->start[end]; e++)
        if (hv_value_at(data, e) != 1)
            return false;
    return true;
}

static void measure_rows(hv_layout *self)
{
    enum { PARTS = 16, BATCH = 1024 };
    const hv_rows *data = &self->data;
    double sum[PARTS] = {0}, largest = 0;
    bool ones = !hv_is_dense(data);
#pragma omp parallel for reduction(max : largest) reduction(&& : ones) if (has_threads(self))
    for (int part = 0; part < PARTS; part++) {
        const int64_t end = hv_first_row(data, part + 1, PARTS);
        double squares = 0, square[BATCH];
        for (int64_t first = hv_first_row(data, part, PARTS); first < end; first += BATCH) {
            const int64_t count = end - first < BATCH ? end - first : BATCH;
            hv_square_rows(data, first, first + count, square);
            ones = ones && !hv_is_dense(data) && are_ones(data, first, first + count);
            for (int64_t i = 0; i < count; i++) {
                largest = square[i] > largest ? square[i] : largest;
                squares += square[i];
            }
        }
        sum[part] = squares;
    }
    for (int part = 0; part < PARTS; part++)
        self->data_squares += sum[part];
    const double constant_square = self->constant * self->constant;
    self->mean_square = self->data_squares / fmax((double)data->rows, 1) + constant_square;
    self->largest_square = largest + constant_square;
    self->all_ones = ones;
}

static hv_value_kind kind_of_values(const hv_layout *self)
{
    return self->all_ones ? HV_ONES : self->data.float_value ? HV_FLOATS : HV_DOUBLES;
}

static const char *given_values(const hv_layout *self)
{
    const hv_rows *data = &self->data;
    return data->float_value ? (const char *)data->float_value : (const char *)data->value;
}

static void cut_rows(hv_layout *self, const hv_numbering *numbering)
{
    const hv_rows *data = &numbering->data;
#pragma omp parallel for if (self->columns.panels > 1)
    for (int64_t i = 0; i < data->rows; i++)
        for (int64_t p = 1; p < self->columns.panels; p++)
            self->cut[(p - 1) * data->rows + i] =
                hv_bisect(data->column, data->start[i], data->start[i + 1], numbering->boundary[p]);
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

static hv_status place_segments(hv_layout *self, hv_segment *segment)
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
            slot += hv_round_up(hv_entry_at(self, p + 1, i) - e, HV_CHUNK);
        }
    segment->slot = self->slots = slot;
    return HV_OK;
}

static inline void write_chunk(const hv_panel *panel, int64_t slot, const int32_t *chunk)
{
    if (panel->kind == HV_INDEX_32)
        memcpy((int32_t *)panel->index + slot, chunk, HV_CHUNK * sizeof *chunk);
    else
#pragma GCC unroll 8
        for (int k = 0; k < HV_CHUNK; k++)
            ((uint16_t *)panel->index)[slot + k] = (uint16_t)chunk[k];
}

/* A panel's entries of consecutive rows lie apart, so the processor needs telling. */
static void prefetch_columns(const hv_layout *self, int64_t p, int64_t i, const int32_t *column)
{
    const int64_t end = hv_entry_at(self, p + 1, i);
    for (int64_t e = hv_entry_at(self, p, i); e < end; e += HV_LINE / sizeof *column)
        __builtin_prefetch(column + e);
    __builtin_prefetch(column + end);
}

static void write_indices(const hv_layout *self, const hv_numbering *numbering, int64_t p,
                          int64_t first, int64_t end)
{
    const int32_t *column = numbering->data.column, *index = numbering->index;
    const hv_panel panel = self->exact.panel[p];
    for (int64_t i = first; i < end; i++) {
        const int64_t stop = hv_entry_at(self, p + 1, i);
        int64_t e = hv_entry_at(self, p, i), slot = panel.segment[i].slot;
        int32_t chunk[HV_CHUNK];
        if (self->columns.panels > 1 && i + ROWS_AHEAD < end)
            prefetch_columns(self, p, i + ROWS_AHEAD, column);
        for (; e + HV_CHUNK <= stop; e += HV_CHUNK, slot += HV_CHUNK) {
#pragma GCC unroll 8
            for (int k = 0; k < HV_CHUNK; k++)
                chunk[k] = index[column[e + k]];
            write_chunk(&panel, slot, chunk);
        }
        if (e == stop)
            continue;
#pragma GCC unroll 8
        for (int k = 0; k < HV_CHUNK; k++) {
            const int32_t found = index[column[e + k < stop ? e + k : e]];
            chunk[k] = e + k < stop ? found : (int32_t)panel.width;
        }
        write_chunk(&panel, slot, chunk);
    }
}

static hv_status make_panels(hv_layout *self, hv_numbering *numbering)
{
    const int64_t rows = self->data.rows, panels = self->columns.panels;
    const int64_t *first = self->columns.first;
    hv_segment *segment = HV_TAKE(&self->arena, hv_segment, panels * rows + 1);
    self->exact.panel = HV_TAKE(&self->arena, hv_panel, panels);
    self->cut = HV_TAKE(&self->arena, int64_t, (panels - 1) * rows);
    if (self->arena.failed)
        return HV_ERROR_MEMORY;
    cut_rows(self, numbering);
    HV_TRY(place_segments(self, segment));
    const bool narrow = first[1] <= UINT16_MAX;
    const void *index = hv_take_aligned(&self->arena, self->slots + SPARE_SLOTS, narrow ? 2 : 4);
    if (!index)
        return HV_ERROR_MEMORY;
    for (int64_t p = 0; p < panels; p++)
        self->exact.panel[p] = (hv_panel){.width = first[p + 1] - first[p],
                                          .kind = narrow ? HV_INDEX_16 : HV_INDEX_32,
                                          .values = kind_of_values(self),
                                          .index = index,
                                          .segment = segment + p * rows,
                                          .scattered = panels > 1 && !self->all_ones};
    /* Panel by panel, so that the numbering of one stays in the cache. */
    const int parts = hv_useful_threads(&self->data, 0);
#pragma omp parallel for if (parts > 1)
    for (int part = 0; part < parts; part++)
        for (int64_t p = 0; p < panels; p++)
            write_indices(self, numbering, p, hv_first_row(&self->data, part, parts),
                          hv_first_row(&self->data, part + 1, parts));
    return HV_OK;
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

static void square_merged(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    double sum = 0;
    for (int64_t e = hv_entry_at(self, p, i); e < hv_entry_at(self, p + 1, i); e += HV_MARKS)
        for (uint64_t marks = hv_mark_merged(self, p, i, e); marks; marks &= marks - 1) {
            const double value = hv_value_at(&self->data, e + __builtin_ctzll(marks));
            sum += value * value;
        }
    ((double *)context)[i] += sum;
}

/* Finds the norm of each row's merged columns, which is its entry for their variable. */
static hv_status merge_columns(hv_layout *self)
{
    self->merged_norm = HV_TAKE(&self->arena, double, self->data.rows);
    if (!self->merged_norm)
        return HV_ERROR_MEMORY;
    hv_visit_segments(self, square_merged, self->merged_norm);
    for (int64_t i = 0; i < self->data.rows; i++)
        self->merged_norm[i] = sqrt(self->merged_norm[i]);
    return HV_OK;
}

hv_status hv_layout_build(hv_layout *layout, const hv_linear_spec *spec, hv_kernel_tables tables)
{
    *layout = (hv_layout){.data = spec->data,
                          .outputs = spec->outputs,
                          .constant = spec->constant,
                          .exact.kernels = tables.exact,
                          .single.kernels = tables.single};
    measure_rows(layout);
    const bool norms_are_safe = layout->largest_square > 1e-100 && layout->largest_square < 1e100;
    hv_numbering numbering;
    hv_status status =
        hv_number_columns(spec, norms_are_safe, &layout->arena, &layout->columns, &numbering);
    if (status == HV_OK)
        status =
            hv_is_dense(&spec->data) ? make_dense_panel(layout) : make_panels(layout, &numbering);
    hv_arena_release(&numbering.arena);
    HV_TRY(status);
    layout->variables = layout->columns.count + (layout->columns.merged ? spec->data.rows : 0) +
                        (spec->constant != 0);
    return layout->columns.merged ? merge_columns(layout) : HV_OK;
}
