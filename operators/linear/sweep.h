/* One pass over the data, on all threads:
 *
 *     z = A x,    u = step(z) row by row,    out = A' u + l2 addend.
 *
 * A stage is skipped when its arrays are NULL. The rows are cut into fixed parts, which threads
 * take as they come free. Each part has its own sums, and those are added in order, so the result
 * depends only on the number of threads. The stages may run one after another over all rows, or
 * together on a few at a time. */
#ifndef HV_LINEAR_SWEEP_H
#define HV_LINEAR_SWEEP_H

#include "operators/linear/layout.h"

/* Works on the rows [first, end), and returns their share of a sum. */
typedef double (*hv_row_step)(const void *context, int64_t first, int64_t end);

typedef struct {
    const hv_matrix *matrix;

    const double *x;
    const double *wanted; /* optional: a row of z is of no use where this is all zero */
    double *z;

    hv_row_step step;
    const void *context;

    const double *u;
    bool squares; /* take the entries of A' squared */
    double *out;
    const double *addend;
    double l2, constant_l2;

    /* For single precision: bounds on |x|, and on sum |u_i| but for the rows' norms. */
    double x_size, u_size;
} hv_sweep;

/* The threads' work space. It starts zeroed; release its arena at the end. */
typedef struct {
    int64_t parts;
    struct hv_part *part;
    char *x; /* of the last panel, as the kernels want it */
    hv_arena arena;
} hv_team;

/* `total`, if given, receives the sum of what the steps returned. */
hv_status hv_run_sweep(const hv_layout *layout, hv_team *team, const hv_sweep *sweep,
                       double *total);

#endif
