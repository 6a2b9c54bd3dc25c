/* How a solve ends. `converged` takes three things: the gradient test, a settled x where the
 * tolerance is only the default, and no saddle. Each function here either ends the solve by giving
 * HV_GIVE_UP, or lets it go on, perhaps after a step of its own. */
#ifndef HV_SOLVERS_CONCLUSION_H
#define HV_SOLVERS_CONCLUSION_H

#include "solvers/checks/refinement.h"
#include "solvers/messages.h"
#include "solvers/method.h"

/* Set the first two and inspection.run, and zero the rest. */
typedef struct {
    const hv_method *method;
    void *self; /* the method's state */
    hv_inspection inspection;
    hv_refinement refinement;
    hv_fault fault;     /* that kept the solve from going on */
    double next_review; /* the work after which a slow method is looked at */
    bool final;         /* the outcome has been decided here, and stands */
} hv_conclusion;

/* For each new point. */
hv_status hv_conclude_if_done(hv_conclusion *self);

/* For a method that is stuck. */
hv_status hv_conclude_stuck(hv_conclusion *self);

/* For a solve that has been ended. If it was only refining a point that had passed the gradient
 * test, it has converged all the same; and if rounding has ended it at a saddle, it goes on. */
hv_status hv_conclude_early(hv_conclusion *self);

/* After HV_CANNOT_EVALUATE, which is the problem's fault only if one of its callbacks failed. */
hv_status hv_end_uncomputable(hv_run *run);

#endif
