/* Short rows add their outer products entry by entry. Long ones are made dense, a batch at a time,
 * and multiplied tile by tile. */
#include "operators/linear/gram.h"

#include "lib/base/error.h"

#include <math.h>
#include <string.h>

static const double PAIR_COST = 1.2;    /* of one entry of an outer product */
static const double EXPANSION_COST = 3; /* of making a slot dense */
static const double COPY_COST = 1;      /* of copying one that is */
static const double TILE_SPEED = 1.5;   /* vector multiply-adds in a unit of cost */

static int64_t length_of(const hv_layout *layout, int64_t row)
{
    const hv_segment *segment = layout->exact.panel->segment + row;
    return segment[1].slot - segment->slot;
}

bool hv_gram_plan(hv_gram *gram, const hv_layout *layout)
{
    if (layout->columns.merged || layout->columns.count > UINT16_MAX)
        return false;
    int64_t pairs = 0;
    const bool dense = hv_is_dense(&layout->data);
    for (int64_t i = 0; !dense && i < layout->data.rows; i++)
        pairs += length_of(layout, i) * length_of(layout, i);
    const double rows = fmax((double)layout->data.rows, 1);
    *gram = (hv_gram){
        .layout = layout,
        .order = hv_round_up(layout->columns.count + 1, HV_STRIP),
        .sparse_cost = 1 + PAIR_COST * (double)pairs / rows / (layout->columns.rising ? 2 : 1),
    };
    if (dense)
        gram->sparse_cost = INFINITY;
    return true;
}

static double dense_cost(const hv_gram *self, const hv_kernels *kernels)
{
    const double used = (double)self->layout->variables + kernels->lanes / 2.;
    const double rows = fmax((double)self->layout->data.rows, 1);
    return (hv_is_dense(&self->layout->data) ? COPY_COST : EXPANSION_COST) *
               (double)self->layout->slots / rows +
           used * (used + 2 * kernels->lanes) / 2 / (TILE_SPEED * kernels->lanes);
}

double hv_gram_row_cost(const hv_gram *gram, const hv_kernels *kernels)
{
    return fmin(gram->sparse_cost, dense_cost(gram, kernels));
}

static void clear(const hv_gram *self, double *out)
{
    memset(out, 0, (size_t)(self->order * self->order) * sizeof *out);
}

/* The row after the columns, where the kernels leave only what padding adds, takes A' weight for
 * the constant. */
static void add_rows(const hv_gram *self, int64_t first, int64_t end, const double *weight,
                     double *out)
{
    const hv_layout *layout = self->layout;
    const hv_panel *panel = layout->exact.panel;
    const hv_kernels *kernels = layout->exact.kernels;
    double total = 0, *last = out + panel->width * self->order;
    clear(self, out);
    for (hv_block rows = {panel, first, first, 1, 1}; rows.end < end; rows.first = rows.end) {
        rows.end = hv_block_end(rows.first, HV_BLOCK_ROWS, end);
        kernels->add_outers(&rows, weight + rows.first, layout->columns.rising, self->order, out);
    }
    memset(last, 0, (size_t)self->order * sizeof *last);
    for (hv_block rows = {panel, first, first, 1, 1}; layout->constant != 0 && rows.end < end;
         rows.first = rows.end) {
        rows.end = hv_block_end(rows.first, HV_BLOCK_ROWS, end);
        kernels->scatter(&rows, layout->constant, weight + rows.first, last);
    }
    for (int64_t i = first; layout->constant != 0 && i < end; i++)
        total += weight[i];
    for (int64_t j = 0; j < panel->width; j++)
        out[j * self->order + panel->width] = last[j];
    last[panel->width] = total * layout->constant * layout->constant;
}

static hv_status form_sparse(hv_gram *self, const double *weight, double *out)
{
    const hv_rows *data = &self->layout->data;
    const int64_t size = self->order * self->order;
    const int parts = hv_useful_threads(data, size / 8);
    if (parts - 1 > self->share_count) {
        self->shares = hv_take_aligned(&self->arena, (parts - 1) * size, sizeof(double));
        self->share_count = self->shares ? parts - 1 : 0;
        if (!self->shares)
            return HV_ERROR_MEMORY;
    }
#pragma omp parallel if (parts > 1)
    {
#pragma omp for schedule(static)
        for (int part = 0; part < parts; part++)
            add_rows(self, hv_first_row(data, part, parts), hv_first_row(data, part + 1, parts),
                     weight, part == 0 ? out : self->shares + (part - 1) * size);
#pragma omp for schedule(static, 8)
        for (int64_t row = 0; row < self->order; row++)
            for (int part = 1; part < parts; part++)
#pragma omp simd
                for (int64_t k = row * self->order + row; k < (row + 1) * self->order; k++)
                    out[k] += self->shares[(part - 1) * size + k];
    }
    return HV_OK;
}

/* Adds the outer products of the listed rows, each times its weight over `unit`. */
static void add_batch(const hv_gram *self, const hv_kernels *kernels, const int64_t *row,
                      int64_t count, const double *weight, double unit, double *out)
{
    const hv_layout *layout = self->layout;
    const int64_t strips = self->order / HV_STRIP;
#pragma omp parallel if (strips > 2)
    {
#pragma omp for schedule(static)
        for (int64_t k = 0; k < count; k++)
            kernels->expand(layout->exact.panel, row[k], sqrt(weight[row[k]] / unit),
                            layout->constant, k, self->batch);
#pragma omp for schedule(dynamic)
        for (int64_t across = strips - 1; across >= 0; across--)
            for (int64_t down = 0; down <= across; down++)
                kernels->add_tile(self->batch, count, down, across, layout->variables, self->order,
                                  out);
    }
}

static hv_status form_dense(hv_gram *self, const hv_kernels *kernels, const double *weight,
                            double *out)
{
    const int64_t rows = self->layout->data.rows;
    if (!self->batch)
        self->batch = hv_take_aligned(&self->arena, self->order * HV_BATCH_ROWS, sizeof(double));
    if (!self->batch)
        return HV_ERROR_MEMORY;
    double unit = 0;
    for (int64_t i = 0; i < rows; i++)
        unit = weight[i] > unit ? weight[i] : unit;
    const double negligible = kernels->size < sizeof(double) ? 1e-20 * unit : 0;
    clear(self, out);
    int64_t row[HV_BATCH_ROWS], count = 0;
    for (int64_t i = 0; i < rows; i++) {
        if (weight[i] > negligible)
            row[count++] = i;
        if (count == HV_BATCH_ROWS || i == rows - 1) {
            add_batch(self, kernels, row, count, weight, unit, out);
            count = 0;
        }
    }
    for (int64_t j = 0; j < self->order; j++)
        for (int64_t k = j; k < self->order; k++)
            out[j * self->order + k] *= unit;
    return HV_OK;
}

hv_status hv_gram_form(hv_gram *gram, const hv_kernels *kernels, const double *weight, double *out)
{
    return gram->sparse_cost <= dense_cost(gram, kernels) ? form_sparse(gram, weight, out)
                                                          : form_dense(gram, kernels, weight, out);
}
