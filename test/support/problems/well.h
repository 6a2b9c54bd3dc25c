/* A seeded function whose stationary points are known, in any units and any arithmetic:
 *
 *     f = height (offset + sum of curvature_i y_i^2 / 2 + y_i^4 / 4),   y = Q (x / unit - centre),
 *
 * with an orthogonal Q. At a minimum y_i is 0, or +-sqrt(-curvature_i) where that is real. */
#ifndef HV_TEST_WELL_H
#define HV_TEST_WELL_H

#include "lib/base/random.h"
#include "test/support/solving/audit.h"
#include "test/support/solving/variants.h"

enum { WELL_MAX = 400 };

/* Q makes the Hessian diagonal, banded or full. */
typedef enum { UNMIXED, BANDED, FULL, MIXINGS } well_mixing;

typedef enum { BY_PRODUCTS, BY_DIFFERENCES, BY_MATRIX, SUPPLIES } well_supply;

typedef struct {
    int n;
    well_mixing mixing;
    well_supply supply;
    bool single;  /* x, f and g are rounded to floats */
    double noise; /* the bound on an error in f that depends on the bits of x */
    double height, offset;
    double curvature[WELL_MAX], unit[WELL_MAX], centre[WELL_MAX];
    double mirror[WELL_MAX]; /* the unit vector of a FULL Q */
    double x[WELL_MAX];
    hv_random random;

    call_counts calls;
    hv_result result;
    hv_operator *matrix;
    const double *matrix_at;
} well;

/* With curvatures from 0.5 to 5, units and height of 1, and x at the centre. */
well well_make(int n, well_mixing mixing, well_supply supply, uint64_t seed);

/* 10 to a random power between the two. */
double well_draw(well *w, double least, double most);

/* Puts x at a random y of about this length, with no part along negative curvature. */
void well_start(well *w, double length);

/* The largest error in y, from the nearest minimum. */
double well_error(const well *w);

/* Release both with well_free. */
hv_problem *well_problem(well *w);
void well_free(well *w, hv_problem *problem);

/* An audited solve from w->x, with more options. */
void well_solve(well *w, const variant *which, const char *options);

/* Fails with a description of the case and its result. */
#define assert_of_well(w, which, condition)                                                        \
    ck_assert_msg(condition, "%s, n %d, mixing %d, supply %d: not %s; error %g, %d steps: %s",     \
                  (which)->words, (w)->n, (w)->mixing, (w)->supply, #condition, well_error(w),     \
                  (int)(w)->result.iterations, (w)->result.message)

#endif
