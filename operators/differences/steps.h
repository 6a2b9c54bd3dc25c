/* The steps of differences: h_i = floor_i + relative |x_i| for variable i.
 *
 * A step must be long beside the rounding of x and g, and short beside the distance over which the
 * Hessian changes. Neither is known, so the steps are tested. With p a random vector of their size,
 *
 *     change = g(x + p) - g(x),     error = change - (g(x + k p) - g(x)) / k.
 *
 * Each h_i |change_i| is about h_i^2 H_ii, so these are alike if the steps suit the units of the
 * variables. And |h error| / |h change| is the relative error of a product, which the common length
 * of the steps is chosen to make small. Steps that pass are left as they are, for two gradients. */
#ifndef HV_OPERATORS_DIFFERENCES_STEPS_H
#define HV_OPERATORS_DIFFERENCES_STEPS_H

#include "lib/problem/problem.h"

#include <math.h>

typedef struct {
    double *floor;
    double relative;
    double error; /* of a product, relative */
} hv_difference_steps;

static inline double hv_difference_step(const hv_difference_steps *self, const double *x, int64_t i)
{
    return self->floor[i] + self->relative * fabs(x[i]);
}

/* The steps for a gradient with the relative precision `epsilon`, and for variables of order 1, or
 * of the largest entry of x if that is less. x may be NULL. */
void hv_difference_steps_reset(hv_difference_steps *self, int64_t n, const double *x,
                               double epsilon);

/* Tests the steps at x, and changes them if others do better. */
hv_status hv_difference_steps_tune(hv_difference_steps *self, hv_problem *problem, const double *x,
                                   const double *gradient);

#endif
