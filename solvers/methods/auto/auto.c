/* The default method: a trust region whose shape, and whose way of finding the step, are chosen as
 * the problem shows itself (region.h, route.c). The driver lengthens a step that does well.
 *
 * A convex problem that can minimise itself along a line cheaply, as a linear model can, needs no
 * region: it takes Newton's direction and a line search. */
#include "lib/base/error.h"
#include "lib/step/secular.h"
#include "solvers/method.h"
#include "solvers/methods/auto/route.h"
#include "solvers/run/search.h"

#include <math.h>

static const double FIRST_RADIUS = 1;
static const double ACCEPTABLE_RATIO = 1e-4;
static const double GOOD_RATIO = 0.75;
static const double SHRINK = 0.25;
static const double EXPAND = 2;
static const double WOLFE_FLATNESS = 0.2;
static const double TRUSTED_LENGTH = 0.05; /* the distance from 1 */

enum { LEAST_PATIENCE = 8, PATIENCE_DIVISOR = 20 };

#define OPTION(field, help) HV_OPTION(hv_route, field, HV_SWITCH, "off|on", "on", NULL, help)

static const hv_option OPTIONS[] = {
    OPTION(assemble, "assemble and factorise the Hessian when that pays"),
    OPTION(recycle, "precondition later steps with an earlier factor"),
    OPTION(scale, "scale the variables if the Hessian's rows are uneven"),
    OPTION(quasi_newton, "precondition by L-BFGS where the Hessian is not assembled"),
    {{0}},
};

static hv_status start(void *self, hv_run *run)
{
    HV_TRY(hv_run_use_backend(run, HV_KRYLOV));
    return hv_run_has_cheap_lines(run) ? HV_OK : hv_route_start(self, run, FIRST_RADIUS);
}

static void release(void *self)
{
    hv_route_release(self);
}

static hv_status newton_rule(void *context, hv_quadratic *model, hv_step *step)
{
    (void)context;
    step->shift = 0;
    return hv_quadratic_solve_above(model, &step->shift);
}

/* While line searches end far from 1 the model is poor, and is not worth a long solve. */
static hv_status find_newton_direction(hv_run *run)
{
    hv_inexactness inexactness = hv_run_inexactness(run);
    if (fabs(run->current.length - 1) > TRUSTED_LENGTH && isnan(run->settings.forcing))
        inexactness.patience = LEAST_PATIENCE + run->result->products / PATIENCE_DIVISOR;
    HV_TRY(hv_run_solve(run, newton_rule, NULL, inexactness));
    if (!run->step.unfinished)
        return HV_OK;
    return hv_run_solve(run, newton_rule, NULL, (hv_inexactness){.forcing = INFINITY});
}

static hv_status line_search_step(hv_run *run)
{
    run->problem->wanted_reduction = run->gradient_goal / run->first_gradient_norm;
    const hv_status status = find_newton_direction(run);
    run->problem->wanted_reduction = 0;
    HV_TRY(status);
    return hv_wolfe_search(run, (hv_wolfe){.flatness = WOLFE_FLATNESS});
}

static hv_status trust_region_step(hv_route *route, hv_run *run)
{
    hv_region *region = &route->region;
    double ratio = 0;
    HV_TRY(hv_route_solve(route, run));
    HV_TRY(hv_run_judge(run, hv_model_decrease(&run->step, 1), ACCEPTABLE_RATIO, &ratio));
    if (ratio < ACCEPTABLE_RATIO) {
        region->radius = SHRINK * fmin(run->step.norm, region->radius);
        return HV_OK;
    }
    if (ratio >= GOOD_RATIO)
        region->radius = fmax(region->radius, fmax(EXPAND, run->current.length) * run->step.norm);
    hv_region_note_step(region, &run->step);
    return HV_OK;
}

static hv_status step(void *self, hv_run *run)
{
    return hv_run_has_cheap_lines(run) ? line_search_step(run) : trust_region_step(self, run);
}

const hv_method hv_method_auto = {
    .info = {"auto", "the default: chooses between Krylov and factorised steps by itself"},
    .options = OPTIONS,
    .size = sizeof(hv_route),
    .start = start,
    .step = step,
    .release = release,
};
