#include "solvers/methods/auto/prices.h"

#include <math.h>

/* A user's product evaluates functions, where a stored matrix takes 2 flops an entry. */
static const double PRODUCT_FLOPS_PER_ENTRY = 20;

/* The factor of a grid in the plane takes some n^1.5 flops, where a gradient takes some n. */
static const double FILL_PRICE = 0.1;

static double product_flops(hv_assembled_costs costs)
{
    const double n = costs.n;
    if (costs.product_flops > 0)
        return costs.product_flops + HV_VECTOR_FLOPS * n;
    /* A dense Hessian's product may cost anything from n to n^2: take the geometric mean. */
    const double entries = costs.entries > 0 ? costs.entries : n * sqrt(n);
    return PRODUCT_FLOPS_PER_ENTRY * entries + 2 * HV_VECTOR_FLOPS * n;
}

hv_price hv_price_matrix_step(hv_assembled_costs costs, double factorizations)
{
    const double n = costs.n;
    const double flops = costs.factor_flops > 0 ? costs.factor_flops
                         : costs.dense          ? n * n * n / 3
                                                : 0;
    double solving = factorizations * flops / product_flops(costs);
    /* However a sparse factor fills, Lanczos on the entries is at hand, and saves products. */
    if (!costs.dense)
        solving = fmin(solving, costs.products);
    const double next = costs.products + solving;
    return (hv_price){next, costs.pattern_known ? next : fmin(costs.column_length + 1, n)};
}

hv_price hv_price_in_gradients(hv_price price, double product_price, double n)
{
    return (hv_price){product_price * price.next,
                      product_price * price.usual + 1 + FILL_PRICE * sqrt(n)};
}
