#include "operators/linear/rows.h"

#include "lib/base/threads.h"

enum {
    ROW_WORK = 8,        /* the overhead of a row, in entries */
    THREAD_WORK = 16384, /* the entries that pay for waking a thread */
};

static double square_of_run(const hv_rows *data, int64_t first, int64_t end)
{
    double sum = 0;
    if (data->float_value) {
#pragma omp simd reduction(+ : sum) simdlen(8)
        for (int64_t e = first; e < end; e++)
            sum += (double)data->float_value[e] * data->float_value[e];
    } else {
#pragma omp simd reduction(+ : sum) simdlen(8)
        for (int64_t e = first; e < end; e++)
            sum += data->value[e] * data->value[e];
    }
    return sum;
}

static void add_squares(const hv_rows *data, int64_t first, int64_t count, double *square)
{
    if (data->float_value) {
#pragma omp simd
        for (int64_t i = 0; i < count; i++)
            square[i] += (double)data->float_value[first + i] * data->float_value[first + i];
        return;
    }
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        square[i] += data->value[first + i] * data->value[first + i];
}

void hv_square_rows(const hv_rows *data, int64_t first, int64_t end, double *square)
{
    const bool by_columns = hv_is_dense(data) && data->column_stride != 1;
    for (int64_t i = first; i < end; i++) {
        const hv_row row = hv_row_at(data, i);
        square[i - first] = by_columns ? 0 : square_of_run(data, row.first, row.first + row.length);
    }
    for (int64_t j = 0; by_columns && j < data->columns; j++)
        add_squares(data, j * data->column_stride + first, end - first, square);
}

static int64_t work_before(const hv_rows *data, int64_t row)
{
    return hv_entries_before(data, row) + ROW_WORK * row;
}

int64_t hv_first_row(const hv_rows *data, int64_t part, int64_t parts)
{
    const int64_t wanted = work_before(data, data->rows) * part / parts;
    int64_t low = 0;
    for (int64_t high = data->rows; low < high;) {
        const int64_t middle = low + (high - low) / 2;
        if (work_before(data, middle) < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int hv_useful_threads(const hv_rows *data, int64_t columns)
{
    const int64_t useful = work_before(data, data->rows) / (THREAD_WORK + columns);
    return useful < 1 ? 1 : useful < omp_get_max_threads() ? (int)useful : omp_get_max_threads();
}
