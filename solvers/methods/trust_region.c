/* The trust-region method: Conn, Gould and Toint, "Trust-Region Methods", Algorithm 6.1.1.
 *
 * The step minimises g'd + d'Hd / 2 over |d| <= radius, and so solves (H + shift I) d = -g with
 * the least shift >= max(0, -lambda_min) that keeps it within. On the Krylov back end this is the
 * GLTR method, and on the factor back end that of Moré and Sorensen.
 *
 * With search=delta the same step comes from the homogeneous model, as in section 2.2 of He, Jiang,
 * Zhang, Ge, Jiang and Ye, "Homogeneous Second-Order Descent Framework". */
#include "lib/base/error.h"
#include "lib/step/delta.h"
#include "lib/step/secular.h"
#include "solvers/method.h"

typedef struct {
    hv_backend_kind backend;
    hv_search_kind search;
    double radius;
    double eta1, eta2;
    double shrink, expand;
    double search_tol;

    double delta;
} trust_region;

#define OPTION(...) HV_OPTION(trust_region, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    HV_BACKEND_OPTION(trust_region, "krylov"),
    HV_SEARCH_OPTION(trust_region),
    OPTION(radius, HV_REAL, "(0, inf)", "1", NULL, "the first radius"),
    OPTION(eta1, HV_REAL, "(0, 1)", "1e-4", NULL, "accept a step from this ratio up"),
    OPTION(eta2, HV_REAL, "(0, 1)", "0.75", NULL, "widen the region from this ratio up"),
    OPTION(shrink, HV_REAL, "(0, 1)", "0.25", NULL, "the radius over a refused step's length"),
    OPTION(expand, HV_REAL, "[1, inf)", "2", NULL, "the radius over a very good step's length"),
    OPTION(search_tol, HV_REAL, "(0, 1)", "0.01", NULL,
           "the relative error allowed in the length of a step on the boundary"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    const trust_region *self = context;
    HV_TRY(hv_run_check_thresholds(run, self->eta1, self->eta2));
    return hv_run_use_backend(run, self->backend);
}

static hv_status keep_within_radius(void *context, hv_quadratic *model, hv_step *step)
{
    trust_region *self = context;
    if (self->search == HV_SEARCH_SHIFT) {
        hv_secular equation = hv_radius_equation(self->radius, self->search_tol);
        return hv_secular_rule(&equation, model, step);
    }
    hv_delta_search search = {HV_AIM_AT_LENGTH, self->radius * (1 - self->search_tol),
                              self->radius * (1 + self->search_tol), self->delta};
    HV_TRY(hv_delta_rule(&search, model, step));
    self->delta = search.delta;
    return HV_OK;
}

static hv_status step(void *context, hv_run *run)
{
    trust_region *self = context;
    HV_TRY(hv_run_solve(run, keep_within_radius, self, hv_run_inexactness(run)));
    const hv_radius_rule rule = {self->eta1, self->eta2, self->shrink, self->expand};
    bool accepted = false;
    return hv_run_judge_radius(run, rule, &self->radius, &accepted);
}

const hv_method hv_method_trust_region = {
    .info = {"trust-region", "the Newton step within a radius that follows the model's success"},
    .options = OPTIONS,
    .size = sizeof(trust_region),
    .takes_bounds = true,
    .start = start,
    .step = step,
};
