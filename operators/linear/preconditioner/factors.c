/* Cholesky factors of the outputs' blocks, formed from a sample of the rows. */
#include "lib/base/error.h"
#include "lib/tiled.h"
#include "operators/linear/preconditioner/kinds.h"

#include <math.h>

hv_status hv_factors_build(hv_factors *self, hv_statistics *statistics, hv_arena *arena,
                           bool *succeeded)
{
    const hv_hessian *hessian = statistics->hessian;
    const hv_risk *risk = hessian->risk;
    const int64_t order = hessian->gram.order, variables = risk->layout.variables;
    const int64_t blocks = hv_distinct_blocks(risk);
    if (!hv_provide(arena, &self->factors, blocks * order * order) ||
        !hv_provide(arena, &self->column, 2 * order))
        return HV_ERROR_MEMORY;
    *succeeded = true;
    for (int64_t k = 0; k < blocks && *succeeded; k++) {
        double *factor = self->factors + k * order * order;
        HV_TRY(hv_total_block(statistics, k, factor));
        *succeeded = hv_tiled_cholesky((int)variables, factor, (int)order);
    }
    return HV_OK;
}

void hv_factors_solve(const hv_factors *self, const hv_hessian *hessian, const double *v,
                      double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs, order = hessian->gram.order;
    const int64_t variables = hessian->risk->layout.variables;
    const int64_t blocks = hv_distinct_blocks(hessian->risk);
    double *column = self->column, *mean = self->column + order;
    for (int64_t j = 0; j < variables; j++)
        mean[j] = hv_class_mean(hessian, v + j * outputs);
    for (int64_t k = 0; k < outputs; k++) {
        for (int64_t j = 0; j < variables; j++)
            column[j] = v[j * outputs + k] - mean[j];
        hv_tiled_solve((int)variables, self->factors + k % blocks * order * order, (int)order,
                       column);
        for (int64_t j = 0; j < variables; j++)
            out[j * outputs + k] = column[j];
    }
    for (int64_t j = 0; j < variables; j++) {
        double pivot = 0;
        for (int64_t k = 0; k < blocks; k++)
            pivot = fmax(pivot, self->factors[(k * order + j) * order + j]);
        hv_solve_class_mean(hessian, j, mean[j], pivot * pivot, out + j * outputs);
    }
}

double hv_factors_cost(const hv_statistics *statistics)
{
    const hv_hessian *hessian = statistics->hessian;
    const double product = statistics->survey.product_cost,
                 forming = statistics->survey.forming_cost;
    const double n = (double)hessian->gram.order;
    const double blocks = (double)hv_distinct_blocks(hessian->risk);
    if (!hessian->has_gram || blocks * n * n > HV_MOST_FACTOR_ENTRIES)
        return INFINITY;
    return (blocks * (forming + hv_cholesky_cost(n)) + hv_slow_solves_cost(statistics, n)) /
           product;
}
