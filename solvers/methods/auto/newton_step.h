/* The default method on a convex problem that has an oracle for lines: Newton's direction by
 * conjugate gradients, then the best length along it, each block by itself. The first step
 * is the problem's own, if it offers one that lowers f. */
#ifndef HV_SOLVERS_AUTO_NEWTON_STEP_H
#define HV_SOLVERS_AUTO_NEWTON_STEP_H

#include "lib/step/cg.h"
#include "solvers/run/run.h"

typedef struct {
    hv_cg cg;

    /* For each block. */
    double *residual_goal; /* INFINITY for one that is not to move */
    double *slope;         /* along Newton's direction */
    double *length;

    /* |log t| for the last step's length t, which an exact model would make 1. It is the mean over
     * the blocks, weighted by their slopes. */
    double log_step_error;

    /* Ask the oracle for the lengths even where the last were near 1. */
    bool always_search;
} hv_newton;

hv_status hv_newton_start(hv_newton *self, hv_run *run);
hv_status hv_newton_step(hv_newton *self, hv_run *run);

#endif
