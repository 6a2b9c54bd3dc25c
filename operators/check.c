/* The derivative checker. No one step suits every function, so a derivative is compared with
 * central differences over a ladder of steps, each of which estimates its own error. */
#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"

#include <float.h>
#include <hvopt/check.h>
#include <math.h>

static const double TOLERANCE = 1e-5;
static const double LONGEST_STEP = 0x1p-6;
static const double STEP_RATIO = 4;
static const double SAFETY = 10; /* by which a discrepancy must pass its uncertainty to count */

/* A derivative may be zero. It counts as no smaller than its change over this distance. */
static const double NEARBY = 1e-4;

/* Central differences need room. So x is kept this share of its size, or of 1, from a bound. */
static const double MARGIN = 1e-3;

enum { STEPS = 20, PATTERN_PRODUCTS = 256, VECTORS = 9 };

typedef struct {
    hv_problem *problem;
    int64_t n;
    double *x; /* the caller's point, moved inside the bounds */
    const hv_operator *hessian;
    hv_random random;
    double *v;       /* the direction */
    double *claimed; /* the problem's own derivative along it */
    double *center;  /* the value or gradient at x */
    double *plus;    /* and at x + step v */
    double *minus;
    double *longer; /* the difference quotient of the step before */
    double *point;
    double *work;
} checker;

/* Both are relative. */
typedef struct {
    double discrepancy;
    double uncertainty;
} finding;

static void move_inside(checker *self, const double *x)
{
    const hv_box *box = self->problem->box;
    hv_copy(self->n, x, self->x);
    hv_domain_project(self->problem, self->x);
    for (int64_t i = 0; box && i < self->n; i++) {
        const double width = box->upper[i] - box->lower[i];
        const double margin = fmin(MARGIN * fmax(fabs(self->x[i]), 1), width / 4);
        self->x[i] = hv_clamp(self->x[i], box->lower[i] + margin, box->upper[i] - margin);
    }
}

/* Shortens the entries of v that a step of this length would take out of the box. */
static void confine(const checker *self, double step, double *v)
{
    for (int64_t i = 0; i < self->n; i++) {
        const double room = fmin(hv_domain_room(self->problem, i, self->x[i], 1),
                                 hv_domain_room(self->problem, i, self->x[i], -1));
        v[i] = hv_clamp(v[i], -room / step, room / step);
    }
}

static double relative(double size, double scale)
{
    return size == 0 ? 0 : size / scale;
}

static hv_verdict judge(const checker *self, finding found)
{
    const double tolerance = TOLERANCE + (self->hessian ? SAFETY * self->hessian->noise : 0);
    if (found.discrepancy + found.uncertainty <= tolerance)
        return HV_PASSED;
    return found.discrepancy > fmax(tolerance, SAFETY * found.uncertainty) ? HV_FAILED
                                                                           : HV_INCONCLUSIVE;
}

