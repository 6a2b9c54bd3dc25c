/* Rows that stay in the caller's arrays, and the checks that they must pass. */
#include "lib/base/error.h"
#include "models/data/data.h"

#include <math.h>
#include <stddef.h>

/* Whether the values in the places [first, end) are finite: x - x is NaN for any other. */
static bool are_finite(const hv_rows *data, int64_t first, int64_t end)
{
    float floats = 0;
    double doubles = 0;
    if (data->float_value) {
#pragma omp simd reduction(+ : floats) simdlen(16)
        for (int64_t k = first; k < end; k++)
            floats += data->float_value[k] - data->float_value[k];
    } else {
#pragma omp simd reduction(+ : doubles) simdlen(8)
        for (int64_t k = first; k < end; k++)
            doubles += data->value[k] - data->value[k];
    }
    return floats == 0 && doubles == 0;
}

/* A quick test of all the values, in the order of memory. */
static bool all_are_finite(const hv_rows *data)
{
    if (!hv_is_dense(data))
        return are_finite(data, 0, hv_entries(data));
    const bool by_rows = data->column_stride == 1;
    const int64_t lines = by_rows ? data->rows : data->columns;
    const int64_t length = by_rows ? data->columns : data->rows;
    const int64_t step = by_rows ? data->row_stride : data->column_stride;
    if (step == length)
        return are_finite(data, 0, lines * length);
    for (int64_t line = 0; line < lines; line++)
        if (!are_finite(data, line * step, line * step + length))
            return false;
    return true;
}

static const char *fault_of_columns(const hv_rows *data, int64_t i)
{
    int32_t previous = -1;
    for (int64_t k = data->start[i]; k < data->start[i + 1]; previous = data->column[k++]) {
        if (data->column[k] < 0 || data->column[k] >= data->columns)
            return "has a column out of range; count them from 0, and give their number";
        if (data->column[k] <= previous)
            return "has columns that do not rise; sort them, and add up any that repeat";
    }
    return NULL;
}

static const char *fault_of_values(const hv_rows *data, int64_t i)
{
    const hv_row row = hv_row_at(data, i);
    for (int64_t entry = 0; entry < row.length; entry++)
        if (!isfinite(hv_row_value(&row, entry)))
            return "has a value that is not finite; replace it or leave it out";
    return NULL;
}

static hv_status check_rows(const hv_data_info *info, hv_error *error)
{
    const hv_rows data = hv_rows_of(info);
    const bool finite = all_are_finite(&data);
    for (int64_t i = 0; i < data.rows; i++) {
        const char *fault = NULL;
        if (info->label && !isfinite(info->label[i]))
            fault = "has a label that is not finite; remove the row";
        if (!fault && !hv_is_dense(&data))
            fault = fault_of_columns(&data, i);
        if (!fault && !finite)
            fault = fault_of_values(&data, i);
        if (fault)
            return HV_FAIL(error, HV_ERROR_ARGUMENT, "row %lld %s", (long long)i, fault);
    }
    return HV_OK;
}

static hv_status check_size(const hv_data_info *data, hv_error *error)
{
    if (data->rows >= 0 && data->columns >= 0 && data->columns <= HV_MOST_COLUMNS)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "%lld rows of %lld columns are out of range; the limit is %d columns",
                   (long long)data->rows, (long long)data->columns, HV_MOST_COLUMNS);
}

static hv_status check_sparse(const hv_data_info *data, hv_error *error)
{
    HV_TRY(check_size(data, error));
    bool rises = data->row_start && data->row_start[0] == 0;
    for (int64_t i = 0; rises && i < data->rows; i++)
        rises = data->row_start[i] <= data->row_start[i + 1];
    if (!rises)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "row_start is wrong; give rows + 1 offsets that start at 0 and never fall");
    if (data->row_start[data->rows] > 0 && (!data->column || !(data->value || data->float_value)))
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "column or value is NULL; give both arrays");
    return check_rows(data, error);
}

static hv_status check_dense(const hv_data_info *data, hv_error *error)
{
    HV_TRY(check_size(data, error));
    if (data->columns == 0)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the matrix has no columns; give at least one");
    const int64_t down = data->row_stride, across = data->column_stride;
    if (down < 0 || across < 0 || (down != 1 && across != 1))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the strides cannot be %lld and %lld; count them in numbers, not bytes, and "
                       "make one of them 1 and neither negative",
                       (long long)down, (long long)across);
    if (data->rows > 0 && !data->value && !data->float_value)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "value is NULL; give the matrix");
    return check_rows(data, error);
}

static hv_data *borrow(const hv_data_info *info, bool dense, hv_error *error)
{
    const hv_status status = dense ? check_dense(info, error) : check_sparse(info, error);
    return status == HV_OK ? hv_data_create(info, "data", error) : NULL;
}

hv_data *hv_data_borrow(int64_t rows, int64_t columns, const int64_t *row_start,
                        const int32_t *column, const double *value, const double *label,
                        hv_error *error)
{
    return borrow(&(hv_data_info){rows, columns, -1, row_start, column, value, label}, false,
                  error);
}

hv_data *hv_data_borrow_float(int64_t rows, int64_t columns, const int64_t *row_start,
                              const int32_t *column, const float *value, const double *label,
                              hv_error *error)
{
    const hv_data_info info = {
        rows, columns, -1, row_start, column, .label = label, .float_value = value};
    return borrow(&info, false, error);
}

hv_data *hv_data_borrow_dense(int64_t rows, int64_t columns, int64_t row_stride,
                              int64_t column_stride, const double *value, const double *label,
                              hv_error *error)
{
    const hv_data_info info = {rows,
                               columns,
                               -1,
                               .value = value,
                               .label = label,
                               .row_stride = row_stride,
                               .column_stride = column_stride};
    return borrow(&info, true, error);
}

hv_data *hv_data_borrow_dense_float(int64_t rows, int64_t columns, int64_t row_stride,
                                    int64_t column_stride, const float *value, const double *label,
                                    hv_error *error)
{
    const hv_data_info info = {rows,
                               columns,
                               -1,
                               .label = label,
                               .float_value = value,
                               .row_stride = row_stride,
                               .column_stride = column_stride};
    return borrow(&info, true, error);
}
