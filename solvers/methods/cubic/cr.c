/* Cubic regularisation with a known Lipschitz constant L of the Hessian: Algorithm 1 of Jiang, Zhou
 * and Zhou, "Cubic regularization methods with second-order complexity guarantee based on a new
 * subproblem reformulation".
 *
 * With sigma = L / 2 the cubic model lies above f, so every step of hv_proved_step is taken.
 *
 * Departures, beside those of reformulation.h:
 * - A step that does not lower f shows that L is too small, and is halved until it does.
 * - Line 4 is the driver's stopping test and second-order check.
 * - The tuned preset ends the subproblem as Remark 1 allows, and doubles a step while f falls. */
#include "lib/base/error.h"
#include "solvers/method.h"
#include "solvers/methods/cubic/reformulation.h"
#include "solvers/run/search.h"

#include <math.h>

typedef struct {
    double lipschitz;
    hv_descent_method inner;

    hv_reformulation reformulation;
} cr;

static const hv_option OPTIONS[] = {
    HV_OPTION(cr, lipschitz, HV_REAL, "(0, inf)", "auto", NULL,
              "a Lipschitz constant of the Hessian; it must be given, as auto is refused"),
    HV_INNER_OPTION(cr),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    cr *self = context;
    if (isnan(self->lipschitz))
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "method cr needs a Lipschitz constant of the Hessian; set the option "
                       "lipschitz, or use arc, which needs none");
    self->reformulation.inner = self->inner;
    return hv_reformulation_start(&self->reformulation, run);
}

static void release(void *context)
{
    hv_reformulation_release(&((cr *)context)->reformulation);
}

static hv_status take(hv_run *run)
{
    return hv_backtrack(
        run,
        (hv_backtracking){.first_length = 1, .shrink = 0.5, .lengthen = run->settings.lengthen});
}

static hv_status step(void *context, hv_run *run)
{
    cr *self = context;
    HV_TRY(hv_proved_step(&self->reformulation, run, self->lipschitz / 2, self->lipschitz));
    return take(run);
}

static hv_status leave_saddle(void *context, hv_run *run, const hv_step *direction)
{
    hv_curvature_step(run, direction, ((cr *)context)->lipschitz / 2);
    return take(run);
}

const hv_method hv_method_cr = {
    .info = {"cr", "cubic regularisation for a known Lipschitz constant of the Hessian"},
    .options = OPTIONS,
    .size = sizeof(cr),
    .start = start,
    .step = step,
    .leave_saddle = leave_saddle,
    .release = release,
};
