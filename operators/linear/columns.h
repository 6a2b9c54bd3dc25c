/* Which columns of the data get a variable, and in what order.
 *
 * Columns that no row has get none. In wide data nor do those that only one row has: the penalty
 * ignores rotations, so a row's own columns act as a single one that holds their norm. The rest are
 * cut into panels, runs of columns few enough for 16-bit indices and for the level-2 cache. Within
 * a panel the frequent columns come first, and so share the level-1 cache.
 *
 * Dense data keeps all its columns, in their order, as one panel. */
#ifndef HV_LINEAR_COLUMNS_H
#define HV_LINEAR_COLUMNS_H

#include "lib/base/memory.h"
#include "operators/linear/kernels/kernels.h"

typedef struct {
    int64_t count; /* of the columns that have a variable */
    bool merged;   /* those that only one row has are not among them */
    bool rising;   /* they are in their given order */
    int64_t panels;
    int64_t *first;    /* for each panel and one more: its first variable */
    int32_t *original; /* the column of each variable */
} hv_columns;

/* What only the set-up needs. */
typedef struct {
    hv_rows data;      /* as given, or with the unused columns squeezed out */
    int64_t *boundary; /* for each panel and one more: its first column of `data` */
    hv_index_kind kind;
    void *index; /* of each column within its panel; the panel's width if it has none */
    hv_arena arena;
} hv_numbering;

/* For each column 0 if no row has it, else a number that grows with the rows that do. The array is
 * allocated from `arena`, and is NULL on failure. */
uint8_t *hv_linear_count_columns(const hv_rows *data, hv_arena *arena);

/* `columns` is allocated from `arena`. The caller releases the numbering's own, even on failure. */
hv_status hv_number_columns(const hv_linear_spec *spec, bool may_merge, hv_arena *arena,
                            hv_columns *columns, hv_numbering *numbering);

/* The first position in [low, high) of a rising array whose number is at least `wanted`. */
static inline int64_t hv_bisect(const int32_t *array, int64_t low, int64_t high, int64_t wanted)
{
    for (int64_t length = high - low; length > 0;) {
        const int64_t half = length / 2;
        low += array[low + half] < wanted ? length - half : 0;
        length = half;
    }
    return low;
}

#endif
