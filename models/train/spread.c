/* A data set whose rows are spread over ranks: agreeing on its columns. */
#include "models/train/spread.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "operators/linear/columns.h"

#include <math.h>

enum { COUNTS_AT_A_TIME = 1 << 18 };

static hv_status agree_on_columns(hv_data *data, hv_ranks *ranks, hv_error *error)
{
    hv_data_info *info = &data->info;
    double from_zero = info->index_base == 0;
    HV_TRY(hv_ranks_largest(ranks, &from_zero, error));
    const int64_t index_base = from_zero == 0;
    double columns = (double)(info->columns + hv_column_shift(info, index_base));
    HV_TRY(hv_ranks_largest(ranks, &columns, error));
    double dense = !info->row_start;
    HV_TRY(hv_ranks_largest(ranks, &dense, error));
    hv_status status = HV_OK;
    if (dense != 0 && (info->row_start || info->columns != (int64_t)columns))
        status = HV_FAIL(error, HV_ERROR_ARGUMENT,
                         "a part is dense; make them all so, with the same number of columns");
    else if (info->index_base < 0)
        info->columns = (int64_t)columns;
    else
        status = hv_data_set_columns(data, index_base, (int64_t)columns, error);
    return hv_ranks_agree(ranks, status, error);
}

hv_status hv_data_spread(hv_data *data, hv_ranks *ranks, hv_error *error)
{
    if (!ranks)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "there are no ranks; call hv_ranks_create first");
    HV_TRY(hv_ranks_agree(ranks, hv_data_check_whole(data, error), error));
    if (ranks->count == 1)
        return HV_OK;
    HV_TRY(agree_on_columns(data, ranks, error));
    hv_data_info info = data->info;
    int64_t first_entry;
    HV_TRY(hv_ranks_place(ranks, info.rows, &info.first_row, &info.total_rows, error));
    HV_TRY(hv_ranks_place(ranks, info.total_nonzeros, &first_entry, &info.total_nonzeros, error));
    data->info = info;
    data->ranks = ranks;
    return HV_OK;
}

static hv_status average_counts(hv_ranks *ranks, int64_t columns, uint8_t *count, double *sum,
                                hv_error *error)
{
    for (int64_t first = 0; first < columns; first += COUNTS_AT_A_TIME) {
        const int64_t length =
            columns - first < COUNTS_AT_A_TIME ? columns - first : COUNTS_AT_A_TIME;
        for (int64_t j = 0; j < length; j++)
            sum[j] = count[first + j];
        HV_TRY(hv_ranks_add(ranks, length, sum, error));
        for (int64_t j = 0; j < length; j++)
            count[first + j] = (uint8_t)ceil(sum[j] / (double)ranks->count);
    }
    return HV_OK;
}

hv_status hv_describe_whole(const hv_data *data, hv_arena *arena, hv_whole *whole, hv_error *error)
{
    const hv_data_info *info = &data->info;
    hv_ranks *ranks = data->ranks;
    if (info->total_nonzeros == 0)
        return HV_FAIL(error, HV_ERROR_INPUT,
                       "%s: no row has a feature, so there is no work to share; use one rank",
                       data->name);
    const hv_rows rows = hv_rows_of(info);
    uint8_t *count = hv_linear_count_columns(&rows, arena);
    double *sum = HV_TAKE(arena, double, COUNTS_AT_A_TIME);
    HV_TRY(hv_ranks_agree(ranks, count && sum ? HV_OK : HV_OUT_OF_MEMORY(error), error));
    *whole = (hv_whole){ranks->rank, ranks->count, info->total_rows, info->total_nonzeros, count};
    return average_counts(ranks, info->columns, count, sum, error);
}
