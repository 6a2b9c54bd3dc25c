#include "solvers/methods/auto/squares/plan.h"

#include <math.h>

/* The first step may change x by this share. If x is about zero, it is all but free. */
static const double FIRST_SHARE = 0.3, NEGLIGIBLE_X = 1e-3, FREE = 100;

static const double POOR_RATIO = 0.25, GOOD_RATIO = 0.75;

/* The model's error grows as the square of the step, and the radius aims at this much of it. */
static const double USUAL_ERROR = 0.1, LEAST_GROWTH = 2, MOST_GROWTH = 100;
static const double LINEAR = 1e-3; /* an error this small shows a residual that is about linear */

/* A Krylov solve need be no better than a share of the model's error. */
static const double FIRST_FORCING = 0.03, SHARE_OF_ERROR = 0.3;
static const double LEAST_FORCING = 1e-3, MOST_FORCING = 0.1;

/* The weights rho' give a model that lies above a robust loss, and so is safe but slow. It gives
 * way to the true weights by this factor for each good step, and returns by it for each poor one.
 */
static const double REWEIGHTING_FACTOR = 10, LEAST_RETURN = 1e-3;

/* A step is slow if it removes less than this share of f (Fletcher and Xu). */
static const double SLOW = 0.2;

/* S matters from this share of the curvature along a step: if it is in use, free, or paid for. */
static const double MATTERS_IN_USE = 0.01, MATTERS_IF_FREE = 0.03, MATTERS_IF_PAID = 0.2;

/* An estimate of S must leave at most this share of the error of leaving S out. */
static const double BETTER = 0.7;

hv_fit_plan hv_fit_plan_start(void)
{
    return (hv_fit_plan){{HV_GAUSS_NEWTON, .reweighting = 1}, .forcing = FIRST_FORCING};
}

double hv_fit_first_radius(double x_length, double residual_norm)
{
    return x_length < NEGLIGIBLE_X * residual_norm ? FREE * residual_norm
                                                   : FIRST_SHARE * fmax(x_length, residual_norm);
}

static double grown_radius(hv_fit_trial trial)
{
    const double growth = sqrt(USUAL_ERROR / fabs(1 - trial.first_ratio));
    return trial.length * fmin(fmax(growth, LEAST_GROWTH), MOST_GROWTH);
}

double hv_fit_wider_radius(hv_fit_plan self, hv_fit_trial trial)
{
    return !self.cut && fabs(1 - trial.first_ratio) < LINEAR ? grown_radius(trial) : 0;
}

hv_fit_plan hv_fit_plan_after_trial(hv_fit_plan self, hv_fit_trial trial)
{
    double *reweighting = &self.approximation.reweighting;
    const double error = fabs(1 - trial.first_ratio);
    self.forcing = fmax(fmin(SHARE_OF_ERROR * error, MOST_FORCING), LEAST_FORCING);
    if (!trial.accepted || trial.ratio < POOR_RATIO) {
        /* The minimum of the parabola through the trial, within bounds. */
        const double share = trial.ratio > -1 ? 0.5 : fmax(1 / (2 - trial.ratio), 0.25);
        self.radius = share * fmin(self.radius, trial.length);
        self.cut = true;
        *reweighting = fmin(fmax(REWEIGHTING_FACTOR * *reweighting, LEAST_RETURN), 1);
    } else if (trial.ratio > GOOD_RATIO) {
        self.radius = fmax(self.radius, grown_radius(trial));
        self.cut = false;
        *reweighting /= REWEIGHTING_FACTOR;
    }
    return self;
}

/* S is brought in once the slow steps have cost what it does, so neither choice wastes much. */
hv_fit_plan hv_fit_plan_after_step(hv_fit_plan self, hv_squares_step step, double damping,
                                   double fall, double price)
{
    const double share = self.approximation.model == HV_AUGMENTED ? MATTERS_IN_USE
                         : price > 0                              ? MATTERS_IF_PAID
                                                                  : MATTERS_IF_FREE;
    const bool matters = fabs(step.second_order) > share * (step.first_order + damping);
    const bool misleads =
        fabs(step.second_order - step.estimate) > BETTER * fabs(step.second_order);
    self.slow_steps = fall < SLOW && matters && !misleads ? self.slow_steps + 1 : 0;
    self.approximation.model = self.slow_steps > price ? HV_AUGMENTED : HV_GAUSS_NEWTON;
    return self;
}
