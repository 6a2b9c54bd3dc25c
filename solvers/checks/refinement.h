/* The default tolerance is a gradient norm, so whether it is strict depends on the units of f and
 * x. A point that passes only that is refined, until its Newton step is small too (newton.h):
 *
 *   1. If the solve has looked ordinary, its last steps bound the error, at no cost.
 *   2. Otherwise the Newton step is computed. If it is small enough, that ends the solve.
 *   3. If it is short, it is taken. If not, the method goes on to a lower gradient. Return to 2.
 *
 * Rounding ends this, and so does a limit on the extra work, since a minimum may be singular or lie
 * at infinity. The solve has converged all the same. */
#ifndef HV_SOLVERS_CHECKS_REFINEMENT_H
#define HV_SOLVERS_CHECKS_REFINEMENT_H

#include "solvers/checks/newton.h"

/* A zeroed one has not begun. */
typedef struct {
    bool begun;
    int64_t first_iteration; /* the first that passed the gradient test */
    double first_f;          /* there */
    hv_point passed;         /* the last point that did */
    double work_limit;       /* of the whole solve */
    bool nearly_solved;      /* the limit is that of a solve that has done most of its work */
    double next_check;       /* the work by which the method should have met its lower goal */
    double error;            /* as last estimated */
    bool understated;
    bool singular; /* the last step has shown that more would gain little */
} hv_refinement;

/* For each point that passes the gradient test. *finished says that the solve may end there. If
 * not, either a step has been taken, or the method is to take one. */
hv_status hv_refine(hv_refinement *self, hv_inspection *inspection, bool *finished);

/* For a solve that can go no further: returns to the last point that passed the gradient test, if
 * there is one and f has not fallen far below it since. */
bool hv_refinement_fall_back(hv_refinement *self, hv_inspection *inspection);

/* Whether it ended with x still far from settled. */
bool hv_refinement_fell_short(const hv_refinement *self);

/* After a saddle has been left, the solve begins anew. */
void hv_refinement_reset(hv_refinement *self, hv_run *run);

#endif
