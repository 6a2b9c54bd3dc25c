/* Polishing the point at which a method has ended, until x itself is accurate (hv_accuracy).
 *
 * The gradient norm bounds the error of x, but rounding keeps it above about epsilon |H| |x|. Where
 * H is ill conditioned, that hides a large error along the directions of least curvature, and f
 * does not show it either. Newton's step does, if it is solved well enough. So, as in the iterative
 * refinement of a linear system:
 *
 *   1. If the gradient bounds the error well enough, end.
 *   2. Compute the gradient in higher precision, where the problem offers that.
 *   3. Solve Newton's equation until the residual bounds the error of the step well enough.
 *   4. Take the step and return to 1, unless it is negligible.
 *
 * The problem must have an oracle for lines. */
#ifndef HV_SOLVERS_CHECKS_POLISH_H
#define HV_SOLVERS_CHECKS_POLISH_H

#include "solvers/run/run.h"

/* Called after each step. */
typedef struct {
    const void *context;
    hv_status (*report)(const void *context, hv_run *run);
} hv_observer;

/* For a solve that has ended with HV_GIVE_UP. It leaves run->current and the outcome true of each
 * other, and gives HV_GIVE_UP again, or an error. A limit does not undo convergence. */
hv_status hv_polish(hv_run *run, hv_observer observer);

/* Ends the steps of a method that crawls at the level of rounding, if polishing will follow. */
hv_status hv_end_if_polish_is_due(hv_run *run);

#endif
