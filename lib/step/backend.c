#include "lib/step/backend.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A shift that is this share of the whole curvature along a step has shortened it. */
static const double SIGNIFICANT_SHIFT = 1e-3;

hv_status hv_apply_rule(hv_rule rule, void *context, hv_quadratic *model, hv_step_kind kind,
                        hv_step *step)
{
    step->kind = kind;
    step->residual = step->tolerance = 0;
    step->hard_case = step->unfinished = false;
    step->accurate = true;
    HV_TRY(rule(context, model, step));
    step->norm = hv_norm(model->n, model->y);
    step->slope = hv_dot(model->n, model->gradient, model->y);
    step->curvature = hv_quadratic_curvature(model, model->y);
    return HV_OK;
}

void hv_step_copy(int64_t n, const hv_step *step, hv_step *out)
{
    double *d = out->d;
    hv_copy(n, step->d, d);
    *out = *step;
    out->d = d;
}

void hv_step_scale(int64_t n, double factor, hv_step *step)
{
    if (factor != 1)
        hv_scale(n, factor, step->d, step->d);
    step->norm *= fabs(factor);
    step->slope *= factor;
    step->curvature *= factor * factor;
}

bool hv_step_is_held_back(const hv_step *step)
{
    return step->kind == HV_CURVATURE_STEP ||
           step->shift * step->norm * step->norm > SIGNIFICANT_SHIFT * -step->slope;
}
