#include "operators/linear/layout.h"

#include "lib/error.h"

#include <math.h>
#include <string.h>

enum { SPARE_SLOTS = 32 /* kernels look ahead at indices */, ROWS_AHEAD = 4 };

/* From this share of nonzeros on, dense rows are faster, and hardly larger. */
static const double DENSE = 0.4;

void *hv_take_aligned(hv_arena *arena, int64_t count, size_t size)
{
    char *block = hv_arena_allocate(arena, count + HV_LINE, size);
    return block ? block + (HV_LINE - (uintptr_t)block % HV_LINE) : NULL;
}

static bool has_threads(const hv_layout *self)
{
    return hv_useful_threads(&self->data, 0) > 1;
}

/* Where panel p begins among the given entries of row i. */
static int64_t entry_at(const hv_layout *self, int64_t p, int64_t i)
{
    if (p == 0 || p == self->columns.panels)
        return self->data.start[i + (p > 0)];
    return self->cut[(p - 1) * self->data.rows + i];
}

/* Calls `visit` for each panel, with a part of the rows for each thread. */
typedef void (*visitor)(const hv_layout *self, int64_t p, int64_t first, int64_t end,
                        void *context);

static void visit_panels(const hv_layout *self, visitor visit, void *context)
{
    const int parts = hv_useful_threads(&self->data, 0);
#pragma omp parallel for if (parts > 1)
    for (int part = 0; part < parts; part++)
        for (int64_t p = 0; p < self->columns.panels; p++)
            visit(self, p, hv_first_row(&self->data, part, parts),
                  hv_first_row(&self->data, part + 1, parts), context);
}

/* A panel's entries of consecutive rows lie apart, so the processor needs telling. */
static inline void prefetch_entries(const hv_layout *self, int64_t p, int64_t i, const void *array,
                                    int64_t size)
{
    if (self->columns.panels == 1 || i + ROWS_AHEAD >= self->data.rows)
        return;
    const int64_t end = entry_at(self, p + 1, i + ROWS_AHEAD) * size;
    for (int64_t byte = entry_at(self, p, i + ROWS_AHEAD) * size & -HV_LINE; byte < end;
         byte += HV_LINE)
        __builtin_prefetch((const char *)array + byte);
}

