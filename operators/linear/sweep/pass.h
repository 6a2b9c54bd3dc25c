/* The inside of a sweep. */
#ifndef HV_LINEAR_PASS_H
#define HV_LINEAR_PASS_H

#include "operators/linear/sweep.h"

/* Some rows, and the work space of the thread that takes them. */
typedef struct hv_part {
    _Alignas(HV_LINE) int64_t first; /* parts share no cache line */
    int64_t end;
    void *sum;     /* over the columns of one panel; in a pass by columns, over the rows */
    void *scratch; /* as in hv_block */
    double *constant_sum;
    double total, lost; /* Kahan's sum of what the steps return */
} hv_part;

/* Cuts the rows into parts for the present number of threads, and zeroes their totals. */
hv_status hv_team_prepare(hv_team *team, const hv_layout *layout);

/* The bytes of a part's `sum`, which are also those of x for one panel. */
int64_t hv_team_room(const hv_layout *layout, const hv_kernels *kernels);

typedef struct {
    const hv_layout *layout;
    const hv_team *team;
    const hv_kernels *kernels;
    hv_sweep sweep;
    int64_t outputs, stride;
} hv_pass;

/* All threads call these. */
void hv_pass_by_rows(const hv_pass *self);
void hv_pass_by_columns(const hv_pass *self);

/* Starts z with the columns that are in no panel. */
void hv_start_margins(const hv_pass *self, int64_t first, int64_t end);

/* Takes the step, and scatters u to the columns that are in no panel. */
void hv_step_rows(const hv_pass *self, hv_part *mine, int64_t first, int64_t end);

/* Writes the constant's entries of `out`, after the rest. */
void hv_drain_constant(const hv_pass *self);

/* Starts some entries of `out` with the penalty's share. */
void hv_start_out(const hv_sweep *sweep, double l2, int64_t first, int64_t end);

/* Of so many columns, or rows, in an array of the kernels' own. */
static inline size_t hv_pass_bytes(const hv_pass *self, int64_t count)
{
    return (size_t)(count * self->stride) * self->kernels->size;
}

#endif
