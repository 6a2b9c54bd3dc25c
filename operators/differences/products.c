#include "operators/differences/products.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"
#include "operators/differences/steps.h"

#include <float.h>

typedef struct {
    hv_operator op;
    hv_problem *problem;
    const double *x;
    const double *gradient; /* at x; NULL until it is known */
    double *own_gradient;   /* for a caller that did not bring it */
    double *nearby;
    hv_difference_steps steps;
    double *step; /* of each variable, at x */
} differences;

/* out = (g(x + step v) - g(x)) / step */
static hv_status difference(const differences *self, double step, const double *v, double *out)
{
    hv_problem *problem = self->problem;
    hv_domain_move(problem, self->x, step, v, self->nearby);
    HV_TRY(hv_problem_evaluate(problem, self->nearby, NULL, out));
    hv_axpy(problem->n, -1, self->gradient, out);
    hv_scale(problem->n, 1 / step, out, out);
    return hv_is_finite(problem->n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* The t at which the entries that v moves most get about their own steps h: with u = v / h, it is
 * sum |u_i| / sum u_i^2 (after Brown and Saad, 1990). */
static double multiple(const differences *self, const double *v, double norm)
{
    double sum = 0, squares = 0;
    for (int64_t i = 0; i < self->op.n; i++) {
        const double u = fabs(v[i]) / norm / self->step[i];
        sum += u;
        squares += u * u;
    }
    return sum / squares / norm;
}

static hv_status provide_gradient(differences *self)
{
    if (self->gradient)
        return HV_OK;
    HV_TRY(hv_problem_evaluate(self->problem, self->x, NULL, self->own_gradient));
    self->gradient = self->own_gradient;
    return HV_OK;
}

static hv_status apply(void *context, const double *v, double *out)
{
    differences *self = context;
    const int64_t n = self->op.n;
    const double norm = hv_norm(n, v);
    if (norm == 0) {
        hv_zero(n, out);
        return HV_OK;
    }
    HV_TRY(provide_gradient(self));
    const double step = multiple(self, v, norm);
    const hv_status status = difference(self, step, v, out);
    /* At the edge of the domain the other side may be defined. */
    return status == HV_CANNOT_EVALUATE ? difference(self, -step, v, out) : status;
}

static hv_status hessian_at(void *context, const hv_hessian_request *request,
                            const hv_operator **hessian)
{
    differences *self = context;
    self->x = request->x;
    self->gradient = request->gradient;
    *hessian = &self->op;
    const hv_hessian_hints hints = request->hints;
    if (hints.first)
        hv_difference_steps_reset(&self->steps, self->op.n, fmax(hints.epsilon, DBL_EPSILON));
    if (hints.tune) {
        HV_TRY(provide_gradient(self));
        HV_TRY(hv_difference_steps_tune(&self->steps, self->problem, self->x, self->gradient));
    }
    for (int64_t i = 0; i < self->op.n; i++)
        self->step[i] = hv_difference_step(&self->steps, self->x, i);
    self->op.steps = self->step;
    self->op.noise = self->steps.error;
    return HV_OK;
}

hv_status hv_use_differences(hv_problem *problem)
{
    hv_arena *arena = &problem->arena;
    differences *self = HV_TAKE(arena, differences, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    *self = (differences){.op = {.n = problem->n, .context = self, .apply = apply},
                          .problem = problem,
                          .own_gradient = HV_TAKE(arena, double, problem->n),
                          .nearby = HV_TAKE(arena, double, problem->n),
                          .steps = {.floor = HV_TAKE(arena, double, problem->n)},
                          .step = HV_TAKE(arena, double, problem->n)};
    if (arena->failed)
        return HV_ERROR_MEMORY;
    hv_difference_steps_reset(&self->steps, problem->n, DBL_EPSILON);
    problem->source = (hv_hessian_source){self, hessian_at};
    return HV_OK;
}
