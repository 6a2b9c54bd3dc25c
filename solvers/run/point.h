/* A point of a solve, with what has been evaluated there. */
#ifndef HV_SOLVERS_RUN_POINT_H
#define HV_SOLVERS_RUN_POINT_H

#include "lib/base/memory.h"
#include "lib/vector.h"

#include <math.h>

typedef struct {
    double *x;
    double f;             /* INFINITY where the problem is undefined */
    double *g;            /* reduced to the free variables */
    double *whole_g;      /* as evaluated; the same array if there are no bounds */
    double gradient_norm; /* the domain's measure of stationarity; NaN until g is evaluated */
    double length;        /* of the move that led here */
} hv_point;

/* Look at arena->failed afterwards. */
static inline hv_point hv_point_take(hv_arena *arena, int64_t n, bool bounded)
{
    hv_point point = {.x = HV_TAKE(arena, double, n),
                      .f = INFINITY,
                      .g = HV_TAKE(arena, double, n),
                      .gradient_norm = NAN};
    point.whole_g = bounded ? HV_TAKE(arena, double, n) : point.g;
    return point;
}

static inline bool hv_point_is_bounded(const hv_point *point)
{
    return point->whole_g != point->g;
}

static inline void hv_point_copy(int64_t n, const hv_point *point, hv_point *out)
{
    hv_copy(n, point->x, out->x);
    hv_copy(n, point->g, out->g);
    if (hv_point_is_bounded(point))
        hv_copy(n, point->whole_g, out->whole_g);
    out->f = point->f;
    out->gradient_norm = point->gradient_norm;
}

static inline void hv_point_swap(hv_point *a, hv_point *b)
{
    const hv_point kept = *a;
    *a = *b;
    *b = kept;
}

#endif
