/* A problem from the user's callbacks, with differences of gradients where it has no product. */
#include "lib/base/error.h"
#include "lib/problem.h"
#include "lib/vector.h"

#include <math.h>

/* sqrt(DBL_EPSILON) balances a forward difference's truncation against its rounding. */
static const double RELATIVE_STEP = 0x1p-26;
static const double DIFFERENCE_NOISE = 1e-6;

typedef struct {
    hv_problem *problem;
    double *nearby;
    double *gradient; /* at problem->x, for a caller that did not bring it */
} differences;

static hv_status apply_product(void *context, const double *v, double *out)
{
    const hv_problem *problem = context;
    return problem->product(problem->context, problem->x, v, out);
}

/* out = (g(x + step v) - g(x)) / step */
static hv_status difference(const differences *self, double step, const double *v, double *out)
{
    hv_problem *problem = self->problem;
    hv_add(problem->n, problem->x, step, v, self->nearby);
    HV_TRY(hv_problem_evaluate(problem, self->nearby, NULL, out));
    hv_axpy(problem->n, -1, problem->gradient, out);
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

static hv_status apply_differences(void *context, const double *v, double *out)
{
    const differences *self = context;
    hv_problem *problem = self->problem;
    const double norm = hv_norm(problem->n, v);
    if (norm == 0) {
        hv_zero(problem->n, out);
        return HV_OK;
    }
    if (!problem->gradient) {
        HV_TRY(hv_problem_evaluate(problem, problem->x, NULL, self->gradient));
        problem->gradient = self->gradient;
    }
    const double step = difference_step(problem->n, problem->x, v, norm);
    const hv_status status = difference(self, step, v, out);
    /* At the edge of the domain the other side may be defined. */
    return status == HV_CANNOT_EVALUATE ? difference(self, -step, v, out) : status;
}

static hv_status use_differences(hv_problem *problem)
{
    differences *self = HV_TAKE(&problem->arena, differences, 1);
    double *nearby = HV_TAKE(&problem->arena, double, problem->n);
    double *gradient = HV_TAKE(&problem->arena, double, problem->n);
    if (problem->arena.failed)
        return HV_ERROR_MEMORY;
    *self = (differences){problem, nearby, gradient};
    problem->standard = (hv_operator){
        .n = problem->n, .context = self, .apply = apply_differences, .noise = DIFFERENCE_NOISE};
    return HV_OK;
}

hv_problem *hv_problem_create(int64_t n, hv_objective_fn objective, hv_product_fn product,
                              void *user, hv_error *error)
{
    if (n < 1 || !objective) {
        hv_report(error, HV_ERROR_ARGUMENT,
                  "the problem has no variables or no objective; give n >= 1 and a callback");
        return NULL;
    }
    hv_problem *problem = HV_NEW(hv_problem, 1);
    if (problem)
        *problem = (hv_problem){.n = n,
                                .context = user,
                                .objective = objective,
                                .product = product,
                                .standard = {.n = n, .context = problem, .apply = apply_product}};
    if (problem && (product || use_differences(problem) == HV_OK))
        return problem;
    hv_problem_free(problem);
    (void)HV_OUT_OF_MEMORY(error);
    return NULL;
}
