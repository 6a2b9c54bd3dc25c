#include "lib/step/factor.h"

#include "lib/base/error.h"

#include <math.h>
#include <stdlib.h>

#define USE_KRYLOV "use a Krylov method (auto, hsodm, an2ckyu, or backend=krylov)"

typedef struct {
    hv_backend backend;
    hv_assembled *assembled;
} factor;

static hv_status prepare(hv_backend *backend, const hv_operator *hessian, const double *gradient)
{
    hv_assembled *assembled = ((factor *)backend)->assembled;
    const hv_resources *resources = assembled->assembly.resources;
    hv_assembled_state state = HV_NO_MATRIX;
    HV_TRY(hv_assembled_update(assembled, hessian, INFINITY, &state));
    if (state == HV_FACTORABLE)
        return hv_assembled_prepare(assembled, gradient);
    if (state == HV_NO_LIBRARY)
        return HV_FAIL(resources->error, HV_ERROR_UNAVAILABLE,
                       "a sparse factor needs CHOLMOD, which this build lacks; build with "
                       "-Dcholmod=enabled, or " USE_KRYLOV);
    return HV_FAIL(resources->error, HV_ERROR_MEMORY,
                   "the Hessian and its factor need %.3g MB or more, and factor_megabytes is %g; "
                   "raise that, or " USE_KRYLOV,
                   fmax(hv_assembled_megabytes(assembled, state), resources->factor_megabytes),
                   resources->factor_megabytes);
}

static hv_status solve(hv_backend *backend, hv_rule rule, void *context, hv_inexactness inexactness,
                       hv_step *step)
{
    (void)inexactness;
    return hv_assembled_solve(((factor *)backend)->assembled, rule, context, step);
}

static void release(hv_backend *backend)
{
    free(backend);
}

hv_backend *hv_factor_backend(hv_assembled *assembled)
{
    factor *self = HV_NEW(factor, 1);
    if (self)
        *self = (factor){{prepare, solve, release}, assembled};
    return (hv_backend *)self;
}
