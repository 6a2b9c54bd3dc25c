/* A point of a solve, with what has been evaluated there. */
#ifndef HV_SOLVERS_RUN_POINT_H
#define HV_SOLVERS_RUN_POINT_H

#include "lib/base/memory.h"

#include <math.h>

typedef struct {
    double *x;
    double f; /* INFINITY where the problem is undefined */
    double *g;
    double gradient_norm; /* the domain's measure of stationarity; NaN until g is evaluated */
    double length;        /* of the move that led here */
} hv_point;

/* Look at arena->failed afterwards. */
static inline hv_point hv_point_take(hv_arena *arena, int64_t n)
{
    return (hv_point){.x = HV_TAKE(arena, double, n),
                      .f = INFINITY,
                      .g = HV_TAKE(arena, double, n),
                      .gradient_norm = NAN};
}

static inline void hv_point_swap(hv_point *a, hv_point *b)
{
    const hv_point kept = *a;
    *a = *b;
    *b = kept;
}

#endif
