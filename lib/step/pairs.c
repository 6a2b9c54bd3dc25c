#include "lib/step/pairs.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>
#include <string.h>

/* Each pair costs four passes over a vector at every step. So there are fewer once they no longer
 * fit a cache of this many numbers. */
enum { MOST_PAIRS = 30, FEWEST_PAIRS = 5 };
static const double CACHE = 1e6;

/* A pair is made conjugate only if this share of its curvature is left, and if the two products
 * that a quadratic would make equal differ by less than this share. */
static const double LEAST_LEFT = 0.01;
static const double ASYMMETRY = 0.01;

/* f looks quadratic if so many pairs in a row have an asymmetry below this. */
enum { QUADRATIC_PAIRS = 5 };
static const double QUADRATIC = 1e-6;

/* A diagonal that fits no better than a scalar only splits clusters of eigenvalues. So it is used
 * while its gain, in which each new pair has this weight, is above the least. */
static const double GAIN_WEIGHT = 0.2, LEAST_GAIN = 0.02;

/* The update of the diagonal is positive but for rounding, which this share of it outweighs. */
static const double LEAST_SHARE = 1e-3;

/* Besides the pairs there are the diagonal, and the arrays for the next. */
double hv_pairs_megabytes(int64_t n, int64_t capacity)
{
    return capacity > 0 ? (2 * (double)capacity + 3) * (double)n * sizeof(double) / 1e6 : 0;
}

int64_t hv_pairs_capacity(int64_t n, double megabytes)
{
    int64_t capacity = (int64_t)fmin(fmax(CACHE / (double)n / 2, FEWEST_PAIRS), MOST_PAIRS);
    while (hv_pairs_megabytes(n, capacity) > megabytes)
        capacity--;
    return capacity;
}

