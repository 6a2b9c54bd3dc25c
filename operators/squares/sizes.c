#include "operators/squares/sizes.h"

#include "lib/vector.h"

#include <math.h>

/* s_j is at least this share of T_j, but no more than x_j has ever been. */
static const double LEAST_SIZE = 1e-3;

/* A step is lengthened until its rounding error is this power of epsilon, but not beyond the step
 * of a variable whose size is 1. */
static const double WORST_ROUNDING = 0.4;

void hv_sizes_reset(hv_sizes *sizes, int64_t n)
{
    hv_zero(n, sizes->reach);
    hv_zero(n, sizes->terms);
}

/* The terms of r_i are taken as t_i = |r_i| + sum |J_ik x_k|, and T_j is |t| over the norm of
 * column j. Every row of its pattern counts, since an entry may be zero only because it was lost.
 */
static void measure_terms(hv_squares *self, const hv_linearization *point)
{
    const hv_jacobian *a = &point->jacobian;
    double *restrict terms = self->sizes.terms, *restrict squares = self->vector[0];
    hv_zero(a->n, terms);
    hv_zero(a->n, squares);
    for (int64_t i = 0; i < a->m; i++) {
        const int64_t first = hv_jacobian_row(a, i), end = hv_jacobian_row(a, i + 1);
        double size = fabs(point->at.r[i]);
        for (int64_t k = first; k < end; k++)
            size += fabs(a->value[k] * point->at.x[hv_jacobian_column(a, i, k)]);
        for (int64_t k = first; k < end; k++) {
            terms[hv_jacobian_column(a, i, k)] += size * size;
            squares[hv_jacobian_column(a, i, k)] += a->value[k] * a->value[k];
        }
    }
    for (int64_t j = 0; j < a->n; j++)
        terms[j] = isnormal(squares[j]) ? sqrt(terms[j] / squares[j]) : INFINITY;
}

void hv_sizes_measure(hv_squares *self, const hv_linearization *point)
{
    hv_sizes *sizes = &self->sizes;
    const double *x = point->at.x;
    if (point->jacobian.value)
        measure_terms(self, point);
    const double mean = hv_norm(self->n, x) / sqrt((double)self->n);
    for (int64_t j = 0; j < self->n; j++) {
        sizes->reach[j] = fmax(sizes->reach[j], fabs(x[j]));
        if (!point->jacobian.value)
            sizes->terms[j] = mean;
    }
}

/* r may have terms that J does not show, as exp(x) - 1 has near 0. So T_j is never below the
 * largest x_j so far. */
static double terms_at(const hv_squares *self, int64_t j, double x)
{
    const double terms = fmax(fmax(self->sizes.terms[j], self->sizes.reach[j]), fabs(x));
    return terms > 0 ? terms : 1;
}

static double root(double x, int order)
{
    return order == 1 ? sqrt(x) : pow(x, 1.0 / (order + 1));
}

/* The cap on T_j / s_j keeps a step short where a column is small only because it is passing
 * through zero. */
double hv_sizes_step(const hv_squares *self, int64_t j, double x, int order)
{
    const double epsilon = hv_squares_epsilon(self), terms = terms_at(self, j, x);
    const double reach = self->sizes.reach[j] > 0 ? self->sizes.reach[j] : 1;
    const bool measured = self->sizes.terms[j] > 0;
    const double size = fmax(fabs(x), measured ? fmin(LEAST_SIZE * terms, reach) : terms);
    const double best = size * root(fmin(epsilon * terms / size, sqrt(epsilon)), order);
    const double least = root(pow(epsilon, 2 - 2 * WORST_ROUNDING), order) * terms;
    return fmax(best, fmin(least, root(epsilon, order)));
}

double hv_sizes_rounding(const hv_squares *self, int64_t j, double x, double step)
{
    return hv_squares_epsilon(self) * terms_at(self, j, x) / step;
}
