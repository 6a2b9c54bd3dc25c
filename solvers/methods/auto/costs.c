#include "solvers/methods/auto/costs.h"

#include "lib/base/error.h"

#include <math.h>

/* A Lanczos step's work on vectors, per variable. */
static const double VECTOR_FLOPS = 20;

/* A user's product evaluates functions, where a stored matrix takes 2 flops an entry. */
static const double PRODUCT_FLOPS_PER_ENTRY = 20;

/* Dense blocks let a factorisation do this many flops while a product does one. */
static const double FACTOR_SPEED = 4;

static double product_flops(const hv_assembly *assembly, const hv_operator *hessian)
{
    const double n = (double)hessian->n;
    if (hessian->product_flops > 0)
        return hessian->product_flops + VECTOR_FLOPS * n;
    /* A dense Hessian's product may cost anything from n to n^2: take the geometric mean. */
    const double entries =
        assembly->matrix.pattern ? (double)hv_symmetric_count(&assembly->matrix) : n * sqrt(n);
    return PRODUCT_FLOPS_PER_ENTRY * entries + 2 * VECTOR_FLOPS * n;
}

hv_status hv_price_assembled_step(hv_assembly *assembly, const hv_factored *factored,
                                  const hv_operator *hessian, double factorizations,
                                  hv_price *price)
{
    const double n = (double)hessian->n;
    const bool known = assembly->matrix.value || hessian->pattern || hessian->entries;
    double products = 0;
    HV_TRY(hv_assembly_cost(assembly, hessian, &products));
    const bool dense = hv_assembly_is_dense(assembly, hessian);
    const bool analyzed = factored->cholesky && factored->shape == assembly->matrix.shape;
    const double flops = analyzed ? factored->cholesky->flops : dense ? n * n * n / 3 : 0;
    double solving = factorizations * flops / product_flops(assembly, hessian);
    /* However a sparse factor fills, Lanczos on the entries is at hand, and saves products. */
    if (!dense)
        solving = fmin(solving, products);
    price->next = products + solving;
    price->usual = known || dense ? price->next : fmin((double)assembly->sample.length + 1, n);
    return HV_OK;
}

double hv_lanczos_steps_per_factor_step(const hv_factored *factored, double factorizations)
{
    if (!factored->cholesky ||
        hv_factored_megabytes(factored) > factored->resources->factor_megabytes)
        return INFINITY;
    const hv_symmetric *a = factored->matrix;
    const double step_flops = 4 * (double)hv_symmetric_count(a) + VECTOR_FLOPS * (double)a->n;
    return factorizations * factored->cholesky->flops / FACTOR_SPEED / step_flops;
}
