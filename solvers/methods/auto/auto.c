/* The default method. At each point it minimises g'd + d'Hd / 2 over |d|_M <= radius, accepts d by
 * the ratio test, and moves the radius (region.c). It chooses M and how to solve as it goes:
 *
 *   1. Solve by Lanczos on the problem's products, preconditioned by M (product_step.c).
 *   2. Once those solves have cost as many extra products as assembling H would, assemble it.
 *   3. Solve on that matrix by Lanczos, and by Cholesky factors once they are the cheaper
 *      (matrix_step.c).
 *   4. At the next point assemble again if that is cheap. Otherwise return to 1, less and less
 *      often if it keeps failing.
 *   5. M is the first of these that is at hand: the problem's preconditioner, an earlier factor,
 *      L-BFGS, a diagonal scaling, the identity (metric.c).
 *
 * policy.c decides 2 to 4, from counts and prices alone. A convex problem that has an oracle
 * for lines needs no region, and takes Newton's direction and a line search (newton_step.c). */
#include "lib/step/lengths.h"
#include "solvers/method.h"
#include "solvers/methods/auto/newton_step.h"
#include "solvers/methods/auto/region.h"

typedef struct {
    hv_auto_options options; /* first, as the table's offsets are within it */
    bool by_lines;
    hv_region region;
    hv_newton newton;
} state;

/* They all steer the trust region, which training does without. */
#define OPTION(field, help)                                                                        \
    HV_OPTION(hv_auto_options, field, HV_SWITCH, "off|on", "on", NULL,                             \
              help "; no effect in training")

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
    self->by_lines = hv_can_minimize_lines(run->traits);
    return self->by_lines ? hv_newton_start(&self->newton, run)
                          : hv_region_start(&self->region, self->options, run);
}

static hv_status step(void *context, hv_run *run)
{
    state *self = context;
    return self->by_lines ? hv_newton_step(&self->newton, run) : hv_region_step(&self->region, run);
}

static void release(void *context)
{
    hv_region_release(&((state *)context)->region);
}

const hv_method hv_method_auto = {
    .info = {"auto", "the default: chooses between Krylov and factorised steps by itself"},
    .options = OPTIONS,
    .size = sizeof(state),
    .finds_units = true,
    .start = start,
    .step = step,
    .release = release,
};