static hv_status multiply(const checker *self, const double *v, double *out)
{
    HV_TRY(hv_operator_apply(self->hessian, v, out));
    return hv_is_finite(self->n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* How many numbers `sample` writes. */
static int64_t sample_length(const checker *self)
{
    return self->hessian ? self->n : 1;
}

/* At x + step v: the gradient if products are under test, and else the value. */
static hv_status sample(const checker *self, double step, double *out)
{
    hv_domain_move(self->problem, self->x, step, self->v, self->point);
    HV_TRY(self->hessian ? hv_problem_evaluate(self->problem, self->point, NULL, out)
                         : hv_problem_evaluate(self->problem, self->point, out, NULL));
    return hv_is_finite(sample_length(self), out) ? HV_OK : HV_CANNOT_EVALUATE;
}

static double distance(const checker *self, const double *a, const double *b)
{
    hv_add(sample_length(self), a, -1, b, self->work);
    return hv_norm(sample_length(self), self->work);
}

/* From the samples at one step. `size` is that of the claimed derivative. */
static finding compare_quotient(const checker *self, double step, double size)
{
    const int64_t m = sample_length(self);
    hv_add(m, self->plus, 1, self->minus, self->work);
    hv_axpy(m, -2, self->center, self->work);
    const double curvature = hv_norm(m, self->work) / (step * step);
    const double rounding = DBL_EPSILON * hv_norm(m, self->center) / step;

    double *quotient = self->plus;
    hv_axpy(m, -1, self->minus, quotient);
    hv_scale(m, 0.5 / step, quotient, quotient);
    const double truncation = distance(self, quotient, self->longer);
    hv_copy(m, quotient, self->longer);

    /* Below NEARBY, a second difference is mostly rounding, which must not inflate the scale. */
    const double scale = fmax(fmax(size, hv_norm(m, quotient)), fmin(NEARBY, step) * curvature);
    return (finding){relative(distance(self, quotient, self->claimed), scale),
                     relative(truncation + rounding, scale)};
}

/* Keeps the step that gives the lowest bound on the derivative's error. */
static hv_status descend_ladder(const checker *self, double size, finding *best)
{
    HV_TRY(sample(self, 0, self->center));
    *best = (finding){NAN, INFINITY};
    bool has_longer = false;
    for (int k = 0; k < STEPS; k++) {
        const double step = LONGEST_STEP / pow(STEP_RATIO, k);
        hv_status status = sample(self, step, self->plus);
        if (status == HV_OK)
            status = sample(self, -step, self->minus);
        if (status != HV_OK && status != HV_CANNOT_EVALUATE)
            return status;
        if (status == HV_OK) {
            const finding found = compare_quotient(self, step, size);
            const double bound = found.discrepancy + found.uncertainty;
            if (has_longer && isfinite(bound) && !(bound >= best->discrepancy + best->uncertainty))
                *best = found;
        }
        has_longer = status == HV_OK;
    }
    return HV_OK;
}

static double norm_of_terms(const checker *self, const double *a, const double *b)
{
    hv_multiply(self->n, a, b, self->work);
    return hv_norm(self->n, self->work);
}

static hv_status check_direction(const checker *self, finding *found)
{
    confine(self, LONGEST_STEP, self->v);
    if (self->hessian) {
        HV_TRY(multiply(self, self->v, self->claimed));
        return descend_ladder(self, hv_norm(self->n, self->claimed), found);
    }
    double *gradient = self->plus;
    HV_TRY(hv_problem_evaluate(self->problem, self->x, NULL, gradient));
    if (!hv_is_finite(self->n, gradient))
        return HV_CANNOT_EVALUATE;
    self->claimed[0] = hv_domain_slope(self->problem, self->x, gradient, self->v);
    return descend_ladder(self, norm_of_terms(self, gradient, self->v), found);
}

/* One direction treats all variables alike, and one follows their sizes. A failure in either
 * counts; otherwise the more exact one speaks. */
static hv_status check_differences(checker *self, finding *found)
{
    hv_random_normal(&self->random, self->n, self->v);
    HV_TRY(check_direction(self, found));
    if (judge(self, *found) == HV_FAILED)
        return HV_OK;
    hv_random_normal(&self->random, self->n, self->v);
    for (int64_t i = 0; i < self->n; i++)
        self->v[i] *= self->x[i] == 0 ? 1 : self->x[i];
    finding scaled;
    HV_TRY(check_direction(self, &scaled));
    if (judge(self, scaled) == HV_FAILED || scaled.uncertainty < found->uncertainty)
        *found = scaled;
    return HV_OK;
}

static hv_status check_symmetry(checker *self, finding *found)
{
    const int64_t n = self->n;
    double *u = self->point;
    double *hu = self->plus;
    double *hv = self->minus;
    hv_random_normal(&self->random, n, u);
    hv_random_normal(&self->random, n, self->v);
    confine(self, LONGEST_STEP, u);
    confine(self, LONGEST_STEP, self->v);
    HV_TRY(multiply(self, u, hu));
    HV_TRY(multiply(self, self->v, hv));
    found->discrepancy =
        relative(fabs(hv_dot(n, u, hv) - hv_dot(n, self->v, hu)), hv_norm(n, hu) + hv_norm(n, hv));
    return HV_OK;
}

/* Multiplies by groups of columns, and looks at the rows in which the pattern gives the group no
 * entry. Up to PATTERN_PRODUCTS variables each group is one column, and no entry can hide. Past
 * that, groups are random, and one hides only where the group has a declared entry in its row. */
static hv_status check_pattern(checker *self, const hv_pattern *pattern, finding *found)
{
    const int64_t n = self->n;
    double *group = self->point;
    double *out = self->plus;
    for (int64_t i = 0; i < n; i++)
        group[i] = n <= PATTERN_PRODUCTS
                       ? (double)i
                       : floor(PATTERN_PRODUCTS * hv_random_uniform(&self->random));
    for (int k = 0; k < PATTERN_PRODUCTS && k < n; k++) {
        for (int64_t i = 0; i < n; i++)
            self->v[i] = group[i] == k ? 1 + hv_random_uniform(&self->random) : 0;
        HV_TRY(multiply(self, self->v, out));
        const double whole = hv_norm(n, out);
        for (int64_t i = 0; i < n; i++)
            for (int64_t p = pattern->start[i]; group[i] == k && p < pattern->start[i + 1]; p++)
                out[pattern->index[p]] = 0;
        found->discrepancy = fmax(found->discrepancy, relative(hv_norm(n, out), whole));
    }
    return HV_OK;
}

static hv_status run_check(checker *self, hv_check check, hv_verdict *verdict, finding *found)
{
    if (check != HV_CHECK_GRADIENT) {
        HV_TRY(hv_problem_hessian(self->problem, self->x, &self->hessian));
        if (!self->hessian || self->hessian->n != self->n)
            return HV_CANNOT_EVALUATE;
    }
    if (check == HV_CHECK_PATTERN) {
        const hv_pattern *pattern =
            self->hessian->pattern ? self->hessian->pattern : self->problem->pattern;
        *verdict = HV_NOT_DECLARED;
        if (!pattern)
            return HV_OK;
        HV_TRY(check_pattern(self, pattern, found));
    } else {
        HV_TRY(check == HV_CHECK_SYMMETRY ? check_symmetry(self, found)
                                          : check_differences(self, found));
    }
    *verdict = judge(self, *found);
    return HV_OK;
}

hv_status hv_problem_check(hv_problem *problem, const double *x, hv_check check,
                           hv_verdict *verdict, double *discrepancy, hv_error *error)
{
    if (!problem || !x || !verdict || (unsigned)check > HV_CHECK_PATTERN)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "nothing to check; give a problem, a point, an hv_check and a verdict");
    hv_arena arena = {0};
    checker self = {.problem = problem, .n = problem->n};
    double **vectors[VECTORS] = {&self.v,      &self.claimed, &self.center, &self.plus, &self.minus,
                                 &self.longer, &self.point,   &self.work,   &self.x};
    for (int k = 0; k < VECTORS; k++)
        *vectors[k] = HV_TAKE(&arena, double, self.n);
    finding found = {0};
    if (!arena.failed)
        move_inside(&self, x);
    const hv_status status =
        arena.failed ? HV_ERROR_MEMORY : run_check(&self, check, verdict, &found);
    hv_arena_release(&arena);
    if (status == HV_ERROR_MEMORY)
        return HV_OUT_OF_MEMORY(error);
    if (status != HV_OK)
        return HV_FAIL(error, status,
                       "the problem cannot be evaluated at the point; check it at another");
    if (discrepancy)
        *discrepancy = found.discrepancy;
    return HV_OK;
}
