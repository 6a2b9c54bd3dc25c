#include "solvers/methods/auto/squares/scaling.h"

#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* Changing a variable by its size counts as much as the typical N_j x_j, or as its share of |r|.
 * For a few parameters it counts this many times the first, or as all of |r|. */
static const double RELATIVE_WEIGHT = 10;

/* A size is at least this share of the start, so that a parameter can pass through zero. */
static const double SHARE_OF_START = 0.3;

/* Many variables may all pass through zero, so the limit on their sizes keeps this share of them.
 */
static const double LEAST_SHARE = 0.01;

/* A start stands for zero, and so gives no size, if it is this small and has next to no effect. */
static const double TINY_START = 1e-5, NO_EFFECT = 1e-4;

hv_column_scaling hv_column_scaling_take(hv_arena *arena, int64_t n)
{
    return (hv_column_scaling){n, HV_TAKE(arena, double, n), HV_TAKE(arena, double, n),
                               HV_TAKE(arena, double, n)};
}

double hv_column_scaling_length(const hv_column_scaling *self, const double *v)
{
    for (int64_t j = 0; j < self->n; j++)
        self->work[j] = v[j] / self->scale[j];
    return hv_norm(self->n, self->work);
}

double hv_terms_square(int64_t n, const double *squares, const double *x)
{
    double sum = 0;
    for (int64_t j = 0; j < n; j++)
        sum += squares[j] * x[j] * x[j];
    return sum;
}

static double size_of(const hv_run *run, int64_t j)
{
    return fmax(fabs(run->current.x[j]), SHARE_OF_START * fabs(run->start[j]));
}

/* The geometric mean of those that are not about zero; INFINITY if all are. */
static double mean_size(const hv_run *run)
{
    double exponents = 0, count = 0;
    for (int64_t j = 0; j < run->n; j++) {
        const double size = size_of(run, j);
        exponents += size > TINY_START ? log(size) : 0;
        count += size > TINY_START;
    }
    return count > 0 ? exp(exponents / count) : INFINITY;
}

/* These two turn N into D. */

static void weigh_few(const hv_run *run, double typical, double *weight)
{
    const double unit = fmax(RELATIVE_WEIGHT * typical, sqrt(2 * fabs(run->current.f)));
    for (int64_t j = 0; j < run->n; j++) {
        const double start = fabs(run->start[j]);
        const bool from_zero = start <= TINY_START && start * weight[j] <= NO_EFFECT * unit;
        weight[j] =
            from_zero ? RELATIVE_WEIGHT * weight[j] : fmax(weight[j], unit / size_of(run, j));
    }
}

static void weigh_many(const hv_run *run, double typical, double *weight)
{
    const double unit = fmax(typical, sqrt(2 * fabs(run->current.f) / (double)run->n));
    const double least_size = mean_size(run);
    /* Once all of x is far below its start, that no longer tells its size. */
    const double most_size =
        isinf(least_size) ? INFINITY
                          : fmax(hv_max_norm(run->n, run->current.x), LEAST_SHARE * least_size);
    for (int64_t j = 0; j < run->n; j++)
        weight[j] = fmax(weight[j], unit / fmin(fmax(size_of(run, j), least_size), most_size));
}

void hv_column_scaling_update(hv_column_scaling *self, const hv_run *run, const double *squares,
                              bool preconditions)
{
    const int64_t n = self->n;
    double *weight = self->work;
    for (int64_t j = 0; j < n; j++)
        weight[j] = sqrt(squares[j]);
    const double largest = hv_max_norm(n, weight);
    const double typical = sqrt(hv_terms_square(n, squares, run->current.x) / (double)n);
    if (!preconditions)
        (n <= HV_FEW_PARAMETERS ? weigh_few : weigh_many)(run, typical, weight);
    for (int64_t j = 0; j < n; j++) {
        self->scale[j] = 1 / (isnormal(weight[j]) ? weight[j] : largest > 0 ? largest : 1);
        const double square = squares[j] * self->scale[j] * self->scale[j];
        self->columns[j] = isnormal(DBL_EPSILON * DBL_EPSILON * square) ? square : 1;
    }
}
