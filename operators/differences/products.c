#include "operators/differences/products.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"
#include "operators/differences/split.h"
#include "operators/differences/steps.h"

#include <float.h>

typedef struct {
    hv_operator op;
    hv_problem *problem;
    const double *x;
    const double *gradient; /* at x; NULL until it is known */
    double *own_gradient;   /* for a caller that did not bring it */
    double *nearby;
    bool is_central;
    double *behind; /* the second gradient of a central difference */
    hv_split split;
    hv_difference_steps steps;
    double epsilon; /* for which they were set */
    double *step;   /* of each variable, at x */
} differences;

static hv_status gradient_at(const differences *self, double t, const double *v, double *out)
{
    hv_domain_move(self->problem, self->x, t, v, self->nearby);
    return hv_problem_evaluate(self->problem, self->nearby, NULL, out);
}

/* out = (g(x + t v) - other) / distance */
static hv_status quotient(const differences *self, double t, const double *v, const double *other,
                          double distance, double *out)
{
    const int64_t n = self->op.n;
    HV_TRY(gradient_at(self, t, v, out));
    hv_axpy(n, -1, other, out);
    hv_scale(n, 1 / distance, out, out);
    return hv_is_finite(n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

static hv_status forward(const differences *self, double t, const double *v, double *out)
{
    return quotient(self, t, v, self->gradient, t, out);
}

/* At a bound. Richardson's extrapolation gives it the order of a central difference. */
static hv_status one_sided(void *context, double t, const double *v, double *out)
{
    const differences *self = context;
    if (!self->is_central)
        return forward(self, t, v, out);
    HV_TRY(forward(self, t, v, self->behind));
    HV_TRY(forward(self, t / 2, v, out));
    for (int64_t i = 0; i < self->op.n; i++)
        out[i] = 2 * out[i] - self->behind[i];
    return HV_OK;
}

static hv_status central(const differences *self, double t, const double *v, double *out)
{
    HV_TRY(gradient_at(self, -t, v, self->behind));
    return quotient(self, t, v, self->behind, 2 * t, out);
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
    const double t = multiple(self, v, norm);
    /* Where a forward difference has the error r, a central one is best over r^(-1/3) of its step,
     * and has the error r^(4/3). */
    const double reach = self->is_central ? t / cbrt(self->steps.error) : t;
    if (!hv_has_room_both_ways(self->problem, self->x, reach, v))
        return hv_split_product(&self->split, self->x, reach, v, out);
    /* At the edge of the domain, one side may still be defined. */
    hv_status status = self->is_central ? central(self, reach, v, out) : HV_CANNOT_EVALUATE;
    if (status == HV_CANNOT_EVALUATE)
        status = forward(self, t, v, out);
    return status == HV_CANNOT_EVALUATE ? forward(self, -t, v, out) : status;
}

static hv_status hessian_at(void *context, const hv_hessian_request *request,
                            const hv_operator **hessian)
{
    differences *self = context;
    self->x = request->x;
    self->gradient = request->gradient;
    *hessian = &self->op;
    const hv_hessian_hints hints = request->hints;
    const bool anew = hints.first || (hints.epsilon > 0 && hints.epsilon != self->epsilon);
    if (anew) {
        self->epsilon = fmax(hints.epsilon, DBL_EPSILON);
        hv_difference_steps_reset(&self->steps, self->op.n, self->x, self->epsilon);
    }
    if (hints.tune || (anew && !hints.first)) {
        HV_TRY(provide_gradient(self));
        HV_TRY(hv_difference_steps_tune(&self->steps, self->problem, self->x, self->gradient));
    }
    for (int64_t i = 0; i < self->op.n; i++)
        self->step[i] = hv_difference_step(&self->steps, self->x, i);
    self->op.steps = self->step;
    self->op.noise = pow(self->steps.error, hints.precise ? 4.0 / 3 : 1);
    if (hints.precise && !self->behind)
        self->behind = HV_TAKE(&self->problem->arena, double, self->op.n);
    self->is_central = hints.precise && self->behind;
    return self->is_central == hints.precise ? HV_OK : HV_ERROR_MEMORY;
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
                          .split = {problem, one_sided, self},
                          .steps = {.floor = HV_TAKE(arena, double, problem->n)},
                          .step = HV_TAKE(arena, double, problem->n)};
    if (arena->failed)
        return HV_ERROR_MEMORY;
    hv_difference_steps_reset(&self->steps, problem->n, NULL, DBL_EPSILON);
    problem->source = (hv_hessian_source){self, hessian_at};
    return HV_OK;
}
