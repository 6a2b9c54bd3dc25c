/* The default tolerance is a gradient norm, so whether it is strict depends on the units of f and
 * x. A point that passes only that is refined until x has settled: its Newton step is small beside
 * x, and promises little beside the decrease so far (newton.h).
 *
 *   1. After an ordinary solve, the least curvature bounds the step (bound.h). If the bound is a
 *      little too large, one rough Newton step brings it down.
 *   2. Otherwise the Newton step is computed. If it is small enough, that ends the solve.
 *   3. If it is short, it is taken. If not, the method goes on to a lower gradient. Return to 2.
 *
 * Rounding ends this, and so does a limit on the extra work, since a minimum may be singular or lie
 * at infinity. The solve has converged all the same. */
#ifndef HV_SOLVERS_CHECKS_REFINEMENT_H
#define HV_SOLVERS_CHECKS_REFINEMENT_H

#include "solvers/checks/allowance.h"
#include "solvers/checks/newton.h"

/* What is known of x. In the last two states the solve may end. */
typedef enum {
    HV_X_IN_DOUBT, /* it has not been measured, or is far from the minimum */
    HV_X_CLOSE,    /* it is worth refining, but would need no warning */
    HV_X_SETTLED,
    HV_X_ABANDONED, /* it is in doubt, and can be refined no further */
} hv_x_state;

/* A zeroed one has not begun. Only refinement.c writes to it. */
typedef struct {
    hv_x_state state;
    bool measured;
    double error; /* overall, as last measured */
    hv_allowance allowance;
    double first_f;    /* at the first point that passed the gradient test */
    hv_point passed;   /* the last point that did */
    double next_check; /* the work by which the method should have met its lower goal */

    /* Of the last step, if it showed a singular minimum; else 0. */
    double singular_decrement;
} hv_refinement;

/* For each point that passes the gradient test. *finished says that the solve may end there. If
 * not, either a step has been taken, or the method is to take one. */
hv_status hv_refine(hv_refinement *self, hv_inspection *inspection, bool *finished);

/* Takes in a distance that was measured where no step helps. */
void hv_refinement_note_distance(hv_refinement *self, hv_distance distance);

/* For a solve that can go no further: returns to the last point that passed the gradient test, if
 * there is one and f has not fallen far below it since. */
bool hv_refinement_fall_back(hv_refinement *self, hv_inspection *inspection);

/* Whether x is not known to be close to the minimum. */
bool hv_refinement_fell_short(const hv_refinement *self);

/* The overall error of x, for a message; INFINITY if it is not known. */
double hv_refinement_error(const hv_refinement *self);

/* After a saddle has been left, the solve begins anew. */
void hv_refinement_reset(hv_refinement *self, hv_run *run);

#endif
