#include "solvers/stopping.h"

#include "lib/problem/domain.h"

/* The papers divide by their tolerance, so it needs a floor where the goal is zero. */
static const double EPSILON_FLOOR = 1e-16;

hv_stopping hv_stopping_start(const hv_settings *settings, hv_goals added, const hv_point *start)
{
    const double goal = fmax(fmax(settings->gtol, added.gtol),
                             fmax(settings->rtol, added.rtol) * start->gradient_norm);
    return (hv_stopping){.gradient_goal = goal,
                         .block_gtol = added.block_gtol,
                         .epsilon = fmax(goal, EPSILON_FLOOR)};
}

bool hv_passes_gradient_test(const hv_stopping *self, const hv_problem *problem,
                             const hv_point *point)
{
    if (point->gradient_norm <= self->gradient_goal)
        return true;
    if (!self->block_gtol)
        return false;
    for (int64_t k = 0; k < hv_block_count(&problem->traits); k++)
        if (hv_domain_block_stationarity(problem, point->x, point->g, k) > self->block_gtol[k])
            return false;
    return true;
}
