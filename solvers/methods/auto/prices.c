#include "solvers/methods/auto/prices.h"

#include <math.h>

/* A user's product evaluates functions, where a stored matrix takes 2 flops an entry. */
static const double PRODUCT_FLOPS_PER_ENTRY = 20;

/* The factor of a grid in the plane takes some n^1.5 flops, where a gradient takes some n. */
static const double FILL_PRICE = 0.1;

/* The library's own passes over a sparse matrix, as flops for each variable: those of an assembly,
 * and those of finding, colouring and ordering a pattern. */
static const double ASSEMBLY_FLOPS = 800, ANALYSIS_FLOPS = 3200;

/* Those passes count from so many variables. Below, they take little time, and it is calls that a
 * user sees. */
static const double LARGE = 1e5;

/* One round of probing finds a band or a short column. Long, scattered ones take more. */
static const double SHORT_COLUMN = 6, MOST_ROUNDS = 3;

/* A product with stored entries, against a gradient and the passes of a secant step. */
static const double STORED_PRODUCT_PRICE = 0.2;

double hv_price_product(double declared, double n, bool stored)
{
    return stored && n >= LARGE ? fmin(declared, STORED_PRODUCT_PRICE) : declared;
}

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
    const double own = costs.dense || n < LARGE ? 0 : n / product_flops(costs);
    const double usual = costs.products + solving + own * ASSEMBLY_FLOPS;
    const double next = usual + (costs.factor_flops > 0 ? 0 : own * ANALYSIS_FLOPS);
    if (costs.pattern_known || isinf(costs.products))
        return (hv_price){next, usual};
    const double later = fmin(costs.column_length + 1, n);
    if (!costs.scattered)
        return (hv_price){next, later};
    const double rounds = fmin(fmax(costs.column_length / SHORT_COLUMN, 1), MOST_ROUNDS);
    return (hv_price){next + (rounds - 1) * costs.products, later, rounds * costs.products};
}

hv_price hv_price_in_gradients(hv_price price, double product_price, double n)
{
    return (hv_price){product_price * price.next,
                      product_price * price.usual + 1 + FILL_PRICE * sqrt(n),
                      product_price * price.at_risk};
}
