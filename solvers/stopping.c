#include "solvers/stopping.h"

#include "lib/problem/domain.h"
#include "lib/vector.h"

/* The papers divide by their tolerance, so it needs a floor where the goal is zero. */
static const double EPSILON_FLOOR = 1e-16;

/* An entry of an estimated gradient may be zero if it is within this many rounding errors. */
static const double ROUNDING_ERRORS = 3;

hv_stopping hv_stopping_start(const hv_settings *settings, hv_goals added, const hv_point *start)
{
    if (added.from_start)
        added.gtol = added.from_start(added.context, start);
    const double set = fmax(fmax(settings->gtol_is_set ? settings->gtol : 0, added.gtol),
                            settings->rtol * start->gradient_norm);
    hv_stopping self = {added, .tolerance = fmax(set, settings->gtol), .set_tolerance = set};
    const double sufficient =
        added.sufficient_norm ? added.sufficient_norm(added.context, start) : INFINITY;
    hv_stopping_aim_at(&self, fmin(self.tolerance, fmax(sufficient, set)));
    self.curvature_tolerance =
        isnan(settings->curvature_tol) ? sqrt(self.epsilon) : settings->curvature_tol;
    self.is_default = !settings->gtol_is_set;
    self.stationary_start = start->gradient_norm <= self.tolerance;
    return self;
}

void hv_stopping_aim_at(hv_stopping *self, double gradient_goal)
{
    self->gradient_goal = gradient_goal;
    self->epsilon = fmax(gradient_goal, EPSILON_FLOOR);
}

/* The norm of the errors in the gradient of the free variables. */
static double error_norm(const hv_problem *problem, const hv_point *point, const double *error)
{
    if (!problem->box)
        return hv_norm(problem->n, error);
    double norm = 0;
    for (int64_t i = 0; i < problem->n; i++)
        norm = hypot(norm, fdim(error[i], fabs(point->whole_g[i] - point->g[i])));
    return norm;
}

double hv_gradient_bound(const hv_problem *problem, const hv_point *point)
{
    const hv_estimator *estimator = problem->estimator;
    return point->gradient_norm + (estimator ? error_norm(problem, point, estimator->rounding) +
                                                   error_norm(problem, point, estimator->truncation)
                                             : 0);
}

double hv_gradient_beyond_rounding(const hv_problem *problem, const hv_point *point)
{
    if (!problem->estimator)
        return point->gradient_norm;
    double norm = 0;
    for (int64_t i = 0; i < problem->n; i++)
        norm =
            hypot(norm, fdim(fabs(point->g[i]), ROUNDING_ERRORS * problem->estimator->rounding[i]));
    return problem->box ? fmin(norm, point->gradient_norm) : norm;
}

bool hv_meets_set_goal(const hv_stopping *self, const hv_problem *problem, const hv_point *point)
{
    const double *block_gtol = self->added.block_gtol;
    if (hv_gradient_bound(problem, point) <= self->set_tolerance)
        return true;
    if (!block_gtol)
        return false;
    for (int64_t k = 0; k < hv_block_count(&problem->traits); k++)
        if (hv_domain_block_stationarity(problem, point->g, k) > block_gtol[k])
            return false;
    return true;
}

bool hv_passes_gradient_test(const hv_stopping *self, const hv_problem *problem,
                             const hv_point *point)
{
    const double norm = self->is_default ? hv_gradient_beyond_rounding(problem, point)
                                         : hv_gradient_bound(problem, point);
    return norm <= self->tolerance || hv_meets_set_goal(self, problem, point);
}
