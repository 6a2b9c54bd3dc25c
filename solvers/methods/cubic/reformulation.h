/* Steps of Jiang, Zhou and Zhou, "Cubic regularization methods with second-order complexity
 * guarantee based on a new subproblem reformulation", for the model
 *
 *     m(s) = g's + s'Hs / 2 + sigma |s|^3 / 3.
 *
 * Where H has a negative eigenvalue, the leftmost eigenpair (alpha, v) makes the subproblem convex
 * (descent.h), and a gradient method finds its global minimum.
 *
 * Departures:
 * - Each eigenpair starts from the last, with a random part, and outlasts rejected steps. A problem
 *   that is declared convex needs none.
 * - An eigenpair is judged by its residual, since lambda_min is not there to compare with.
 * - Lengths are in the 2-norm: a preconditioner is not used. */
#ifndef HV_SOLVERS_REFORMULATION_H
#define HV_SOLVERS_REFORMULATION_H

#include "lib/eigen/eigen.h"
#include "solvers/methods/cubic/descent.h"
#include "solvers/run/run.h"

typedef struct {
    /* Options. The last three are Algorithm 4's. */
    hv_descent_method inner;
    bool constrained;
    double epsilon1, epsilon2;

    hv_operator hessian;
    hv_descent descent;
    double *downhill; /* the point of descent.h for s = -g / |g| */
    hv_eigenpair pair;
    hv_lanczos basis;
    int64_t downhill_at, pair_at; /* the iteration that each belongs to, or -1 */
} hv_reformulation;

/* The row of the option `inner`. */
#define HV_INNER_OPTION(owner)                                                                     \
    HV_OPTION(owner, inner, HV_CHOICE, "accelerated|barzilai-borwein", "accelerated", NULL,        \
              "the gradient method for the convex reformulation")

/* Set the options, and zero the rest. */
hv_status hv_reformulation_start(hv_reformulation *self, hv_run *run);
void hv_reformulation_release(hv_reformulation *self);

/* Fills run->step by lines 3 to 18 of Algorithms 1 and 2. */
hv_status hv_proved_step(hv_reformulation *self, hv_run *run, double sigma, double lipschitz);

/* Fills run->step by lines 1 to 7 of Algorithm 4. */
hv_status hv_practical_step(hv_reformulation *self, hv_run *run, double sigma,
                            hv_inexactness inexactness);

/* Lines 15 and 16 of Algorithms 1 and 2, for a unit direction of negative curvature. */
void hv_curvature_step(hv_run *run, const hv_step *direction, double sigma);

/* -m(d) */
static inline double hv_cubic_decrease(const hv_step *step, double sigma)
{
    return hv_model_decrease(step, 1) - sigma * step->norm * step->norm * step->norm / 3;
}

#endif
