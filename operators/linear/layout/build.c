/* The steps from the given rows to a layout. */
#include "lib/base/error.h"
#include "operators/linear/layout.h"

#include <math.h>

static bool are_ones(const hv_rows *data, int64_t first, int64_t end)
{
    const int64_t from = data->start[first], to = data->start[end];
    if (from < to && hv_value_at(data, from) != 1)
        return false;
    double others = 0;
    for (int64_t e = from; data->float_value && e < to; e++)
        if (data->float_value[e] != 1)
            return false;
#pragma omp simd reduction(+ : others) simdlen(8)
    for (int64_t e = data->float_value ? to : from; e < to; e++)
        others += fabs(data->value[e] - 1);
    return others == 0;
}

static void measure_rows(hv_layout *self)
{
    enum { PARTS = 16, BATCH = 1024 };
    const hv_rows *data = &self->data;
    double sum[PARTS] = {0}, largest = 0;
    bool all_ones = true;
#pragma omp parallel for reduction(max : largest) reduction(&& : all_ones) if (hv_useful_threads(data, 0) > 1)
    for (int part = 0; part < PARTS; part++) {
        const int64_t end = hv_first_row(data, part + 1, PARTS);
        double squares = 0, square[BATCH];
        bool ones = !hv_is_dense(data);
        for (int64_t first = hv_first_row(data, part, PARTS); first < end; first += BATCH) {
            const int64_t count = end - first < BATCH ? end - first : BATCH;
            ones = ones && are_ones(data, first, first + count);
            for (int64_t i = 0; ones && i < count; i++)
                square[i] = (double)(data->start[first + i + 1] - data->start[first + i]);
            if (!ones)
                hv_square_rows(data, first, first + count, square);
            for (int64_t i = 0; i < count; i++) {
                largest = square[i] > largest ? square[i] : largest;
                squares += square[i];
            }
        }
        sum[part] = squares;
        all_ones = all_ones && ones;
    }
    for (int part = 0; part < PARTS; part++)
        self->data_squares += sum[part];
    const double constant_square = self->constant * self->constant;
    self->mean_square = self->data_squares / fmax((double)data->rows, 1) + constant_square;
    self->largest_square = largest + constant_square;
    self->all_ones = all_ones;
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
        status = hv_layout_make_panels(layout, &numbering);
    hv_arena_release(&numbering.arena);
    HV_TRY(status);
    HV_TRY(hv_layout_transpose(layout));
    layout->variables = layout->columns.count + (layout->columns.merged ? spec->data.rows : 0) +
                        (spec->constant != 0);
    return HV_OK;
}
