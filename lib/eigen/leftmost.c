/* The eigen step as users call it: options, a counted product, and a check of the answer.
 *
 * A residual that is small against |A| says nothing of a value that is smaller still. So where the
 * caller sets no tolerance, the pair is refined until the residual is small against the value. */
#include "lib/base/error.h"
#include "lib/base/options.h"
#include "lib/base/text.h"
#include "lib/base/threads.h"
#include "lib/eigen/eigen.h"
#include "lib/vector.h"

#include <float.h>
#include <hvopt/eigen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Residuals over |A|: the default, then the goals of refinement. The last is all rounding. */
static const double DEFAULT_TOL = 1e-8;
static const double REFINED_TOL[] = {1e-10, 1e-12, DBL_EPSILON};

/* The rounding errors of a value and of a residual, over |A|. */
static const double VALUE_ROUNDING = 8 * DBL_EPSILON;
static const double RESIDUAL_ROUNDING = 100 * DBL_EPSILON;

/* Residuals over |value|: the goal, and what will do once rounding allows no less. */
static const double FIVE_DIGITS = 1e-5;
static const double TWO_DIGITS = 1e-2;

enum {
    /* Without max_products, refinement may spend this multiple of the products before it, and this
     * many more. */
    EFFORT_FACTOR = 4,
    LEAST_EFFORT = 20000,
    /* Up to this order refinement keeps its basis orthogonal, so that n steps are enough for any
     * spectrum. They cost 2 n^3 operations. */
    LARGEST_ORTHOGONAL = 3000,
};

typedef struct {
    hv_eigen_result result;
    double vector[];
} answer;

typedef struct {
    double tol; /* NaN for the default */
    int64_t max_products;
    int64_t seed;
    hv_eigen_method eigensolver;
    double basis_megabytes;
    int64_t threads;

    const hv_operator *given;
    hv_operator counted;
    hv_resources resources;
    hv_lanczos basis;
    answer *answer;
    double *work;
} search;

/* hvopt/eigen.h says what they mean. */
static const hv_option OPTIONS[] = {
    HV_OPTION(search, tol, HV_REAL, "(0, 1)", "auto", NULL, NULL),
    HV_OPTION(search, max_products, HV_INTEGER, "[1, inf]", "inf", NULL, NULL),
    HV_OPTION(search, seed, HV_INTEGER, "[0, inf)", "0", NULL, NULL),
    HV_OPTION(search, eigensolver, HV_CHOICE, "lanczos|arpack", "lanczos", NULL, NULL),
    HV_OPTION(search, basis_megabytes, HV_REAL, "[0, inf]", "1000", NULL, NULL),
    HV_OPTION(search, threads, HV_INTEGER, "[0, 1024]", "0", NULL, NULL),
    {{0}},
};

static hv_status set_option(search *self, const char *name, const char *text, hv_error *error)
{
    if (!text)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "option '%.80s' has no value; give names and values in turn", name);
    hv_suggestion suggestion = {.wanted = name};
    for (const hv_option *row = OPTIONS; row->info.name; row++) {
        if (strcmp(row->info.name, name) == 0) {
            double value = 0;
            HV_TRY(hv_option_parse(&row->info, text, &value, error));
            hv_option_store(row, value, self);
            return HV_OK;
        }
        hv_suggest(&suggestion, row->info.name);
    }
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "there is no option '%.80s'; did you mean '%s'?", name,
                   suggestion.nearest);
}

static hv_status apply(void *context, const double *v, double *out)
{
    search *self = context;
    self->answer->result.products++;
    const hv_status status = hv_operator_apply(self->given, v, out);
    if (status == HV_OK)
        return hv_is_finite(self->given->n, out) ? HV_OK : HV_CANNOT_EVALUATE;
    if (status == HV_CANNOT_EVALUATE || status == HV_ERROR_MEMORY)
        return status;
    if (status == HV_GIVE_UP)
        return HV_FAIL(self->resources.error, status, "the product gave up; no pair was found");
    return HV_FAIL(self->resources.error, HV_ERROR_ARGUMENT,
                   "the product returned %d; return HV_OK, HV_CANNOT_EVALUATE or HV_GIVE_UP",
                   (int)status);
}

