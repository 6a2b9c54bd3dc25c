/* The data as the kernels want it. Only the indices of sparse rows are made anew. The values stay
 * where the caller has them, though single precision may need a copy.
 *
 * The variables are those of the panels, then one for each row's merged columns if there are such,
 * then the constant's. Each stands for one number per output. */
#ifndef HV_LINEAR_LAYOUT_H
#define HV_LINEAR_LAYOUT_H

#include "operators/linear/columns.h"
#include "operators/linear/kernels/kernels.h"
#include "operators/linear/marks.h"

/* The panels, and the kernels whose precision they are used in. */
typedef struct {
    const hv_kernels *kernels;
    hv_panel *panel;
} hv_matrix;

typedef struct {
    hv_rows data;
    int64_t outputs;
    double constant;
    hv_columns columns;
    int64_t variables;

    hv_matrix exact;
    hv_matrix single;           /* has no panels before hv_layout_add_single */
    const hv_panel *transposed; /* A' for both precisions, or NULL; its rows are not padded */
    double *merged_norm;        /* for each row, or NULL */
    int32_t *cut; /* where each panel but the first begins, from the start of each row */
    int64_t slots;

    bool all_ones;
    double largest_square, mean_square; /* of the rows' norms, with the constant */
    double data_squares;                /* the sum over all rows, without it */
    hv_arena arena;
} hv_layout;

/* Release the layout's arena afterwards, even on failure. */
hv_status hv_layout_build(hv_layout *layout, const hv_linear_spec *spec, hv_kernel_tables tables);

hv_status hv_layout_add_single(hv_layout *layout);

/* Steps of the build. The first sets `exact` and what goes with it, and the second `transposed`. */
hv_status hv_layout_make_panels(hv_layout *layout, const hv_numbering *numbering);
hv_status hv_layout_transpose(hv_layout *layout);

/* Calls `visit` for panel p of sparse row i, for all of them. A row stays on one thread. */
typedef void (*hv_visitor)(const hv_layout *layout, int64_t p, int64_t i, void *context);
void hv_visit_segments(const hv_layout *layout, hv_visitor visit, void *context);

/* Where panel p begins among the given entries of row i. */
static inline int64_t hv_entry_at(const hv_layout *layout, int64_t p, int64_t i)
{
    if (p == 0 || p == layout->columns.panels)
        return layout->data.start[i + (p > 0)];
    return layout->data.start[i] + layout->cut[(p - 1) * layout->data.rows + i];
}

/* Bit k tells whether entry e + k, in panel p of row i, is that of a merged column. */
static inline uint64_t hv_mark_merged(const hv_layout *layout, int64_t p, int64_t i, int64_t e)
{
    const hv_panel *panel = layout->exact.panel + p;
    const int64_t slot = panel->segment[i].slot + e - hv_entry_at(layout, p, i);
    return hv_mark_slots(panel, slot, hv_entry_at(layout, p + 1, i) - e);
}

/* Zeroed memory that begins a cache line; NULL on failure. */
void *hv_take_aligned(hv_arena *arena, int64_t count, size_t size);

/* Blocks end at the multiples of their size. */
static inline int64_t hv_block_end(int64_t first, int64_t size, int64_t end)
{
    const int64_t next = (first / size + 1) * size;
    return next < end ? next : end;
}

static inline int64_t hv_round_up(int64_t count, int64_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

#endif
