/* Better trials from the residuals of the first, r + J d + c. Each takes one more value of r, and
 * no Jacobian. They leave the lowest point in run->trial, and keep *decrease true of it. */
#ifndef HV_SOLVERS_AUTO_SQUARES_BENDING_H
#define HV_SOLVERS_AUTO_SQUARES_BENDING_H

#include "solvers/methods/auto/squares/equations.h"

typedef struct {
    double *straight;               /* the step d as it was solved for */
    double *remainder, *correction; /* J'Wc, and the a that answers it */
    double *old_remainder, *old_correction;
} hv_bending;

/* Look at arena->failed afterwards. */
hv_bending hv_bending_take(hv_arena *arena, int64_t n);

/* hv_squares_oracle's `review`, of run->trial. */
hv_status hv_review_trial(hv_run *run, hv_squares_step *step, double *remainder);

/* For a trial that fell short of the model, by a factor that is in hand. */
hv_status hv_correct_trial(hv_bending *self, hv_equations *equations, hv_run *run,
                           double *decrease);

/* For a trial that removed most of f. */
hv_status hv_extend_trial(hv_run *run, hv_squares_step step, double *decrease);

/* Evaluates the gradient at run->trial, and tells if some variable has lost all effect on r there.
 */
hv_status hv_trial_loses_variable(hv_bending *self, const hv_equations *equations, hv_run *run,
                                  bool *loses);

#endif
