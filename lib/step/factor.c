/* The factor back end: the Hessian is assembled at each iterate, and each shift is factorised.
 * It has no use for a preconditioner, so M = I. */
#include "lib/base/error.h"
#include "lib/factor/assembly.h"
#include "lib/factor/factored.h"
#include "lib/step/backend.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

#define USE_KRYLOV "use a Krylov method (auto, hsodm, an2ckyu, or backend=krylov)"

typedef struct {
    hv_backend backend;
    hv_assembly assembly;
    hv_factored factored;
} factor;

static hv_status too_large(const hv_resources *resources, double megabytes)
{
    return HV_FAIL(resources->error, HV_ERROR_MEMORY,
                   "the Hessian and its factor need %.3g MB or more, and factor_megabytes is %g; "
                   "raise that, or " USE_KRYLOV,
                   fmax(megabytes, resources->factor_megabytes), resources->factor_megabytes);
}

static hv_status prepare(hv_backend *backend, const hv_operator *hessian, const double *gradient)
{
    factor *self = (factor *)backend;
    const hv_resources *resources = self->assembly.resources;
    bool assembled = false;
    HV_TRY(hv_assemble(&self->assembly, hessian, INFINITY, &assembled));
    if (!assembled)
        return too_large(resources, self->assembly.megabytes);
    const hv_status status = hv_factored_analyze(&self->factored);
    if (status == HV_ERROR_UNAVAILABLE)
        return HV_FAIL(resources->error, status,
                       "a sparse factor needs CHOLMOD, which this build lacks; build with "
                       "-Dcholmod=enabled, or " USE_KRYLOV);
    HV_TRY(status);
    if (hv_factored_megabytes(&self->factored) > resources->factor_megabytes)
        return too_large(resources, hv_factored_megabytes(&self->factored));
    return hv_factored_prepare(&self->factored, gradient);
}

static hv_status solve(hv_backend *backend, hv_rule rule, void *context, hv_inexactness inexactness,
                       hv_step *step)
{
    (void)inexactness;
    hv_quadratic *model = &((factor *)backend)->factored.model;
    HV_TRY(hv_apply_rule(rule, context, model, HV_FACTOR_STEP, step));
    hv_copy(model->n, model->y, step->d);
    return HV_OK;
}

static void release(hv_backend *backend)
{
    factor *self = (factor *)backend;
    hv_assembly_release(&self->assembly);
    hv_factored_release(&self->factored);
    free(self);
}

hv_backend *hv_factor_backend(hv_resources *resources)
{
    factor *self = HV_NEW(factor, 1);
    if (self)
        *self = (factor){{prepare, solve, release},
                         {.resources = resources},
                         {.resources = resources, .matrix = &self->assembly.matrix}};
    return (hv_backend *)self;
}
