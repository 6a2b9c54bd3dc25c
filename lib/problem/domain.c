#include "lib/problem/domain.h"

#include "lib/blocks.h"
#include "lib/vector.h"

void hv_domain_move(const hv_problem *problem, const double *x, double t, const double *d,
                    double *out)
{
    hv_add(problem->n, x, t, d, out);
}

double hv_domain_move_variable(const hv_problem *problem, int64_t i, double step, double *x)
{
    (void)problem;
    const double before = x[i];
    x[i] += step;
    return x[i] - before;
}

double hv_domain_slope(const hv_problem *problem, const double *x, const double *g, const double *d)
{
    (void)x;
    return hv_dot(problem->n, g, d);
}

double hv_domain_stationarity(const hv_problem *problem, const double *x, const double *g)
{
    (void)x;
    return hv_norm(problem->n, g);
}

double hv_domain_block_stationarity(const hv_problem *problem, const double *x, const double *g,
                                    int64_t block)
{
    (void)x;
    return hv_block_norm(problem->n, g, hv_block_count(&problem->traits), block);
}
