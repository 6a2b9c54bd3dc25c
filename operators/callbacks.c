/* A problem from the user's callbacks. */
#include "lib/base/error.h"
#include "lib/problem/problem.h"
#include "operators/differences/hessian.h"
#include "operators/differences/products.h"

typedef struct {
    hv_operator op;
    hv_product_fn product;
    void *user;
    const double *x;
} products;

static hv_status apply(void *context, const double *v, double *out)
{
    const products *self = context;
    return self->product(self->user, self->x, v, out);
}

static hv_status hessian_at(void *context, const hv_hessian_request *request,
                            const hv_operator **hessian)
{
    products *self = context;
    self->x = request->x;
    *hessian = &self->op;
    return HV_OK;
}

static hv_status use_products(hv_problem *problem, hv_product_fn product)
{
    products *self = HV_TAKE(&problem->arena, products, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    *self = (products){.op = {.n = problem->n, .context = self, .apply = apply},
                       .product = product,
                       .user = problem->context};
    problem->source = (hv_hessian_source){self, hessian_at};
    return HV_OK;
}

static hv_status equip(hv_problem *problem, hv_value_fn value, hv_product_fn product)
{
    hv_gradient *gradient = value ? hv_use_values(problem, value) : NULL;
    if (value && !gradient)
        return HV_ERROR_MEMORY;
    if (product)
        return use_products(problem, product);
    return gradient ? hv_use_second_differences(problem, gradient) : hv_use_differences(problem);
}

static hv_problem *create(int64_t n, hv_objective_fn objective, hv_value_fn value,
                          hv_product_fn product, void *user, hv_error *error)
{
    if (n < 1 || (!objective && !value)) {
        hv_report(error, HV_ERROR_ARGUMENT,
                  "the problem has no variables or no objective; give n >= 1 and a callback");
        return NULL;
    }
    hv_problem *problem = HV_NEW(hv_problem, 1);
    if (problem) {
        *problem = (hv_problem){.n = n, .context = user, .objective = objective};
        if (equip(problem, value, product) == HV_OK)
            return problem;
    }
    hv_problem_free(problem);
    (void)HV_OUT_OF_MEMORY(error);
    return NULL;
}

hv_problem *hv_problem_create(int64_t n, hv_objective_fn objective, hv_product_fn product,
                              void *user, hv_error *error)
{
    return create(n, objective, NULL, product, user, error);
}

hv_problem *hv_problem_create_from_values(int64_t n, hv_value_fn value, hv_product_fn product,
                                          void *user, hv_error *error)
{
    return create(n, NULL, value, product, user, error);
}
