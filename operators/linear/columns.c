#include "operators/linear/columns.h"

#include "lib/base/error.h"

#include <string.h>

enum {
    COUNTED_ROWS = 65536, /* about so many rows show which columns are frequent */
    FITS_LEVEL_1 = 4096,  /* so few columns keep their order */
    FITS_16_BITS = 65535,
    PANEL_WIDTH = 65535,
    LEAST_SEGMENT = 8, /* panels must have so many entries for each row, on average */
    BATCH = 8,
    LISTED = 1024,
};

/* Renumbers the columns in use from 0, at the cost of reading a bit for each of the others. Returns
 * their old numbers, or NULL without memory. */
static const int32_t *squeeze(hv_numbering *self)
{
    hv_rows *data = &self->data;
    const int64_t first = data->start[0], end = data->start[data->rows],
                  words = data->columns / 64 + 1;
    uint64_t *seen = HV_TAKE(&self->arena, uint64_t, words);
    int32_t *before = HV_TAKE(&self->arena, int32_t, words); /* the columns in earlier words */
    int32_t *used = HV_TAKE(&self->arena, int32_t, end - first);
    int32_t *column = HV_TAKE(&self->arena, int32_t, end);
    if (self->arena.failed)
        return NULL;
    for (int64_t e = first; e < end; e++)
        seen[data->column[e] / 64] |= UINT64_C(1) << data->column[e] % 64;
    int32_t count = 0;
    for (int64_t word = 0; word < words; word++) {
        if (seen[word])
            before[word] = count;
        for (uint64_t bits = seen[word]; bits; bits &= bits - 1)
            used[count++] = (int32_t)(64 * word + __builtin_ctzll(bits));
    }
#pragma omp parallel for if (hv_useful_threads(data, 0) > 1)
    for (int64_t e = first; e < end; e++) {
        const int32_t old = data->column[e];
        column[e] = before[old / 64] +
                    __builtin_popcountll(seen[old / 64] & ((UINT64_C(1) << old % 64) - 1));
    }
    data->columns = count;
    data->column = column;
    return used;
}

/* Counts `length` different columns, each up to `limit`, with all loads ahead of the stores. */
static inline void count_batch(const int32_t *column, int length, int limit, uint8_t *count)
{
    int32_t at[BATCH];
    int seen[BATCH];
#pragma GCC unroll 8
    for (int k = 0; k < length; k++)
        seen[k] = count[at[k] = column[k]];
#pragma GCC unroll 8
    for (int k = 0; k < length; k++)
        count[at[k]] = (uint8_t)(seen[k] + (seen[k] < limit));
}

static void count_rows(const hv_rows *data, int64_t first, int64_t end, uint8_t *count)
{
    const int64_t spacing = data->rows / COUNTED_ROWS + 1;
    const int32_t *column = data->column;
    if (data->columns <= FITS_LEVEL_1) { /* none is merged or moved, so it need only be seen */
        for (int64_t e = data->start[first], stop = data->start[end]; e < stop; e++)
            count[column[e]] = 2;
        return;
    }
    for (int64_t i = first; i < end; i++) {
        const int limit = spacing == 1 || i % spacing == 0 ? UINT8_MAX : 2;
        const int64_t stop = data->start[i + 1];
        int64_t e = data->start[i];
        for (; e + BATCH <= stop; e += BATCH)
            count_batch(column + e, BATCH, limit, count);
        for (; e < stop; e++)
            count_batch(column + e, 1, limit, count);
    }
}

/* For each column 0, 1, or a number up to 255 that grows with the rows that have it. */
uint8_t *hv_linear_count_columns(const hv_rows *data, hv_arena *arena)
{
    const int64_t columns = data->columns;
    const int parts = hv_useful_threads(data, columns / 8);
    uint8_t *count = HV_TAKE(arena, uint8_t, parts * (columns + 64));
    if (!count)
        return NULL;
    if (hv_is_dense(data))
        return memset(count, UINT8_MAX, (size_t)columns);
#pragma omp parallel for if (parts > 1)
    for (int part = 0; part < parts; part++)
        count_rows(data, hv_first_row(data, part, parts), hv_first_row(data, part + 1, parts),
                   count + part * (columns + 64));
    for (int part = 1; part < parts; part++) {
        const uint8_t *more = count + part * (columns + 64);
#pragma omp simd
        for (int64_t j = 0; j < columns; j++) {
            const uint8_t room = UINT8_MAX - count[j];
            count[j] += more[j] < room ? more[j] : room;
        }
    }
    return count;
}

static int64_t at_least(const uint8_t *count, int64_t columns, int least)
{
    int32_t total = 0;
#pragma omp simd reduction(+ : total)
    for (int64_t j = 0; j < columns; j++)
        total += count[j] >= least;
    return total;
}

/* Decides what to merge and how many panels to make. Returns the least count that has a variable.
 */
static int plan(const hv_linear_spec *spec, const hv_rows *data, const uint8_t *count,
                bool may_merge, hv_columns *columns)
{
    const int64_t used = at_least(count, data->columns, 1);
    const int64_t shared = at_least(count, data->columns, 2);
    const int64_t rows = spec->whole ? spec->whole->rows : data->rows;
    const int64_t entries = spec->whole ? spec->whole->entries : hv_entries(data);
    const bool pays = may_merge && !spec->whole && used > FITS_16_BITS && used - shared > 2 * rows;
    const bool empty = used == 0 && spec->constant == 0; /* a problem needs some variables */
    columns->merged = !spec->keep_columns && (pays || empty);
    columns->count = spec->keep_columns ? data->columns : columns->merged ? shared : used;
    columns->rising = spec->keep_columns || columns->count <= FITS_LEVEL_1;
    const int64_t panels = (columns->count + PANEL_WIDTH - 1) / PANEL_WIDTH;
    const bool cut = spec->outputs == 1 && columns->count > FITS_16_BITS &&
                     entries / panels >= LEAST_SEGMENT * rows;
    columns->panels = cut ? panels : 1;
    return spec->keep_columns ? 0 : columns->merged ? 2 : 1;
}

