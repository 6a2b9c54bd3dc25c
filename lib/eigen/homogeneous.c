#include "lib/eigen/homogeneous.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

static hv_status apply(void *context, const double *in, double *out)
{
    const hv_homogeneous *model = context;
    const int64_t n = model->hessian->n;
    HV_TRY(hv_operator_apply(model->hessian, in, out));
    hv_axpy(n, in[n] / model->unit, model->gradient, out);
    out[n] = hv_dot(n, model->gradient, in) / model->unit + model->corner * in[n];
    return HV_OK;
}

static hv_status precondition(void *context, const double *in, double *out)
{
    const hv_operator *hessian = ((const hv_homogeneous *)context)->hessian;
    out[hessian->n] = in[hessian->n];
    return hessian->precondition(hessian->context, in, out);
}

hv_operator hv_homogeneous_operator(hv_homogeneous *model)
{
    return (hv_operator){.n = model->hessian->n + 1,
                         .context = model,
                         .apply = apply,
                         .precondition = model->hessian->precondition ? precondition : NULL,
                         .noise = model->hessian->noise};
}

hv_status hv_skewed_start(const hv_homogeneous *model, double weight, hv_random *random,
                          double *start, double *work)
{
    const hv_operator *hessian = model->hessian;
    const int64_t n = hessian->n;
    hv_random_normal(random, n, start);
    const double *u = start;
    if (hessian->precondition) {
        HV_TRY(hessian->precondition(hessian->context, start, work));
        u = work;
    }
    const double norm = sqrt(fabs(hv_dot(n, start, u)));
    const double sign = hv_dot(n, model->gradient, u) > 0 ? -1 : 1;
    hv_scale(n, sign * weight / norm, start, start);
    start[n] = 1;
    return HV_OK;
}
