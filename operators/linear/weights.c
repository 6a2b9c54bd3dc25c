#include "operators/linear/weights.h"

#include <math.h>
#include <string.h>

enum { MARKS = 64 };

/* Bit k tells whether slot `first + k` of a chunk is one that the kernels ignore. */
static inline uint64_t mark_chunk(const hv_panel *panel, int64_t first)
{
    if (panel->kind == HV_INDEX_32) {
        uint64_t marks = 0;
        for (int k = 0; k < HV_CHUNK; k++)
            marks |= (uint64_t)(((const int32_t *)panel->index)[first + k] == panel->width) << k;
        return marks;
    }
    typedef uint16_t chunk __attribute__((vector_size(2 * HV_CHUNK)));
    typedef uint64_t halves __attribute__((vector_size(2 * HV_CHUNK)));
    chunk index;
    memcpy(&index, (const uint16_t *)panel->index + first, sizeof index);
    const halves bits =
        (halves)((chunk)(index == (uint16_t)panel->width) & (chunk){1, 2, 4, 8, 16, 32, 64, 128});
    return (bits[0] | bits[1]) * 0x0001000100010001 >> 48; /* the sum of four lanes */
}

/* Bit k tells whether entry e + k, in panel p of row i, is that of a merged column. */
static inline uint64_t mark_merged(const hv_layout *self, int64_t p, int64_t i, int64_t e)
{
    const hv_panel *panel = self->exact.panel + p;
    const int64_t slot = panel->segment[i].slot + e - hv_entry_at(self, p, i);
    const int64_t left = hv_entry_at(self, p + 1, i) - e;
    uint64_t marks = 0;
    for (int64_t k = 0; k < left && k < MARKS; k += HV_CHUNK)
        marks |= mark_chunk(panel, slot + k) << k;
    return left < MARKS ? marks & (((uint64_t)1 << left) - 1) : marks;
}

static void square_merged(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    double sum = 0;
    for (int64_t e = hv_entry_at(self, p, i); e < hv_entry_at(self, p + 1, i); e += MARKS)
        for (uint64_t marks = mark_merged(self, p, i, e); marks; marks &= marks - 1) {
            const double value = self->data.value[e + __builtin_ctzll(marks)];
            sum += value * value;
        }
    ((double *)context)[i] += sum;
}

hv_status hv_merge_columns(hv_layout *layout)
{
    layout->merged_norm = HV_TAKE(&layout->arena, double, layout->data.rows);
    if (!layout->merged_norm)
        return HV_ERROR_MEMORY;
    hv_visit_segments(layout, square_merged, layout->merged_norm);
    for (int64_t i = 0; i < layout->data.rows; i++)
        layout->merged_norm[i] = sqrt(layout->merged_norm[i]);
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
static void exchange_merged(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    const exchange both = *(const exchange *)context;
    const int64_t outputs = self->outputs;
    const double inverse = self->merged_norm[i] > 0 ? 1 / self->merged_norm[i] : 0;
    double *x = both.x + (self->columns.count + i) * outputs;
    for (int64_t e = hv_entry_at(self, p, i); e < hv_entry_at(self, p + 1, i); e += MARKS)
        for (uint64_t marks = mark_merged(self, p, i, e); marks; marks &= marks - 1) {
            const int64_t entry = e + __builtin_ctzll(marks);
            const double share = self->data.value[entry] * inverse;
            double *weights = both.weights + self->data.column[entry] * outputs;
            for (int64_t k = 0; k < outputs; k++)
                if (both.packing)
                    x[k] += share * weights[k];
                else
                    weights[k] = share * x[k];
        }
}

static void exchange_all(const hv_layout *self, exchange both)
{
#pragma omp parallel for if (self->columns.panels > 1)
    for (int64_t j = 0; j < self->columns.count; j++)
        exchange_column(self, &both, self->columns.original[j], j);
    if (self->columns.merged)
        hv_visit_segments(self, exchange_merged, &both);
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