static hv_status prepare(search *self, const char *const *options, hv_error *error)
{
    for (const hv_option *row = OPTIONS; row->info.name; row++)
        hv_option_store(row, hv_option_default(&row->info, false), self);
    for (; options && options[0]; options += 2)
        HV_TRY(set_option(self, options[0], options[1], error));
    HV_TRY(hv_eigen_check(self->eigensolver, error));
    const int64_t n = self->given->n;
    self->counted = (hv_operator){.n = n, .context = self, .apply = apply};
    self->resources = (hv_resources){.eigensolver = self->eigensolver,
                                     .basis_megabytes = self->basis_megabytes,
                                     .random = {(uint64_t)self->seed},
                                     .error = error};
    self->basis.resources = &self->resources;
    self->work = HV_NEW(double, n);
    if (self->work)
        self->answer = hv_allocate(1, sizeof(answer) + (size_t)n * sizeof(double));
    return self->answer ? HV_OK : HV_ERROR_MEMORY;
}

static hv_status choose_start(search *self, const double *start, double tol)
{
    const int64_t n = self->given->n;
    double *vector = self->answer->vector;
    const double norm = start ? hv_norm(n, start) : 0;
    if (!isfinite(norm))
        return HV_FAIL(self->resources.error, HV_ERROR_ARGUMENT,
                       "the start is not finite; give finite numbers");
    hv_random_normal(&self->resources.random, n, vector);
    hv_scale(n, hv_random_weight(n, tol) / hv_norm(n, vector), vector, vector);
    for (int64_t i = 0; start && norm > 0 && i < n; i++)
        vector[i] += start[i] / norm;
    return HV_OK;
}

/* Spends all but one of the products that are left, at most. */
static hv_status improve(search *self, hv_eigen_tolerance tolerance)
{
    hv_eigen_result *result = &self->answer->result;
    const int64_t steps = self->max_products - result->products - 1;
    if (steps < 1)
        return HV_OK;
    /* A Lanczos step past the memory budget is made twice. */
    const double stored = hv_basis_room(&self->resources, self->given->n);
    self->resources.max_inner = steps;
    if ((double)steps > stored && !hv_eigen_uses_arpack(&self->resources, self->given->n))
        self->resources.max_inner -= (steps - (int64_t)stored + 1) / 2;
    hv_eigenpair pair = {.vector = self->answer->vector};
    HV_TRY(hv_leftmost(&self->basis, &self->counted, tolerance, &pair));
    result->norm = fmax(result->norm, pair.norm);
    return HV_OK;
}

