/* The default method. It has two families of steps, and a schedule gives the lead to the one that
 * makes more progress for its work (mixed.c):
 *
 *   Secant   d = -inverse(B) g for the L-BFGS matrix B, with a line search.
 *   Newton   minimise g'd + d'Hd / 2 over |d|_M <= radius, with the ratio test (region.c).
 *
 *   1. Take secant steps, unless the problem is badly scaled, or has entries or a preconditioner.
 *   2. Once the work to come would pay for a few matrix steps, or has grown long, try Newton steps.
 *   3. Solve for those by Lanczos on the problem's products (product_step.c), until that has cost
 *      as much as assembling H would. Then solve on the matrix (matrix_step.c).
 *   4. After a step by an unshifted factor, take secant steps with that factor as the first matrix,
 *      for as long as they are the better buy.
 *   5. M is the first of these that is at hand: the problem's preconditioner, an earlier factor, B,
 *      a diagonal scaling, the identity (metric.c).
 *
 * schedule.c decides 2, policy.c 3 and recycling.c 4, from counts and prices alone. A convex
 * problem that has an oracle for lines takes Newton's direction and a line search (newton_step.c).
 * A problem made from residuals takes Gauss-Newton steps (squares/gauss_newton.c).
 */
#include "solvers/method.h"
#include "solvers/methods/auto/mixed.h"
#include "solvers/methods/auto/newton_step.h"
#include "solvers/methods/auto/squares/gauss_newton.h"
#include "solvers/run/search.h"

typedef struct {
    hv_auto_options options; /* first, as the table's offsets are within it */
    hv_fit_tolerances fit;
    bool by_lines, by_residuals;
    hv_mixed mixed;
    hv_newton newton;
    hv_gauss_newton gauss_newton;
} state;

/* They all steer the mixture, which training does without. */
#define OPTION(field, help)                                                                        \
    HV_OPTION(hv_auto_options, field, HV_SWITCH, "off|on", "on", NULL,                             \
              help "; no effect in training")

static const hv_option OPTIONS[] = {
    OPTION(assemble, "assemble and factorise the Hessian when that pays"),
    OPTION(recycle, "use an earlier factor for later steps"),
    OPTION(scale, "scale the variables if the Hessian's rows are uneven"),
    OPTION(quasi_newton, "take secant steps, and precondition by their pairs"),
    HV_OPTION(
        hv_auto_options, product_price, HV_REAL, "(0, 1e6]", "1", NULL,
        "what a product costs, in gradients; by differences it is always 1; no effect in training"),
    {{"ftol", HV_REAL, "[0, inf)", "1e-8", NULL,
      "in least squares, converge once a step can lower f by only this share"},
     offsetof(state, fit.ftol)},
    {{"xtol", HV_REAL, "[0, inf)", "1e-8", NULL,
      "in least squares, converge once the step is this share of each variable"},
     offsetof(state, fit.xtol)},
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    state *self = context;
    self->by_residuals = run->traits->squares != NULL;
    if (self->by_residuals)
        return hv_gauss_newton_start(&self->gauss_newton, self->fit, self->options.assemble, run);
    self->by_lines = hv_run_can_minimize_lines(run);
    return self->by_lines ? hv_newton_start(&self->newton, run)
                          : hv_mixed_start(&self->mixed, self->options, run);
}

static hv_status resume(void *context, hv_run *run)
{
    state *self = context;
    if (!self->by_lines && !hv_run_can_minimize_lines(run) && !self->by_residuals &&
        !run->traits->squares)
        return hv_mixed_resume(&self->mixed, run);
    hv_mixed_release(&self->mixed);
    *self = (state){self->options, self->fit};
    return start(self, run);
}

static hv_status step(void *context, hv_run *run)
{
    state *self = context;
    if (self->by_residuals)
        return hv_gauss_newton_step(&self->gauss_newton, run);
    return self->by_lines ? hv_newton_step(&self->newton, run) : hv_mixed_step(&self->mixed, run);
}

static void release(void *context)
{
    hv_mixed_release(&((state *)context)->mixed);
}

const hv_method hv_method_auto = {
    .info = {"auto", "the default: chooses between secant, Krylov and factorised steps"},
    .options = OPTIONS,
    .size = sizeof(state),
    .finds_units = true,
    .takes_bounds = true,
    .start = start,
    .resume = resume,
    .step = step,
    .release = release,
};
