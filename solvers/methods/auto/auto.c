/* The default method: a trust region whose shape, and whose way of finding the step, are chosen as
 * the problem shows itself (region.h, route.c). The driver lengthens a step that does well.
 *
 * A problem that searches lines cheaply needs none (newton.h). */
#include "lib/base/error.h"
#include "lib/step/secular.h"
#include "solvers/method.h"
#include "solvers/methods/auto/newton.h"
#include "solvers/methods/auto/route.h"

#include <math.h>

static const double FIRST_RADIUS = 1;
static const double ACCEPTABLE_RATIO = 1e-4;
static const double GOOD_RATIO = 0.75;
static const double SHRINK = 0.25;
static const double EXPAND = 2;

typedef struct {
    hv_route route; /* first, as it holds the options */
    hv_newton newton;
} state;

#define OPTION(field, help) HV_OPTION(hv_route, field, HV_SWITCH, "off|on", "on", NULL, help)

static const hv_option OPTIONS[] = {
    OPTION(assemble, "assemble and factorise the Hessian when that pays"),
    OPTION(recycle, "precondition later steps with an earlier factor"),
    OPTION(scale, "scale the variables if the Hessian's rows are uneven"),
    OPTION(quasi_newton, "precondition by L-BFGS where the Hessian is not assembled"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    state *self = context;
    if (hv_run_has_cheap_lines(run))
        return hv_newton_start(&self->newton, run);
    HV_TRY(hv_run_use_backend(run, HV_KRYLOV));
    return hv_route_start(&self->route, run, FIRST_RADIUS);
}

static void release(void *context)
{
    hv_route_release(&((state *)context)->route);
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

static hv_status step(void *context, hv_run *run)
{
    state *self = context;
    return hv_run_has_cheap_lines(run) ? hv_newton_step(&self->newton, run)
                                       : trust_region_step(&self->route, run);
}

const hv_method hv_method_auto = {
    .info = {"auto", "the default: chooses between Krylov and factorised steps by itself"},
    .options = OPTIONS,
    .size = sizeof(state),
    .start = start,
    .step = step,
    .release = release,
};