static void measure_rows(hv_layout *self)
{
    enum { PARTS = 16 };
    const hv_rows *data = &self->data;
    double sum[PARTS] = {0}, largest = 0, spread = 0;
#pragma omp parallel for reduction(max : largest) reduction(+ : spread) if (has_threads(self))
    for (int part = 0; part < PARTS; part++) {
        const int64_t end = hv_first_row(data, part + 1, PARTS);
        double squares = 0;
        for (int64_t i = hv_first_row(data, part, PARTS); i < end; i++) {
            double square = self->constant * self->constant;
            if (spread == 0)
                for (int64_t e = data->start[i]; e < data->start[i + 1]; e++)
                    spread += data->value[e] != 1;
#pragma omp simd reduction(+ : square) simdlen(8)
            for (int64_t e = data->start[i]; e < data->start[i + 1]; e++)
                square += data->value[e] * data->value[e];
            largest = square > largest ? square : largest;
            squares += square;
        }
        sum[part] = squares;
    }
    for (int part = 0; part < PARTS && data->rows > 0; part++)
        self->mean_square += sum[part] / (double)data->rows;
    self->largest_square = largest;
    self->all_ones = spread == 0;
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

/* Padding makes the kernels read past the end of a row, so the last rows need a longer copy; and
 * values that are all 1 need be stored for only one row. Returns such values for the entries from
 * *first on, or NULL without memory. */
static const double *spare_values(hv_layout *self, int64_t *first)
{
    const hv_rows *data = &self->data;
    const int64_t end = data->start[data->rows];
    int64_t row = data->rows;
    while (row > 0 && data->start[row] + HV_CHUNK > end)
        row--;
    *first = data->start[row];
    int64_t length = end - *first;
    for (int64_t i = 0; self->all_ones && i < data->rows; i++)
        if (data->start[i + 1] - data->start[i] > length)
            length = data->start[i + 1] - data->start[i];
    double *values = HV_TAKE(&self->arena, double, length + HV_CHUNK);
    for (int64_t e = 0; values && e < length; e++)
        values[e] = self->all_ones ? 1 : data->value[*first + e];
    return values;
}

static hv_status place_segments(hv_layout *self, hv_segment *segment)
{
    int64_t first_spare = 0, slot = 0;
    const double *spare = spare_values(self, &first_spare);
    if (!spare)
        return HV_ERROR_MEMORY;
    for (int64_t p = 0; p < self->columns.panels; p++)
        for (int64_t i = 0; i < self->data.rows; i++) {
            const int64_t e = entry_at(self, p, i);
            *segment++ = (hv_segment){slot, self->all_ones     ? spare
                                            : e >= first_spare ? spare + (e - first_spare)
                                                               : self->data.value + e};
            slot += hv_round_up(entry_at(self, p + 1, i) - e, HV_CHUNK);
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

static void write_indices(const hv_layout *self, int64_t p, int64_t first, int64_t end,
                          void *context)
{
    const hv_numbering *numbering = context;
    const int32_t *column = numbering->data.column, *index = numbering->index;
    const hv_panel panel = self->exact.panel[p];
    for (int64_t i = first; i < end; i++) {
        const int64_t stop = entry_at(self, p + 1, i);
        int64_t e = entry_at(self, p, i), slot = panel.segment[i].slot;
        int32_t chunk[HV_CHUNK];
        prefetch_entries(self, p, i, column, sizeof *column);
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

/* Goes through the entries of merged columns in row i of panel p, some at a time. */
typedef struct {
    int64_t next; /* counted from the segment's start */
    int count;
    int64_t entry[128];
} merged_entries;

static inline bool find_merged(const hv_layout *self, int64_t p, int64_t i, merged_entries *found)
{
    const hv_panel panel = self->exact.panel[p];
    const int64_t first = entry_at(self, p, i), length = entry_at(self, p + 1, i) - first;
    const int64_t from = found->next, end = from + 64 < length ? from + 64 : length;
    uint64_t marks = 0;
    for (int64_t e = end - 1; e >= from; e--)
        marks = 2 * marks +
                (hv_index_at(panel.kind, panel.index, panel.segment[i].slot + e) == panel.width);
    int count = 0;
    for (; marks; marks &= marks - 1)
        found->entry[count++] = first + from + __builtin_ctzll(marks);
    found->count = count;
    found->next = end;
    return from < length;
}

static void square_merged(const hv_layout *self, int64_t p, int64_t first, int64_t end,
                          void *context)
{
    const double *value = self->data.value;
    double *square = context;
    merged_entries found;
    for (int64_t i = first; i < end; i++) {
        prefetch_entries(self, p, i, value, sizeof *value);
        for (found.next = 0; find_merged(self, p, i, &found);)
            for (int k = 0; k < found.count; k++)
                square[i] += value[found.entry[k]] * value[found.entry[k]];
    }
}

static hv_status merge_columns(hv_layout *self)
{
    self->merged_norm = HV_TAKE(&self->arena, double, self->data.rows);
    if (!self->merged_norm)
        return HV_ERROR_MEMORY;
    visit_panels(self, square_merged, self->merged_norm);
    for (int64_t i = 0; i < self->data.rows; i++)
        self->merged_norm[i] = sqrt(self->merged_norm[i]);
    return HV_OK;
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
                                          .index = index,
                                          .segment = segment + p * rows,
                                          .scattered = panels > 1 && !self->all_ones};
    visit_panels(self, write_indices, numbering);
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
        status = make_panels(layout, &numbering);
    hv_arena_release(&numbering.arena);
    HV_TRY(status);
    layout->variables = layout->columns.count + (layout->columns.merged ? spec->data.rows : 0) +
                        (spec->constant != 0);
    return layout->columns.merged ? merge_columns(layout) : HV_OK;
}

/* Values that single precision cannot hold count for nothing beside the largest. */
static inline float to_single(double value)
{
    return fabs(value) < 1e-30 ? 0 : (float)value;
}

static void copy_values(const hv_layout *self, int64_t p, int64_t first, int64_t end, void *context)
{
    const hv_panel exact = self->exact.panel[p], single = self->single.panel[p];
    for (int64_t i = first; i < end; i++) {
        const int64_t slot = exact.segment[i].slot, length = exact.segment[i + 1].slot - slot;
        const double *from = exact.segment[i].value;
        float *to = (float *)context + single.segment[i].slot;
        prefetch_entries(self, p, i, self->data.value, sizeof *from);
        if (single.kind == HV_INDEX_NONE)
            for (int64_t e = 0; e < length; e += HV_CHUNK) {
                uint16_t column[HV_CHUNK];
                memcpy(column, (const uint16_t *)exact.index + slot + e, sizeof column);
#pragma GCC unroll 8
                for (int k = 0; k < HV_CHUNK; k++)
                    to[column[k]] = to_single(from[e + k]);
            }
        else
#pragma omp simd
            for (int64_t e = 0; e < length; e++)
                to[e] = to_single(from[e]);
    }
}

hv_status hv_layout_add_single(hv_layout *layout)
{
    const int64_t rows = layout->data.rows, panels = layout->columns.panels;
    const int64_t padded = hv_round_up(layout->columns.count + 1, HV_STRIP);
    const bool dense = layout->outputs == 1 && layout->columns.count <= UINT16_MAX &&
                       (double)layout->slots >= DENSE * (double)rows * (double)padded;
    hv_panel *panel = HV_TAKE(&layout->arena, hv_panel, panels);
    hv_segment *segment = HV_TAKE(&layout->arena, hv_segment, panels * rows + 1);
    float *value =
        hv_take_aligned(&layout->arena, dense ? rows * padded : layout->slots, sizeof *value);
    if (!panel || !segment || !value)
        return HV_ERROR_MEMORY;
    for (int64_t s = 0; s <= panels * rows; s++) {
        const int64_t slot = dense ? s * padded : layout->exact.panel->segment[s].slot;
        segment[s] = (hv_segment){slot, value + slot};
    }
    for (int64_t p = 0; p < panels; p++) {
        panel[p] = layout->exact.panel[p];
        panel[p].kind = dense ? HV_INDEX_NONE : panel[p].kind;
        panel[p].segment = segment + p * rows;
        panel[p].scattered = false;
    }
    layout->single.panel = panel;
    visit_panels(layout, copy_values, value);
    return HV_OK;
}

/* W and x, of which one is written. */
typedef struct {
    bool packing;
    double *weights, *x;
} exchange;

static inline void exchange_column(const hv_layout *self, const exchange *both, int64_t column,
                                   int64_t variable)
{
    double *weights = both->weights + column * self->outputs;
    double *x = both->x + variable * self->outputs;
    for (int64_t k = 0; k < self->outputs; k++)
        if (both->packing)
            x[k] = weights[k];
        else
            weights[k] = x[k];
}

/* A row's merged variable is the component of W along the row's merged columns. */
static void exchange_merged(const hv_layout *self, int64_t p, int64_t first, int64_t end,
                            void *context)
{
    const exchange *both = context;
    const int64_t outputs = self->outputs;
    merged_entries found;
    for (int64_t i = first; i < end; i++) {
        const double inverse = self->merged_norm[i] > 0 ? 1 / self->merged_norm[i] : 0;
        double *x = both->x + (self->columns.count + i) * outputs;
        prefetch_entries(self, p, i, self->data.value, sizeof(double));
        prefetch_entries(self, p, i, self->data.column, sizeof(int32_t));
        for (found.next = 0; find_merged(self, p, i, &found);)
            for (int e = 0; e < found.count; e++) {
                const double share = self->data.value[found.entry[e]] * inverse;
                double *weights = both->weights + self->data.column[found.entry[e]] * outputs;
                for (int64_t k = 0; k < outputs; k++)
                    if (both->packing)
                        x[k] += share * weights[k];
                    else
                        weights[k] = share * x[k];
            }
    }
}

static void exchange_all(const hv_layout *self, exchange both)
{
#pragma omp parallel for if (self->columns.panels > 1)
    for (int64_t j = 0; j < self->columns.count; j++)
        exchange_column(self, &both, self->columns.original[j], j);
    if (self->columns.merged)
        visit_panels(self, exchange_merged, &both);
    if (self->constant != 0)
        exchange_column(self, &both, self->data.columns, self->variables - 1);
}

void hv_layout_pack(const hv_layout *layout, const double *weights, double *x)
{
    memset(x, 0, (size_t)(layout->variables * layout->outputs) * sizeof *x);
    exchange_all(layout, (exchange){true, (double *)weights, x});
}

void hv_layout_unpack(const hv_layout *layout, const double *x, double *weights)
{
    exchange_all(layout, (exchange){false, weights, (double *)x});
}
