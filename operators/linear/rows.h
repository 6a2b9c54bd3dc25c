/* The data as it was given: sparse or dense, in double or single precision. */
#ifndef HV_LINEAR_ROWS_H
#define HV_LINEAR_ROWS_H

#include <hvopt/base.h>

/* Compressed rows have zero-based columns that rise within a row. Dense ones have no `start` and no
 * `column`: entry (i, j) is at i row_stride + j column_stride, and one of the strides is 1. The
 * values are finite. */
typedef struct {
    int64_t rows;
    int64_t columns;
    const int64_t *start;
    const int32_t *column;
    const double *value;
    const float *float_value; /* in place of `value`, if it is not NULL */
    int64_t row_stride, column_stride;
} hv_rows;

static inline bool hv_is_dense(const hv_rows *data)
{
    return !data->start;
}

/* The entries in the rows before row i. */
static inline int64_t hv_entries_before(const hv_rows *data, int64_t i)
{
    return hv_is_dense(data) ? i * data->columns : data->start[i] - data->start[0];
}

static inline int64_t hv_entries(const hv_rows *data)
{
    return hv_entries_before(data, data->rows);
}

static inline double hv_value_at(const hv_rows *data, int64_t place)
{
    return data->float_value ? data->float_value[place] : data->value[place];
}

/* One row, for code that need not be fast. Its entries are counted from 0. */
typedef struct {
    hv_rows data;
    int64_t length, first, step;
} hv_row;

static inline hv_row hv_row_at(const hv_rows *data, int64_t i)
{
    if (hv_is_dense(data))
        return (hv_row){*data, data->columns, i * data->row_stride, data->column_stride};
    return (hv_row){*data, data->start[i + 1] - data->start[i], data->start[i], 1};
}

static inline int64_t hv_row_column(const hv_row *row, int64_t entry)
{
    return hv_is_dense(&row->data) ? entry : row->data.column[row->first + entry];
}

static inline double hv_row_value(const hv_row *row, int64_t entry)
{
    return hv_value_at(&row->data, row->first + entry * row->step);
}

/* Writes the squared norms of the rows [first, end). */
void hv_square_rows(const hv_rows *data, int64_t first, int64_t end, double *square);

/* The first row of a part, when the rows are cut into `parts` of about equal work. */
int64_t hv_first_row(const hv_rows *data, int64_t part, int64_t parts);

/* How many threads it pays to give a part of the rows, if each must also go through `columns`. */
int hv_useful_threads(const hv_rows *data, int64_t columns);

#endif