hv_status hv_pairs_create(hv_pairs *self, int64_t n, int64_t capacity)
{
    *self = (hv_pairs){.n = n, .capacity = capacity};
    self->pair = HV_TAKE(&self->arena, hv_pair, capacity + 1);
    self->diagonal = HV_TAKE(&self->arena, double, n);
    return self->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

void hv_pairs_release(hv_pairs *self)
{
    hv_arena_release(&self->arena);
    *self = (hv_pairs){0};
}

static void make_conjugate(hv_pairs *self, hv_pair *pair)
{
    const int64_t n = self->n;
    const hv_pair *before = &self->pair[0];
    const double a = hv_dot(n, pair->s, before->y) / before->curvature;
    const double b = hv_dot(n, pair->y, before->s) / before->curvature;
    const double left = pair->curvature - a * b * before->curvature;
    const double asymmetry = (a - b) * (a - b) * before->curvature;
    self->symmetric = asymmetry < QUADRATIC * pair->curvature ? self->symmetric + 1 : 0;
    if (!(a * b > 0 && left > LEAST_LEFT * pair->curvature && asymmetry < ASYMMETRY * left))
        return;
    hv_axpy(n, -a, before->s, pair->s);
    hv_axpy(n, -b, before->y, pair->y);
    pair->curvature = left;
}

static void update_diagonal(hv_pairs *self, const hv_pair *pair)
{
    const int64_t n = self->n;
    const double *s = pair->s, *y = pair->y, unit = 1 / sqrt(pair->curvature);
    double *d = self->diagonal;
    for (int64_t i = 0; !self->has_diagonal && i < n; i++)
        d[i] = 1;
    double ydy = 0, sds = 0, yy = 0, ss = 0;
#pragma omp simd reduction(+ : ydy, sds, yy, ss)
    for (int64_t i = 0; i < n; i++) {
        const double y2 = (unit * y[i]) * (unit * y[i]), s2 = (unit * s[i]) * (unit * s[i]);
        yy += y2;
        ss += s2;
        ydy += y2 / d[i];
        sds += s2 * d[i];
    }
    if (!isnormal(ydy) || !isnormal(sds))
        return;
    /* Each product is 1 if that matrix meets the secant equation, and otherwise more. */
    const double gain = log(yy / ydy * (ss / sds));
    self->gain =
        self->has_diagonal && isfinite(gain) ? self->gain + GAIN_WEIGHT * (gain - self->gain) : 0;
    self->scalar = yy;
    const double share = unit / sqrt(sds);
#pragma omp simd
    for (int64_t i = 0; i < n; i++) {
        const double kept = 1 - d[i] * (share * s[i]) * (share * s[i]);
        const double entry = ydy * d[i] * kept + (unit * y[i]) * (unit * y[i]);
        const double least = LEAST_SHARE * ydy * d[i];
        d[i] = entry > least ? entry : least;
    }
    self->has_diagonal = true;
}

static void add(hv_pairs *self, hv_pair pair)
{
    if (self->count > 0)
        make_conjugate(self, &pair);
    update_diagonal(self, &pair);
    /* The arrays of the oldest pair, or unused ones, serve for the next. */
    const int64_t spare = self->count < self->capacity ? self->count++ : self->count - 1;
    self->pair[self->capacity] = self->pair[spare];
    memmove(self->pair + 1, self->pair, (size_t)spare * sizeof pair);
    self->pair[0] = pair;
}

hv_status hv_pairs_move(hv_pairs *self, const double *x, const double *g)
{
    const int64_t n = self->n;
    hv_pair *next = &self->pair[self->capacity];
    self->last_curvature = 0;
    if (self->has_point) {
        hv_add(n, x, -1, next->s, next->s);
        hv_add(n, g, -1, next->y, next->y);
        for (int64_t i = 0; self->bounded && i < n; i++)
            next->y[i] = next->s[i] != 0 ? next->y[i] : 0;
        next->curvature = hv_dot(n, next->s, next->y);
        if (next->curvature > 0 && isnormal(next->curvature)) {
            self->last_curvature = next->curvature;
            add(self, *next);
        }
    }
    self->has_point = false;
    if (!next->y) {
        next->s = HV_TAKE(&self->arena, double, n);
        next->y = next->s ? HV_TAKE(&self->arena, double, n) : NULL;
        if (!next->y)
            return HV_ERROR_MEMORY;
    }
    hv_copy(n, x, next->s);
    hv_copy(n, g, next->y);
    self->has_point = true;
    return HV_OK;
}

bool hv_pairs_look_quadratic(const hv_pairs *self)
{
    return self->symmetric >= QUADRATIC_PAIRS;
}

/* A first matrix from elsewhere is scaled to fit the newest pair, as the diagonal is. */
static hv_status solve_first(hv_pairs *self, hv_first_matrix first, double *v, double *work)
{
    const int64_t n = self->n;
    if (!first.solve && self->gain < LEAST_GAIN) {
        hv_scale(n, 1 / self->scalar, v, v);
        return HV_OK;
    }
    if (!first.solve) {
#pragma omp simd
        for (int64_t i = 0; i < n; i++)
            v[i] /= self->diagonal[i];
        return HV_OK;
    }
    double factor = 1;
    if (self->count > 0 && !first.has_scale) {
        HV_TRY(first.solve(first.context, self->pair[0].y, work));
        factor = self->pair[0].curvature / hv_dot(n, self->pair[0].y, work);
    }
    HV_TRY(first.solve(first.context, v, work));
    hv_scale(n, factor, work, v);
    return HV_OK;
}

/* Nocedal's two loops, with each product taken in the pass that updates its vector. */
hv_status hv_pairs_solve(hv_pairs *self, hv_first_matrix first, double factor, const double *v,
                         double *out, double *work)
{
    const int64_t n = self->n, count = self->count;
    hv_pair *pair = self->pair;
    hv_scale(n, factor, v, out);
    double product = count > 0 ? hv_dot(n, pair[0].s, out) : 0;
    for (int64_t k = 0; k < count; k++) {
        pair[k].weight = product / pair[k].curvature;
        product =
            hv_axpy_dot(n, -pair[k].weight, pair[k].y, out, k + 1 < count ? pair[k + 1].s : NULL);
    }
    HV_TRY(solve_first(self, first, out, work));
    product = count > 0 ? hv_dot(n, pair[count - 1].y, out) : 0;
    for (int64_t k = count - 1; k >= 0; k--)
        product = hv_axpy_dot(n, pair[k].weight - product / pair[k].curvature, pair[k].s, out,
                              k > 0 ? pair[k - 1].y : NULL);
    return HV_OK;
}
