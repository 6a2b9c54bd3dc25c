/* What the kinds of preconditioner share, and the two simplest. Each of those starts zeroed, and
 * takes its arrays from `arena` once. */
#ifndef HV_LINEAR_KINDS_H
#define HV_LINEAR_KINDS_H

#include "operators/linear/preconditioner/statistics.h"

#include <math.h>

/* inverse(M) = diag(inverse) - q q' for each output. */
typedef struct {
    double *inverse, *q;
    double *largest; /* with many outputs, each variable's largest entry on the diagonal */
    double *sums;    /* work space, for each part of the variables and each output */
} hv_rank_one;

hv_status hv_rank_one_build(hv_rank_one *self, hv_statistics *statistics, hv_arena *arena);
void hv_rank_one_solve(const hv_rank_one *self, const hv_hessian *hessian, const double *v,
                       double *out);

typedef struct {
    double *factors;
    double *column; /* work space */
} hv_factors;

/* Sets *succeeded unless rounding or a lack of penalty leaves a block singular. */
hv_status hv_factors_build(hv_factors *self, hv_statistics *statistics, hv_arena *arena,
                           bool *succeeded);
void hv_factors_solve(const hv_factors *self, const hv_hessian *hessian, const double *v,
                      double *out);

/* Of building them, in products; infinite if they would be too large, or too slow to use. */
double hv_factors_cost(const hv_statistics *statistics);

static inline bool hv_provide(hv_arena *arena, double **array, int64_t count)
{
    if (!*array)
        *array = hv_take_aligned(arena, count, sizeof(double));
    return *array != NULL;
}

/* The mean of d_i |a_i|^2, which in wide data is a typical eigenvalue of A' diag(d) A. */
static inline double hv_typical_eigenvalue(const hv_statistics *statistics)
{
    const double groups = (double)hv_group_count(statistics->hessian->risk);
    return statistics->survey.trace / statistics->survey.rows / groups;
}

/* Fewer than the variables. So must the parts be, whose offsets travel in a request. */
static inline bool hv_has_few_rows(const hv_statistics *statistics)
{
    const hv_risk *risk = statistics->hessian->risk;
    return hv_is_wide(risk, fmax(statistics->survey.rows, risk->parts));
}

/* Whether each output's block can have a factor over all the rows. Beyond this typical eigenvalue
 * over l2, Woodbury's identity loses too many digits. */
static inline bool hv_admits_row_factors(const hv_statistics *statistics)
{
    const hv_risk *risk = statistics->hessian->risk;
    return hv_has_few_rows(statistics) && !hv_couples_outputs(risk) &&
           hv_typical_eigenvalue(statistics) < 1e11 * risk->l2;
}

/* That of a product, or so much more that the difference takes no time. */
static inline double hv_unit_of_cost(const hv_statistics *statistics)
{
    return fmax(statistics->survey.product_cost, 1e5);
}

/* With so many variables for each row, most eigenvalues equal l2, and an uneven diagonal in M would
 * scatter them. */
static inline bool hv_is_very_wide(const hv_statistics *statistics)
{
    return hv_is_wide(statistics->hessian->risk, 2 * statistics->survey.rows);
}

/* The entries that two rows of this length share: four times as many as even columns would give. */
static inline double hv_shared_entries(const hv_risk *risk, double length)
{
    return length * fmin(4 * length / (double)risk->layout.variables, 1);
}

/* Solves with factors of this order may take longer than a product. They are then charged for some
 * steps of conjugate gradients, of which a constant Hessian needs few. */
static inline double hv_slow_solves_cost(const hv_statistics *statistics, double order)
{
    const hv_risk *risk = statistics->hessian->risk;
    const double solves = (double)risk->layout.outputs * order * order;
    return (risk->quadratic ? 4 : 30) * fdim(solves, 2 * statistics->survey.product_cost + 1e5) / 2;
}

#define HV_MOST_FACTOR_ENTRIES 0x1p25

/* In Woodbury's identity a factor's diagonal is raised by this share, or rounding could leave M
 * indefinite. */
#define HV_WOODBURY_RIDGE 1e-12

/* An entry of M's diagonal may have vanished or overflowed. */
static inline double hv_safe_inverse(double entry)
{
    return entry > 1e-300 && entry < 1e300 ? 1 / entry : entry < 1 ? 1 : 1e-300;
}

static inline double hv_mean(int64_t count, const double *v)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(4)
    for (int64_t k = 0; k < count; k++)
        sum += v[k];
    return sum / (double)count;
}

/* Softmax does not see a change that is the same for all classes, so along it the Hessian is just
 * the penalty, far below what the blocks show. A solve therefore takes off each variable's mean
 * over the classes, and treats that by itself. For the other losses these do nothing. */

static inline double hv_class_mean(const hv_hessian *hessian, const double *v)
{
    return hv_couples_outputs(hessian->risk) ? hv_mean(hessian->risk->layout.outputs, v) : 0;
}

/* What M has along a variable's mean: the penalty. One that is as nothing beside the variable's
 * largest curvature would magnify rounding, so that curvature then stands in. A corrected gradient
 * has no such rounding, and then a mean with no penalty is left alone. */
static inline double hv_class_mean_curvature(const hv_hessian *hessian, int64_t variable,
                                             double curvature)
{
    const double penalty = hv_penalty(hessian->risk, variable);
    if (hessian->corrected)
        return penalty > 0 ? penalty : INFINITY;
    return penalty > 1e-10 * curvature ? penalty : curvature;
}

/* Gives the variable's outputs the mean that solves for `mean`. */
static inline void hv_solve_class_mean(const hv_hessian *hessian, int64_t variable, double mean,
                                       double curvature, double *out)
{
    if (!hv_couples_outputs(hessian->risk))
        return;
    const double change =
        mean / hv_class_mean_curvature(hessian, variable, curvature) - hv_class_mean(hessian, out);
#pragma omp simd
    for (int64_t k = 0; k < hessian->risk->layout.outputs; k++)
        out[k] += change;
}

#endif
