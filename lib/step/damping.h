/* The trust region's rule for a matrix that is dear to factorise, and is definite or nearly so.
 *
 * It starts from a guess, keeps the first shift that gives about the radius, and never asks for an
 * eigenvalue. So a step takes about one factorisation. In the hard case the step is left short. */
#ifndef HV_LIB_STEP_DAMPING_H
#define HV_LIB_STEP_DAMPING_H

#include "lib/step/backend.h"

typedef struct {
    double radius;
    double shift; /* the guess, and then the shift that was used */
    bool bound;   /* some step has needed a shift; the rule only ever sets it */
} hv_damping;

/* An hv_rule whose context is an hv_damping. */
hv_status hv_damping_rule(void *context, hv_quadratic *model, hv_step *step);

#endif