static hv_status check(search *self)
{
    const int64_t n = self->given->n;
    hv_eigen_result *result = &self->answer->result;
    double *vector = self->answer->vector;
    hv_scale(n, 1 / hv_norm(n, vector), vector, vector);
    HV_TRY(apply(self, vector, self->work));
    result->vector = vector;
    result->value = hv_dot(n, vector, self->work);
    result->norm = fmax(result->norm, hv_norm(n, self->work));
    hv_axpy(n, -result->value, vector, self->work);
    result->residual = hv_norm(n, self->work);
    return isfinite(result->norm) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* Aims at a residual of max(of_norm |A|, of_value |value|), and sets `converged` by that.
 * A basis that has lost its orthogonality can promise more than the check finds. It is then
 * started again, for as long as that helps. */
static hv_status reach(search *self, double of_norm, double of_value)
{
    hv_eigen_result *result = &self->answer->result;
    for (double previous = INFINITY;; previous = result->residual) {
        const hv_eigen_tolerance half = {.absolute = of_norm / 2 * result->norm,
                                         .relative = of_value / 2,
                                         .of_norm = of_norm / 2};
        HV_TRY(improve(self, half));
        HV_TRY(check(self));
        result->converged =
            result->residual <= fmax(of_norm * result->norm, of_value * fabs(result->value));
        if (result->converged || !(result->residual < previous / 2) ||
            result->products + 2 >= self->max_products)
            return HV_OK;
    }
}

static bool has_digits(const hv_eigen_result *result, double of_value)
{
    return result->residual <= of_value * fabs(result->value);
}

/* Refinement is by Lanczos, as ARPACK's short basis cannot resolve the low end of a wide spectrum.
 */
static void prepare_refinement(search *self)
{
    const int64_t n = self->given->n;
    self->resources.eigensolver = HV_LANCZOS;
    if (n <= LARGEST_ORTHOGONAL && (double)(n + 1) <= hv_basis_room(&self->resources, n))
        self->resources.reorthogonalize = n + 1;
    if (self->max_products == INT64_MAX)
        self->max_products = (1 + EFFORT_FACTOR) * self->answer->result.products + LEAST_EFFORT;
}

/* An eigenvalue of 0 has no digits to find. But if a gap lies above it, the value's error is about
 * residual^2 / gap, and reaches rounding long before the residual does. Among eigenvalues that
 * rounding cannot tell apart, the value falls only as fast as the residual, and never passes. */
static hv_status refine(search *self)
{
    hv_eigen_result *result = &self->answer->result;
    prepare_refinement(self);
    result->converged = false;
    for (const double *tol = REFINED_TOL; result->products + 2 < self->max_products; tol++) {
        const double previous = result->value;
        HV_TRY(reach(self, *tol, fmin(FIVE_DIGITS, DEFAULT_TOL * result->norm / fabs(previous))));
        const double rounding = VALUE_ROUNDING * result->norm;
        const bool reached = result->converged;
        result->converged =
            has_digits(result, FIVE_DIGITS) && result->residual <= DEFAULT_TOL * result->norm;
        if (*tol < RESIDUAL_ROUNDING) {
            const bool settled = fabs(result->value - previous) <= rounding;
            result->converged |= result->residual <= RESIDUAL_ROUNDING * result->norm &&
                                 (settled || has_digits(result, TWO_DIGITS));
            break;
        }
        result->converged |= reached && fabs(result->value) <= rounding;
        if (result->converged || !reached)
            break;
    }
    return HV_OK;
}

static hv_status find(search *self, const double *start)
{
    const double tol = isnan(self->tol) ? DEFAULT_TOL : self->tol;
    HV_TRY(choose_start(self, start, tol));
    HV_TRY(reach(self, tol, 0));
    const bool done = !isnan(self->tol) || has_digits(&self->answer->result, FIVE_DIGITS);
    return done ? HV_OK : refine(self);
}

hv_eigen_result *hv_operator_leftmost(const hv_operator *op, const double *start,
                                      const char *const *options, hv_error *error)
{
    if (!op) {
        hv_report(error, HV_ERROR_ARGUMENT, "the operator is NULL; check the call that made it");
        return NULL;
    }
    search self = {.given = op};
    hv_status status = prepare(&self, options, error);
    if (status == HV_OK) {
        const int threads = hv_use_threads((int)self.threads);
        status = find(&self, start);
        hv_use_threads(threads);
    }
    hv_lanczos_release(&self.basis);
    free(self.work);
    if (status == HV_OK)
        return &self.answer->result;
    free(self.answer);
    if (status == HV_ERROR_MEMORY)
        (void)HV_OUT_OF_MEMORY(error);
    if (status == HV_CANNOT_EVALUATE)
        hv_report(error, status, "a product is undefined or not finite; check the operator");
    return NULL;
}

void hv_eigen_result_free(hv_eigen_result *result)
{
    free(result);
}
