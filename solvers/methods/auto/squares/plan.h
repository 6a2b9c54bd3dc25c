/* What a Gauss-Newton step is to be, from how the last ones did. Each function is pure. */
#ifndef HV_SOLVERS_AUTO_SQUARES_PLAN_H
#define HV_SOLVERS_AUTO_SQUARES_PLAN_H

#include "lib/problem/squares.h"

typedef struct {
    hv_approximation approximation;
    double slow_steps; /* in a row, that S would have improved */
    double radius;
    bool cut; /* the radius is what a poor step left */
    double forcing;
} hv_fit_plan;

typedef struct {
    double length;      /* |D d| */
    double first_ratio; /* of the decrease to the model's, for the straight step */
    double ratio;       /* the same for the best trial */
    bool accepted;
} hv_fit_trial;

hv_fit_plan hv_fit_plan_start(void);

/* From |D x| and |r|. */
double hv_fit_first_radius(double x_length, double residual_norm);

/* The radius at which to try again from the same point, if the model was so good that a new
 * Jacobian would be wasted; else 0. */
double hv_fit_wider_radius(hv_fit_plan self, hv_fit_trial trial);

hv_fit_plan hv_fit_plan_after_trial(hv_fit_plan self, hv_fit_trial trial);

/* Chooses the model after an accepted step, which removed the share `fall` of f. `damping` is the
 * curvature that the shift added to it, and `price` is the augmenting_price. */
hv_fit_plan hv_fit_plan_after_step(hv_fit_plan self, hv_squares_step step, double damping,
                                   double fall, double price);

#endif