/* Gives the panels equal numbers of variables. */
static void cut_panels(hv_numbering *self, const uint8_t *count, int least, hv_columns *columns)
{
    int64_t column = 0, variable = 0;
    for (int64_t p = 1; p < columns->panels; p++) {
        columns->first[p] = columns->count * p / columns->panels;
        while (variable < columns->first[p]) {
            const int64_t step = columns->first[p] - variable;
            variable += at_least(count + column, step, least);
            column += step;
        }
        self->boundary[p] = column;
    }
    columns->first[columns->panels] = columns->count;
    self->boundary[columns->panels] = self->data.columns;
}

/* Lists those of the columns [first, end) that have a variable. */
static int list_kept(const uint8_t *count, int least, int64_t first, int64_t end, int32_t *kept)
{
    int length = 0;
    for (int64_t j = first; j < end; j++) {
        kept[length] = (int32_t)j;
        length += count[j] >= least;
    }
    return length;
}

/* A stable counting sort of a panel's columns by falling count. */
static void sort_panel(hv_numbering *self, const uint8_t *count, int least, int64_t p,
                       hv_columns *columns)
{
    const int64_t first = self->boundary[p], end = self->boundary[p + 1];
    const int32_t width = (int32_t)(columns->first[p + 1] - columns->first[p]);
    const int cap = columns->rising ? least : UINT8_MAX;
    const hv_index_kind kind = self->kind;
    void *index = self->index;
    int32_t next[UINT8_MAX + 1] = {0}, kept[LISTED] = {0};
    for (int64_t j = first; j < end; j++)
        hv_put_index(kind, index, j, width);
    for (int64_t j = first; j < end; j += LISTED) {
        const int length = list_kept(count, least, j, j + LISTED < end ? j + LISTED : end, kept);
        for (int k = 0; k < length; k++)
            next[count[kept[k]] < cap ? count[kept[k]] : cap]++;
    }
    for (int32_t key = cap, place = 0; key >= 0; key--) {
        const int32_t size = next[key];
        next[key] = place;
        place += size;
    }
    int32_t *original = columns->original + columns->first[p];
    for (int64_t j = first; j < end; j += LISTED) {
        const int length = list_kept(count, least, j, j + LISTED < end ? j + LISTED : end, kept);
        for (int k = 0; k < length; k++) {
            const int32_t place = next[count[kept[k]] < cap ? count[kept[k]] : cap]++;
            hv_put_index(kind, index, kept[k], place);
            original[place] = kept[k];
        }
    }
}

static hv_status keep_all(int64_t count, hv_arena *arena, hv_columns *columns)
{
    *columns = (hv_columns){.count = count,
                            .rising = true,
                            .panels = 1,
                            .first = HV_TAKE(arena, int64_t, 2),
                            .original = HV_TAKE(arena, int32_t, count)};
    if (arena->failed)
        return HV_ERROR_MEMORY;
    columns->first[1] = count;
    for (int32_t j = 0; j < count; j++)
        columns->original[j] = j;
    return HV_OK;
}

hv_status hv_number_columns(const hv_linear_spec *spec, bool may_merge, hv_arena *arena,
                            hv_columns *columns, hv_numbering *numbering)
{
    *numbering = (hv_numbering){.data = spec->data};
    if (hv_is_dense(&spec->data))
        return keep_all(spec->data.columns, arena, columns);
    const bool mostly_unused =
        !spec->keep_columns && !spec->whole && spec->data.columns / 2 > hv_entries(&spec->data);
    const int32_t *old_number = mostly_unused ? squeeze(numbering) : NULL;
    const uint8_t *count = spec->whole ? spec->whole->count : NULL;
    if (!spec->whole && !numbering->arena.failed)
        count = hv_linear_count_columns(&numbering->data, &numbering->arena);
    if (!count)
        return HV_ERROR_MEMORY;
    const int least = plan(spec, &numbering->data, count, may_merge, columns);
    columns->first = HV_TAKE(arena, int64_t, columns->panels + 1);
    columns->original = HV_TAKE(arena, int32_t, columns->count);
    numbering->boundary = HV_TAKE(&numbering->arena, int64_t, columns->panels + 1);
    const bool narrow = columns->panels > 1 || columns->count <= FITS_16_BITS;
    numbering->kind = narrow ? HV_INDEX_16 : HV_INDEX_32;
    numbering->index =
        hv_arena_allocate(&numbering->arena, numbering->data.columns, narrow ? 2 : 4);
    if (arena->failed || numbering->arena.failed)
        return HV_ERROR_MEMORY;
    cut_panels(numbering, count, least, columns);
#pragma omp parallel for schedule(dynamic) if (columns->panels > 1)
    for (int64_t p = 0; p < columns->panels; p++)
        sort_panel(numbering, count, least, p, columns);
    for (int64_t j = 0; old_number && j < columns->count; j++)
        columns->original[j] = old_number[columns->original[j]];
    return HV_OK;
}
