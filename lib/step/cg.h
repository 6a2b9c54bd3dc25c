/* Preconditioned conjugate gradients for Newton's equation H d = -g, with H positive semidefinite.
 *
 * With no shift to search for, no basis need be kept. And where H is block diagonal each block runs
 * its own recurrence, so that it converges as it would alone while one product serves them all. */
#ifndef HV_LIB_STEP_CG_H
#define HV_LIB_STEP_CG_H

#include "lib/blocks.h"
#include "lib/operator.h"

/* With r = H d + g, the solve ends at the first of these three tests that passes. A stale M can
 * make one direction seem all of g, so `forcing` also wants |r| <= sqrt(forcing) |g| in the 2-norm.
 */
typedef struct {
    const double *enough; /* every block k has ended, at |r| <= enough[k] in the 2-norm */
    double forcing;       /* |r| <= forcing |g| over the blocks left, measured with inverse(M) */
    int64_t steps;        /* so many products have been made */
    double slope_error;   /* as in noise.h */

    /* The first test counts the last `tail` entries of r once more, times `tail_weight`. */
    int64_t tail;
    double tail_weight;

    /* The last step may take its length from the earlier ones. That saves a product, but the tests
     * are then passed only by an estimate. */
    bool may_guess;
} hv_cg_goal;

typedef struct {
    hv_blocks blocks;
    double *residual, *direction, *image;
    double *square; /* for each block r' inverse(M) r, or 0 once it has ended */
    double *number; /* work space over the blocks */

    /* For telling a direction p that lies in the null space. */
    double *length_square;    /* for each block p' M p */
    double *largest_quotient; /* and the largest p' H p / p' M p of this solve */
    double *diagonal;         /* of H, fetched once a direction is in doubt */
    bool has_diagonal;

    /* For guessing a length. */
    double *least_length; /* of this solve, for each block */
    double spread;        /* the largest ratio of a length to an earlier one */
} hv_cg;

/* Look at arena->failed afterwards. */
hv_cg hv_cg_take(hv_arena *arena, int64_t n, int64_t blocks);

/* The same, for a caller who lends `residual` and `image` for each solve. */
hv_cg hv_cg_take_rest(hv_arena *arena, int64_t n, int64_t blocks);

/* A block that shows no curvature at all gets its steepest descent. If H offers its diagonal, a
 * direction where both slope and curvature are only rounding counts as having none: their ratio
 * would carry d so far along the null space that x lost its digits. */
hv_status hv_cg_solve(hv_cg *cg, const hv_operator *hessian, const double *g, hv_cg_goal goal,
                      double *d);

#endif
