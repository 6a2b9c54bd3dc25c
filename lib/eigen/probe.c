#include "lib/eigen/probe.h"

#include "lib/base/error.h"

#include <float.h>
#include <math.h>

/* The basis is needed only if a vector is, so a large one is made again rather than kept. */
static const double KEPT_MEGABYTES = 64;

/* A preconditioner distorts the random start, by a factor that is not known. */
static const double DISTORTION = 100;

/* Evidence that comes so fast costs little, and twice as much is gathered. */
enum { FEW_STEPS = 6 };

/* Shares of the second Ritz value: below the first of them the lowest is about zero, and evidence
 * is then gathered at minus the second. */
static const double ABOUT_ZERO = 1e-5, NULL_WIDTH = 0.01;

/* The share of the lowest Ritz value that `bounding` proves. It takes a twentieth more steps. */
static const double PROVEN_SHARE = 0.1;

/* A negative Ritz value is improved until its residual is this share of it. */
static const double RITZ_ACCURACY = 0.3;

hv_status hv_curvature_probe_start(hv_curvature_probe *self, hv_resources *resources,
                                   const hv_operator *op, int64_t most_steps, double *work)
{
    hv_curvature_probe_release(self);
    hv_random_normal(&resources->random, op->n, work);
    *self = (hv_curvature_probe){.resources = *resources,
                                 .basis = {.resources = &self->resources},
                                 .answer = HV_NONE_SEEN,
                                 .lowest = NAN};
    hv_resources *own = &self->resources;
    own->max_inner = INT64_MAX;
    /* Where the whole space is within reach, an orthogonal basis makes n steps enough. */
    if (op->n <= most_steps && (double)(op->n + 1) <= hv_basis_room(own, op->n))
        own->reorthogonalize = op->n + 1;
    else if (!op->precondition)
        own->basis_megabytes = fmin(own->basis_megabytes, KEPT_MEGABYTES);
    HV_TRY(hv_lanczos_start(&self->basis, op, work));
    return self->basis.exhausted ? HV_CANNOT_EVALUATE : HV_OK;
}

static double tolerance_in_force(const hv_tridiagonal *t, double tolerance)
{
    return fmax(tolerance, fmax(HV_CURVATURE_RESOLUTION * t->norm, DBL_MIN));
}

/* The sum of p_j(-shift)^2. Each |p_{j+1} / p_j| is a pivot of T + shift I over the coupling. */
static double christoffel_sum(const hv_tridiagonal *t, double shift)
{
    double sum = 1, p = 1, pivot = 1;
    for (int j = 0; j < t->size && isfinite(sum); j++) {
        const double above = j > 0 ? t->coupling[j - 1] : 0;
        pivot = t->diagonal[j] + shift - above * (above / pivot);
        p *= pivot / t->coupling[j];
        sum += p * p;
    }
    return sum;
}

/* Sylvester's law: the negative pivots of T - x I count the Ritz values below x. */
static int count_below(const hv_tridiagonal *t, double x)
{
    int count = 0;
    double pivot = 1;
    for (int j = 0; j < t->size; j++) {
        const double above = j > 0 ? t->coupling[j - 1] : 0;
        pivot = t->diagonal[j] - x - above * (above / pivot);
        count += pivot < 0;
    }
    return count;
}

/* A little less than the second Ritz value, if the lowest is about zero beside it; else 0. */
static double gap_above_zero(const hv_curvature_probe *self)
{
    const hv_tridiagonal *t = &self->basis.t;
    double low = tolerance_in_force(t, fabs(self->lowest)) / ABOUT_ZERO, high = t->norm;
    if (low >= high || count_below(t, low) != 1)
        return 0;
    while (high > 1.1 * low) {
        const double middle = sqrt(low) * sqrt(high);
        *(count_below(t, middle) > 1 ? &high : &low) = middle;
    }
    return low;
}

/* From 0 at the start to 1 once no eigenvalue can be at or below -shift. */
static double share_of_evidence(const hv_curvature_probe *self, double risk, double shift)
{
    const hv_lanczos *basis = &self->basis;
    risk /= basis->op->precondition ? DISTORTION : 1;
    return log(christoffel_sum(&basis->t, shift)) / log((double)basis->op->n / (risk * risk));
}

static double share_of_answer(const hv_curvature_probe *self, hv_oracle_request request)
{
    const double tolerance = tolerance_in_force(&self->basis.t, request.tolerance);
    const bool positive = self->bounding && self->lowest > tolerance;
    return share_of_evidence(self, request.risk,
                             positive ? -PROVEN_SHARE * self->lowest : tolerance);
}

static bool is_enough(const hv_curvature_probe *self, double share)
{
    return share >= (self->basis.t.size < FEW_STEPS ? 2 : 1);
}

/* A tolerance that was set is the only width of zero. */
static hv_status grow(hv_curvature_probe *self, hv_oracle_request request)
{
    HV_TRY(hv_lanczos_grow(&self->basis));
    self->lowest = hv_tridiagonal_leftmost(&self->basis.t, self->basis.t.vector[0]);
    const double gap = request.tolerance > 0 ? 0 : gap_above_zero(self);
    const bool clear =
        gap > 0 && is_enough(self, share_of_evidence(self, request.risk, NULL_WIDTH * gap));
    self->gap = clear ? gap : 0;
    return HV_OK;
}

static bool ritz_pair_is_accurate(const hv_curvature_probe *self)
{
    const hv_tridiagonal *t = &self->basis.t;
    const double residual = t->coupling[t->size - 1] * fabs(t->vector[0][t->size - 1]);
    return self->gap > 0 || residual <= RITZ_ACCURACY * fabs(self->lowest);
}

hv_status hv_curvature_probe_run(hv_curvature_probe *self, hv_oracle_request request)
{
    hv_lanczos *basis = &self->basis;
    hv_tridiagonal *t = &basis->t;
    while (self->answer == HV_NONE_SEEN && !basis->exhausted && t->size < request.max_steps) {
        HV_TRY(grow(self, request));
        if (!hv_tridiagonal_factorize(t, tolerance_in_force(t, request.tolerance) / 2))
            self->answer = HV_NEGATIVE_CURVATURE;
        else if (self->gap > 0 || is_enough(self, share_of_answer(self, request)))
            self->answer = HV_CERTIFIED;
    }
    /* A Ritz value that has only just passed zero gives a poor direction. */
    const int most = self->answer == HV_NEGATIVE_CURVATURE ? 2 * t->size : 0;
    while (t->size < most && !basis->exhausted && !ritz_pair_is_accurate(self))
        HV_TRY(grow(self, request));
    return HV_OK;
}

double hv_curvature_probe_steps_left(const hv_curvature_probe *self, hv_oracle_request request)
{
    return self->basis.t.size * (1 / share_of_answer(self, request) - 1);
}

hv_status hv_curvature_probe_vector(hv_curvature_probe *self, double *v)
{
    return hv_lanczos_lift(&self->basis, self->basis.t.vector[0], v);
}

void hv_curvature_probe_release(hv_curvature_probe *self)
{
    hv_lanczos_release(&self->basis);
}
