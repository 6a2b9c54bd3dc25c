#include "operators/differences.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"

#include <math.h>

/* sqrt(DBL_EPSILON) balances a forward difference's truncation against its rounding. */
static const double RELATIVE_STEP = 0x1p-26;
static const double DIFFERENCE_NOISE = 1e-6;

typedef struct {
    hv_operator op;
    hv_problem *problem;
    const double *x;
    const double *gradient; /* at x; NULL until it is known */
    double *own_gradient;   /* for a caller that did not bring it */
    double *nearby;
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

/* The step follows the size of x in the entries that v moves (Brown and Saad, 1990). */
static double difference_step(int64_t n, const double *x, const double *v, double norm)
{
    double size = 0;
    for (int64_t i = 0; i < n; i++)
        size += (1 + fabs(x[i])) * (fabs(v[i]) / norm);
    return RELATIVE_STEP * size / norm;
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
    if (!self->gradient) {
        HV_TRY(hv_problem_evaluate(self->problem, self->x, NULL, self->own_gradient));
        self->gradient = self->own_gradient;
    }
    const double step = difference_step(n, self->x, v, norm);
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
    return HV_OK;
}

hv_status hv_use_differences(hv_problem *problem)
{
    hv_arena *arena = &problem->arena;
    differences *self = HV_TAKE(arena, differences, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    *self = (differences){
        .op = {.n = problem->n, .context = self, .apply = apply, .noise = DIFFERENCE_NOISE},
        .problem = problem,
        .own_gradient = HV_TAKE(arena, double, problem->n),
        .nearby = HV_TAKE(arena, double, problem->n)};
    problem->source = (hv_hessian_source){self, hessian_at};
    return arena->failed ? HV_ERROR_MEMORY : HV_OK;
}
