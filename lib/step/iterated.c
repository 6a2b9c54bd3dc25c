#include "lib/step/iterated.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

static const double FORCING = 1e-6;
enum { MAX_STEPS = 200 };

static hv_status factorize(void *context, double shift, bool *definite)
{
    hv_iterated *self = context;
    self->shift = shift;
    return hv_assembled_factorize(self->assembled, shift, definite);
}

static hv_status apply_shifted(void *context, const double *v, double *out)
{
    const hv_iterated *self = context;
    HV_TRY(hv_operator_apply(self->hessian, v, out));
    hv_axpy(self->model.n, self->shift, v, out);
    return HV_OK;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const hv_iterated *self = context;
    hv_copy(self->model.n, v, out);
    return hv_assembled_backsolve(self->assembled, out);
}

hv_status hv_iterated_backsolve(hv_iterated *self, double *x)
{
    const hv_operator shifted = {
        .n = self->model.n, .context = self, .apply = apply_shifted, .precondition = precondition};
    const hv_cg_goal goal = {.enough = &(double){0}, .forcing = FORCING, .steps = MAX_STEPS};
    hv_scale(shifted.n, -1, x, self->right_side);
    return hv_cg_solve(&self->cg, &shifted, self->right_side, goal, x);
}

static hv_status backsolve(void *context, double *x)
{
    return hv_iterated_backsolve(context, x);
}

static void multiply(void *context, const double *x, double *out)
{
    hv_iterated *self = context;
    self->status = hv_operator_apply(self->hessian, x, out);
}

static hv_status prepare(hv_backend *backend, const hv_operator *hessian, const double *gradient)
{
    hv_iterated *self = (hv_iterated *)backend;
    if (self->mask)
        HV_TRY(hv_assembled_restrict(self->assembled, self->mask));
    HV_TRY(hv_assembled_prepare(self->assembled, gradient));
    self->hessian = hessian;
    self->model.gradient = gradient;
    self->model.gradient_norm = hv_norm(hessian->n, gradient);
    self->model.norm = hv_assembled_norm(self->assembled);
    return HV_OK;
}

static hv_status solve(hv_backend *backend, hv_rule rule, void *context, hv_inexactness inexactness,
                       hv_step *step)
{
    (void)inexactness;
    hv_iterated *self = (hv_iterated *)backend;
    HV_TRY(hv_apply_rule(rule, context, &self->model, HV_FACTOR_STEP, step));
    hv_copy(self->model.n, self->model.y, step->d);
    return self->status;
}

hv_iterated *hv_iterated_take(hv_arena *arena, int64_t n, hv_assembled *assembled)
{
    static const hv_quadratic_operations operations = {factorize, backsolve, multiply, NULL};
    hv_iterated *self = HV_TAKE(arena, hv_iterated, 1);
    if (!self)
        return NULL;
    *self = (hv_iterated){.backend = {prepare, solve, NULL},
                          .assembled = assembled,
                          .model = {.operations = &operations,
                                    .matrix = self,
                                    .n = n,
                                    .y = HV_TAKE(arena, double, n),
                                    .work = HV_TAKE(arena, double, n),
                                    .eigenvalue = NAN},
                          .cg = hv_cg_take(arena, n, 1),
                          .right_side = HV_TAKE(arena, double, n)};
    return arena->failed ? NULL : self;
}
