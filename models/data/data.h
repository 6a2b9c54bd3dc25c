/* The inside of a data set. */
#ifndef HV_MODELS_DATA_DATA_H
#define HV_MODELS_DATA_DATA_H

#include "operators/linear/spec.h"

#include <hvopt/data.h>

enum { HV_LARGEST_INDEX = 500000000, HV_MOST_COLUMNS = HV_LARGEST_INDEX + 1 };

/* Compressed rows that own their arrays, and can grow. A zeroed table is empty. */
typedef struct {
    int64_t rows, row_capacity;
    int64_t nonzeros, capacity;
    int64_t *start;
    double *label;
    int32_t *column;
    double *value;
    int32_t lowest; /* no column lies outside [lowest, end) */
    int32_t end;
} hv_table;

/* Sets the capacities, which must hold what is there. */
hv_status hv_table_resize(hv_table *table, int64_t rows, int64_t nonzeros, hv_error *error);

/* There must be room. */
void hv_table_append(hv_table *table, const hv_table *more);

void hv_table_release(hv_table *table);

struct hv_data {
    hv_data_info info;
    hv_table table; /* empty if the rows are borrowed */
    double *weight;
    char name[256];  /* for messages */
    hv_ranks *ranks; /* NULL unless the rows are a part of a set */
};

/* Fails if the data is a part of a set, and so cannot change its rows or columns. */
hv_status hv_data_check_whole(const hv_data *data, hv_error *error);

/* A set that owns nothing yet. Its totals are filled in. */
hv_data *hv_data_create(const hv_data_info *info, const char *name, hv_error *error);

/* Takes over a table whose columns are a file's indices less one, unless it fails. */
hv_data *hv_data_adopt(hv_table *table, const char *name, hv_error *error);

static inline hv_rows hv_rows_of(const hv_data_info *data)
{
    return (hv_rows){data->rows,  data->columns,     data->row_start,  data->column,
                     data->value, data->float_value, data->row_stride, data->column_stride};
}

/* What to add to a column of the data to get its place among columns that start at `index_base`. */
static inline int64_t hv_column_shift(const hv_data_info *data, int64_t index_base)
{
    return data->index_base < 0 ? 0 : data->index_base - index_base;
}

#endif
