#include "models/data/data.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20 };

/* Huge pages are much cheaper to touch first, and to stream through. The advice covers whole pages,
 * since a mapping that it split could no longer be grown without a copy. */
static void advise_huge_pages(char *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    const size_t offset = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
    if (size >= 2 * (size_t)HUGE_PAGE)
        madvise(block - offset, offset + size, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}

static void *resized(void *block, int64_t count, size_t size, bool *failed)
{
    void *moved = hv_reallocate(block, count, size);
    if (!moved) {
        *failed = true;
        return block;
    }
    advise_huge_pages(moved, (size_t)count * size);
    return moved;
}

hv_status hv_table_resize(hv_table *table, int64_t rows, int64_t nonzeros, hv_error *error)
{
    bool failed = false;
    table->start = resized(table->start, rows + 1, sizeof *table->start, &failed);
    table->label = resized(table->label, rows, sizeof *table->label, &failed);
    table->column = resized(table->column, nonzeros, sizeof *table->column, &failed);
    table->value = resized(table->value, nonzeros, sizeof *table->value, &failed);
    if (failed)
        return HV_FAIL(
            error, HV_ERROR_MEMORY,
            "out of memory: the rows need about %.0f MB or more; free some, or use fewer",
            1 + (16 * (double)rows + 12 * (double)nonzeros) / 1e6);
    table->start[0] = 0;
    table->row_capacity = rows;
    table->capacity = nonzeros;
    return HV_OK;
}

void hv_table_append(hv_table *table, const hv_table *more)
{
    for (int64_t i = 1; i <= more->rows; i++)
        table->start[table->rows + i] = table->nonzeros + more->start[i];
    memcpy(table->label + table->rows, more->label, (size_t)more->rows * sizeof(double));
    memcpy(table->column + table->nonzeros, more->column, (size_t)more->nonzeros * sizeof(int32_t));
    memcpy(table->value + table->nonzeros, more->value, (size_t)more->nonzeros * sizeof(double));
    table->rows += more->rows;
    table->nonzeros += more->nonzeros;
    table->lowest = more->lowest < table->lowest ? more->lowest : table->lowest;
    table->end = more->end > table->end ? more->end : table->end;
}

void hv_table_release(hv_table *table)
{
    free(table->start);
    free(table->label);
    free(table->column);
    free(table->value);
    *table = (hv_table){0};
}

hv_data *hv_data_create(const hv_data_info *info, const char *name, hv_error *error)
{
    hv_data *data = HV_NEW(hv_data, 1);
    if (!data) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    data->info = *info;
    data->info.total_rows = info->rows;
    const hv_rows rows = hv_rows_of(info);
    data->info.total_nonzeros = hv_entries(&rows);
    hv_format(data->name, sizeof data->name, "%s", name);
    return data;
}

/* Moves every column up or down, and makes the number of columns as small as it can be. */
static void renumber(hv_data *data, int64_t index_base)
{
    hv_table *table = &data->table;
    const int32_t shift = (int32_t)hv_column_shift(&data->info, index_base);
    if (shift != 0 && table->nonzeros > 0) {
        for (int64_t k = 0; k < table->nonzeros; k++)
            table->column[k] += shift;
        table->lowest += shift;
        table->end += shift;
    }
    data->info.index_base = index_base;
    data->info.columns = table->end;
}

static void point_at(hv_data_info *info, const hv_table *table)
{
    info->rows = info->total_rows = table->rows;
    info->total_nonzeros = table->nonzeros;
    info->row_start = table->start;
    info->column = table->column;
    info->value = table->value;
    info->label = table->label;
}

hv_data *hv_data_adopt(hv_table *table, const char *name, hv_error *error)
{
    if (hv_table_resize(table, table->rows, table->nonzeros, error) != HV_OK)
        return NULL;
    hv_data_info info = {.index_base = 1};
    point_at(&info, table);
    hv_data *data = hv_data_create(&info, name, error);
    if (!data)
        return NULL;
    data->table = *table;
    *table = (hv_table){0};
    renumber(data, data->table.lowest < 0 ? 0 : 1);
    return data;
}

void hv_data_free(hv_data *data)
{
    if (!data)
        return;
    hv_table_release(&data->table);
    free(data->weight);
    free(data);
}

const hv_data_info *hv_data_describe(const hv_data *data)
{
    return &data->info;
}

hv_status hv_data_check_whole(const hv_data *data, hv_error *error)
{
    if (!data->ranks)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "the data is already spread over ranks; make this call before that");
}

hv_status hv_data_set_columns(hv_data *data, int64_t index_base, int64_t columns, hv_error *error)
{
    HV_TRY(hv_data_check_whole(data, error));
    if (data->info.index_base < 0)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "borrowed rows cannot be renumbered; borrow them with the right columns");
    if (index_base < 0 || index_base > 1 || columns > HV_MOST_COLUMNS - index_base)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the indices are out of range; start them at 0 or 1, and end them by %d",
                       HV_LARGEST_INDEX);
    const hv_table *table = &data->table;
    const int64_t shift = hv_column_shift(&data->info, index_base);
    if (table->nonzeros > 0 && table->lowest + shift < 0)
        return HV_FAIL(error, HV_ERROR_INPUT, "%s: index 0 occurs; use an index base of 0",
                       data->name);
    if (table->nonzeros > 0 && columns >= 0 && table->end + shift > columns)
        return HV_FAIL(error, HV_ERROR_INPUT, "%s: %lld columns are too few; allow at least %lld",
                       data->name, (long long)columns, (long long)(table->end + shift));
    renumber(data, index_base);
    if (columns >= 0)
        data->info.columns = columns;
    return HV_OK;
}

hv_status hv_data_append(hv_data *data, const hv_data *more, hv_error *error)
{
    HV_TRY(hv_data_check_whole(data, error));
    const hv_data_info *added = &more->info;
    if (data == more || data->info.index_base < 0 || added->index_base < 0 || data->weight ||
        more->weight)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "these rows cannot be joined; give two sets that were read from files, and "
                       "set weights afterwards");
    hv_table *table = &data->table;
    const hv_status status = hv_table_resize(table, table->rows + added->rows,
                                             table->nonzeros + more->table.nonzeros, error);
    point_at(&data->info, table); /* some arrays may have moved even so */
    HV_TRY(status);

    const int64_t index_base = data->info.index_base && added->index_base;
    const int32_t shift = (int32_t)hv_column_shift(added, index_base);
    const int64_t columns = data->info.columns + hv_column_shift(&data->info, index_base);
    renumber(data, index_base);
    hv_table shifted = more->table;
    shifted.lowest += shift;
    shifted.end += shift;
    hv_table_append(table, &shifted);
    for (int64_t k = table->nonzeros - shifted.nonzeros; shift != 0 && k < table->nonzeros; k++)
        table->column[k] += shift;
    point_at(&data->info, table);
    data->info.columns = added->columns + shift > columns ? added->columns + shift : columns;
    return HV_OK;
}
