/* A diagonal plus rank one. With the mean row c = A' d / sqrt(sum d), an output's block is
 * c c' + l2 I plus a covariance, of which M keeps the diagonal. Where the data has one sign, as
 * counts and pixels do, c c' holds the one large eigenvalue that a diagonal alone would miss. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

#include <math.h>

enum { PARTS = 16, MOST_ROUNDS = 30, THREADS_PAY = 32768 };

/* The share of the variance that M keeps. Less than all spreads the small eigenvalues less. */
static const double DAMPING = 0.5;

/* In very wide data M's diagonal is at least so many typical eigenvalues.
 * If that is above l2, it keeps a smaller share of the variance. */
static const double EVEN_PART = 2;
static const double EVEN_DAMPING = 0.2;

/* A large column has so many typical eigenvalues on the diagonal. */
static const double LARGE_COLUMN = 10;

/* The constant has no variance, and perhaps no penalty, so M also keeps this share of c^2. */
static const double FLOOR = 1e-4;

static int64_t part_stride(const hv_hessian *hessian)
{
    return hv_round_up(hessian->risk->layout.outputs, 16);
}

/* sums[k] = the sum over output k of x times y, with y less its mean over the classes if asked. */
static void dot_outputs(const hv_rank_one *self, const hv_hessian *hessian, const double *x,
                        const double *y, bool centred)
{
    const int64_t outputs = hessian->risk->layout.outputs;
    const int64_t variables = hessian->risk->layout.variables, stride = part_stride(hessian);
    if (outputs == 1) {
        self->sums[0] = hv_dot(variables, x, y);
        return;
    }
#pragma omp parallel for schedule(static) if (hessian->n > THREADS_PAY)
    for (int64_t part = 0; part < PARTS; part++) {
        double *sum = self->sums + part * stride;
        hv_zero(outputs, sum);
        for (int64_t j = variables * part / PARTS; j < variables * (part + 1) / PARTS; j++) {
            const double mean = centred ? hv_class_mean(hessian, y + j * outputs) : 0;
#pragma omp simd
            for (int64_t k = 0; k < outputs; k++)
                sum[k] += x[j * outputs + k] * (y[j * outputs + k] - mean);
        }
    }
    for (int64_t part = 1; part < PARTS; part++)
        hv_axpy(outputs, 1, self->sums + part * stride, self->sums);
}

/* With E the inverse of M's diagonal, this turns a variable's moments into E and sqrt(E) c. */
static void invert_entry(double penalty, double damping, double normaliser, double *inverse,
                         double *q)
{
    const double c = normaliser * *q, variance = *inverse - c * c;
    const double entry = penalty + damping * (variance > 0 ? variance : 0) + FLOOR * *inverse;
    *inverse = hv_safe_inverse(entry);
    *q = entry > 1e-300 && entry < 1e300 ? c * sqrt(*inverse) : 0;
}

/* Columns in far larger units than the rest will be scaled down, so they must not set the typical
 * eigenvalue. It is found again without their excess, for as long as that halves it. */
static double even_part(const hv_statistics *statistics, const double *diagonal)
{
    const hv_hessian *hessian = statistics->hessian;
    const double count = statistics->survey.rows * (double)hv_group_count(hessian->risk);
    double typical = hv_typical_eigenvalue(statistics);
    for (int round = 0; round < MOST_ROUNDS && EVEN_PART * typical > hessian->risk->l2; round++) {
        const double cap = LARGE_COLUMN * typical;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int64_t j = 0; j < hessian->n; j++)
            sum += diagonal[j] < cap ? diagonal[j] : cap;
        if (!(sum / count < typical / 2))
            break;
        typical = sum / count;
    }
    return fmax(hessian->risk->l2, EVEN_PART * typical);
}

hv_status hv_rank_one_build(hv_rank_one *self, hv_statistics *statistics, hv_arena *arena)
{
    const hv_hessian *hessian = statistics->hessian;
    const hv_risk *risk = hessian->risk;
    const int64_t n = hessian->n, outputs = risk->layout.outputs;
    if (!hv_provide(arena, &self->inverse, 2 * n + outputs) ||
        !hv_provide(arena, &self->largest, risk->layout.variables) ||
        !hv_provide(arena, &self->sums, PARTS * part_stride(hessian)))
        return HV_ERROR_MEMORY;
    HV_TRY(hv_total_moments(statistics, self->inverse));
    const double even = hv_is_very_wide(statistics) ? even_part(statistics, self->inverse) : 0;
    const double damping = even > risk->l2 ? EVEN_DAMPING : DAMPING;
    self->q = self->inverse + n;
    const double *total = self->q + n;
    for (int64_t k = 0; k < outputs; k++)
        self->sums[k] = total[k] > 0 ? 1 / sqrt(total[k]) : 0;
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
    for (int64_t j = 0; j < risk->layout.variables; j++) {
        double *inverse = self->inverse + j * outputs;
        const double penalty = hv_penalty(risk, j) > 0 && even > 0 ? even : hv_penalty(risk, j);
        const double least = HV_LEAST_CLASS_SHARE * hv_class_mean(hessian, inverse);
        double smallest = INFINITY;
        for (int64_t k = 0; k < outputs; k++) {
            invert_entry(penalty + least, damping, self->sums[k], inverse + k,
                         self->q + j * outputs + k);
            smallest = inverse[k] < smallest ? inverse[k] : smallest;
        }
        if (outputs > 1)
            self->largest[j] = 1 / smallest;
    }

    /* Sherman and Morrison: q = E c / sqrt(1 + c' E c). */
    dot_outputs(self, hessian, self->q, self->q, false);
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
    for (int64_t j = 0; j < n; j += outputs)
        for (int64_t k = 0; k < outputs; k++)
            self->q[j + k] *= sqrt(self->inverse[j + k] / (1 + self->sums[k]));
    return HV_OK;
}

void hv_rank_one_solve(const hv_rank_one *self, const hv_hessian *hessian, const double *v,
                       double *out)
{
    const int64_t n = hessian->n, outputs = hessian->risk->layout.outputs;
    const double *inverse = self->inverse, *q = self->q, *along = self->sums;
    dot_outputs(self, hessian, q, v, true);
    if (outputs == 1) {
        const double factor = along[0];
#pragma omp parallel for simd schedule(static) if (parallel : n > THREADS_PAY)
        for (int64_t j = 0; j < n; j++)
            out[j] = inverse[j] * v[j] - factor * q[j];
        return;
    }
#pragma omp parallel for schedule(static) if (n > THREADS_PAY)
    for (int64_t variable = 0; variable < n / outputs; variable++) {
        const int64_t j = variable * outputs;
        const double mean = hv_class_mean(hessian, v + j);
#pragma omp simd
        for (int64_t k = 0; k < outputs; k++)
            out[j + k] = inverse[j + k] * (v[j + k] - mean) - along[k] * q[j + k];
        hv_solve_class_mean(hessian, variable, mean, self->largest[variable], out + j);
    }
}
