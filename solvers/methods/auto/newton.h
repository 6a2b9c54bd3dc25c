/* The default method on a convex problem that searches lines cheaply, as a linear model does. That
 * needs no region: it takes Newton's direction and a line search, in each block by itself. */
#ifndef HV_SOLVERS_AUTO_NEWTON_H
#define HV_SOLVERS_AUTO_NEWTON_H

#include "lib/step/cg.h"
#include "solvers/run/run.h"

typedef struct {
    hv_cg cg;
    double *enough, *slope, *length; /* for each block */
    double surprise; /* |log length| of the last step, as a mean over the blocks by their slopes */

    /* Always fit the lengths. The search on f that follows cannot see one block of several go
     * wrong, and where it has once had to mend a length there may be a kink, which it would miss.
     */
    bool wary;
} hv_newton;

hv_status hv_newton_start(hv_newton *self, hv_run *run);
hv_status hv_newton_step(hv_newton *self, hv_run *run);

#endif
