#include "operators/linear/weights.h"

#include <string.h>

/* W and x, of which one is written. */
typedef struct {
    bool packing;
    hv_outputs outputs;
    double *weights, *x;
} exchange;

static inline double *weight_at(const hv_layout *self, const exchange *both, int64_t column,
                                int64_t k)
{
    const hv_outputs all = both->outputs;
    return both->weights +
           (all.place ? column * all.count + all.place[k] : column * self->outputs + k);
}

static inline void exchange_column(const hv_layout *self, const exchange *both, int64_t column,
                                   int64_t variable)
{
    double *x = both->x + variable * self->outputs;
    for (int64_t k = 0; k < self->outputs; k++)
        if (both->packing)
            x[k] = *weight_at(self, both, column, k);
        else
            *weight_at(self, both, column, k) = x[k];
}

/* A row's merged variable is the component of W along the row's merged columns. */
static void exchange_merged(const hv_layout *self, int64_t p, int64_t i, void *context)
{
    const exchange both = *(const exchange *)context;
    const int64_t outputs = self->outputs;
    const double inverse = self->merged_norm[i] > 0 ? 1 / self->merged_norm[i] : 0;
    double *x = both.x + (self->columns.count + i) * outputs;
    for (int64_t e = hv_entry_at(self, p, i); e < hv_entry_at(self, p + 1, i); e += HV_MARKS)
        for (uint64_t marks = hv_mark_merged(self, p, i, e); marks; marks &= marks - 1) {
            const int64_t entry = e + __builtin_ctzll(marks);
            const double share = hv_value_at(&self->data, entry) * inverse;
            const int64_t column = self->data.column[entry];
            for (int64_t k = 0; k < outputs; k++)
                if (both.packing)
                    x[k] += share * *weight_at(self, &both, column, k);
                else
                    *weight_at(self, &both, column, k) = share * x[k];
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

void hv_layout_pack(const hv_layout *layout, hv_outputs outputs, const double *weights, double *x)
{
    memset(x, 0, (size_t)(layout->variables * layout->outputs) * sizeof *x);
    exchange_all(layout, (exchange){true, outputs, (double *)weights, x});
}

void hv_layout_unpack(const hv_layout *layout, hv_outputs outputs, const double *x, double *weights)
{
    exchange_all(layout, (exchange){false, outputs, weights, (double *)x});
}
