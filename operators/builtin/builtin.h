/* The table of built-in problems. Each file of formulas holds one family of it. */
#ifndef HV_OPERATORS_BUILTIN_BUILTIN_H
#define HV_OPERATORS_BUILTIN_BUILTIN_H

#include "operators/builtin/curves.h"

#include <hvopt/collection.h>

typedef struct {
    double lower, upper;
} hv_interval;

typedef struct {
    hv_builtin_info info;
    hv_formula formula;
    double (*start)(int64_t i, int64_t n); /* x_i, from i = 1; NULL if every one is `level` */
    double level;
    int64_t multiple;                            /* of which n must be one; 0 for any */
    bool on_grid;                                /* n must be a square */
    hv_interval (*bounds)(int64_t i, int64_t n); /* NULL for none */
} hv_builtin;

/* Each ends with an entry that has no formula. */
extern const hv_builtin hv_banded_problems[];
extern const hv_builtin hv_sparse_problems[];
extern const hv_builtin hv_grid_problems[];
extern const hv_builtin hv_dense_problems[];
extern const hv_builtin hv_bounded_problems[];

/* The side of the largest square grid with at most n points. */
static inline int64_t grid_side(int64_t n)
{
    return (int64_t)sqrt((double)n);
}

static inline double cell_area(int64_t side)
{
    return 1 / (double)((side + 1) * (side + 1));
}

/* The integral of |grad u|^2 / 2 by five-point differences, with u = 0 round a grid of side p. */
void hv_dirichlet_energy(hv_sum *f, int64_t p);

/* i modulo n, from 1 to n. */
static inline int64_t wrap(int64_t i, int64_t n)
{
    return (i - 1) % n + 1;
}

/* The start x_i = i. */
static inline double start_at_index(int64_t i, int64_t n)
{
    (void)n;
    return (double)i;
}

/* The start x_i = i / (n + 1). */
static inline double start_on_ramp(int64_t i, int64_t n)
{
    return (double)i / (double)(n + 1);
}

#endif
