/* The limited-memory BFGS method: Liu and Nocedal, "On the limited memory BFGS method for large
 * scale optimization".
 *
 *     d = -inverse(B) g,
 *
 * where B is the first matrix, updated by the last few steps and changes in the gradient (pairs.h).
 * No step takes a product.
 *
 * Departures:
 * - The first matrix is a learnt diagonal, or the problem's preconditioner.
 * - The search does not enforce Wolfe's curvature condition, which needs a gradient at each trial.
 *   It lengthens a step that falls far short, and a pair with no curvature is left out. */
#include "lib/base/error.h"
#include "solvers/method.h"
#include "solvers/run/secant.h"

typedef struct {
    int64_t pairs;

    hv_pairs memory;
    bool unverified;       /* the pairs are those of an earlier solve */
    bool unpreconditioned; /* so that the Hessian need not be asked for again */
} lbfgs;

static const hv_option OPTIONS[] = {
    HV_OPTION(lbfgs, pairs, HV_INTEGER, "[0, 1000]", "0", NULL,
              "how many steps are remembered; 0 is 30, or down to 5 for a large problem"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    lbfgs *self = context;
    const int64_t usual = hv_pairs_capacity(run->n, run->settings.basis_megabytes);
    return hv_pairs_create(&self->memory, run->n,
                           self->pairs > 0 ? self->pairs
                           : usual > 0     ? usual
                                           : 1);
}

static hv_status resume(void *context, hv_run *run)
{
    (void)run;
    lbfgs *self = context;
    hv_pairs_forget_point(&self->memory);
    self->unverified = self->memory.has_diagonal;
    self->unpreconditioned = false;
    return HV_OK;
}

static hv_status step(void *context, hv_run *run)
{
    lbfgs *self = context;
    hv_first_matrix first = {0};
    HV_TRY(hv_secant_learn(run, &self->memory));
    if (!self->unpreconditioned && run->settings.precondition)
        HV_TRY(hv_run_first_matrix(run, &first));
    self->unpreconditioned = !first.solve;
    if (self->unverified) {
        bool accepted = false;
        HV_TRY(hv_secant_step_if_borne_out(run, &self->memory, first, &accepted));
        self->unverified = false;
        if (accepted)
            return HV_OK;
        hv_pairs_forget(&self->memory);
    }
    return hv_secant_step(run, &self->memory, first);
}

static void release(void *context)
{
    hv_pairs_release(&((lbfgs *)context)->memory);
}

const hv_method hv_method_lbfgs = {
    .info = {"lbfgs", "secant steps alone, with a learnt diagonal; they take no products"},
    .options = OPTIONS,
    .size = sizeof(lbfgs),
    .takes_bounds = true,
    .start = start,
    .resume = resume,
    .step = step,
    .release = release,
};
