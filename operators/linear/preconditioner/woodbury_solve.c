#include "operators/linear/preconditioner/woodbury.h"

#include "lib/tiled.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

enum { THREADS_PAY = 32768 };

/* sums = B E v over the variables [first, end). */
static void gather_terms(const hv_woodbury *self, int64_t outputs, int64_t first, int64_t end,
                         const double *v, double *sums)
{
    hv_zero(self->terms, sums);
    for (int64_t j = first; j < end; j++)
        for (int64_t e = self->start[j]; e < self->start[j + 1]; e++) {
            const hv_heavy_term own = self->term[self->row[e]];
            const double *at = v + j * outputs;
            sums[self->row[e]] +=
                self->value[e] * (at[own.output] - (own.reference < 0 ? 0 : at[own.reference]));
        }
}

static void solve_group(const hv_woodbury *self, const hv_term_group *some)
{
    const int order = (int)hv_group_order(some);
    double *x = self->sums + some->first;
    for (int64_t part = 1; part < HV_WOODBURY_PARTS; part++)
        hv_axpy(order, 1, x + part * self->terms, x);
    if (some->factor && order > 0)
        hv_tiled_solve(order, some->factor, order, x);
    else
        hv_zero(order, x);
}

/* out = E v - E B' sums, for one variable. */
static void finish_variable(const hv_woodbury *self, const hv_hessian *hessian, int64_t j,
                            const double *v, double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const double inverse = self->inverse[j], mean = hv_class_mean(hessian, v);
    const double common = mean == 0 ? 0 : mean / hv_class_mean_curvature(hessian, j, 1 / inverse);
#pragma omp simd
    for (int64_t k = 0; k < outputs; k++)
        out[k] = inverse * (v[k] - mean) + common;
    for (int64_t e = self->start[j]; e < self->start[j + 1]; e++) {
        const hv_heavy_term own = self->term[self->row[e]];
        const double change = self->value[e] * self->sums[self->row[e]];
        out[own.output] -= change;
        if (own.reference >= 0)
            out[own.reference] += change;
    }
}

void hv_woodbury_solve(const hv_woodbury *self, const hv_hessian *hessian, const double *v,
                       double *out)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const int64_t variables = hessian->risk->layout.variables;
#pragma omp parallel if (hessian->n > THREADS_PAY)
    {
#pragma omp for schedule(dynamic)
        for (int64_t part = 0; part < HV_WOODBURY_PARTS; part++)
            gather_terms(self, outputs, variables * part / HV_WOODBURY_PARTS,
                         variables * (part + 1) / HV_WOODBURY_PARTS, v,
                         self->sums + part * self->terms);
#pragma omp for schedule(dynamic)
        for (int64_t g = 0; g < hv_group_count(hessian->risk); g++)
            solve_group(self, self->group + g);
#pragma omp for schedule(dynamic, 512)
        for (int64_t j = 0; j < variables; j++)
            finish_variable(self, hessian, j, v + j * outputs, out + j * outputs);
    }
}
