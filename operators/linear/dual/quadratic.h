/* The dual of the squared hinge on a few rows b_i, which carry the signs of their labels:
 *
 *     minimise |B' alpha|^2 / 2 + sum_i (ridge_i alpha_i^2 / 2 - target_i alpha_i),    alpha >= 0.
 *
 * Coordinate descent soon finds which alpha_i are positive, but rows that nearly repeat each other
 * make it crawl. So it takes turns with conjugate gradients on the positive ones. */
#ifndef HV_LINEAR_DUAL_QUADRATIC_H
#define HV_LINEAR_DUAL_QUADRATIC_H

#include "lib/base/memory.h"
#include "lib/base/random.h"

#include <hvopt/base.h>

/* A row is padded to a multiple of this, by zeros in column 0, which has nothing else. */
enum { HV_DUAL_CHUNK = 4 };

typedef struct {
    int64_t rows, columns;
    int64_t *start; /* B, in compressed rows */
    int32_t *column;
    double *value;
    double *ridge, *target;
    double *alpha;
} hv_dual_quadratic;

typedef struct hv_dual_solver hv_dual_solver;

/* Begins to improve alpha, by at most about `steps` products with B B'. The solver lives in
 * `arena`, and is NULL without memory. */
hv_dual_solver *hv_dual_begin(const hv_dual_quadratic *problem, int64_t steps, hv_random *random,
                              hv_arena *arena);

/* Goes on while `allowance` is positive, and takes from it the entries of B for each product. Tells
 * whether it has ended. Where it pauses has no effect on alpha. */
bool hv_dual_continue(hv_dual_solver *self, int64_t *allowance);

#endif
