/* ARPACK is given the operator
 *
 *     OP = A inverse(M) / scale - SHIFT I,
 *
 * which acts on r = M v and is symmetric in the inner product of B = inverse(M). The shift keeps
 * the wanted eigenvalue away from zero, where ARPACK would miss it and its tolerance, which is
 * relative to the eigenvalue, would mean nothing.
 *
 * Our tolerance depends on the pair that is sought. So a first run fills the basis once, and each
 * further run aims at the threshold of the pair before it. One product after each run gives the
 * true value and residual, and only these are reported. */
#include "lib/eigen/arpack.h"

#include "lib/base/error.h"

#ifdef HV_HAVE_ARPACK

#include "lib/vector.h"

#include <arpack.h>
#include <float.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>

enum {
    FEWEST_VECTORS = 4,
    MOST_VECTORS = 20,
    WORK = MOST_VECTORS * (MOST_VECTORS + 8),
    PRODUCTS_PER_VARIABLE = 100, /* ends a solve that will never converge */
};

/* ARPACK's requests, and places in its arrays iparam and ipntr. */
enum { START = -1, APPLY_OP = 1, APPLY_B = 2, FINISHED = 99 };
enum { EXACT_SHIFTS = 0, MAX_RESTARTS = 2, CONVERGED = 4, MODE = 6 };
enum { INPUT = 0, OUTPUT = 1, RITZ_VALUES = 5 };

static const double SHIFT = 2;

/* A tolerance that every Ritz pair meets. */
static const double ANY_RESIDUAL = 1e100;

/* The least residual that restarts can be trusted to reach, over the norm. */
static const double ROUNDING = 100 * DBL_EPSILON;

/* ARPACK keeps the state of a run in static variables. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local bool holding_lock;

typedef struct {
    hv_resources *resources;
    const hv_operator *op;
    hv_eigenpair *pair;
    int64_t products_left;
    int vectors; /* the size of the basis */
    double scale;
    double *r; /* M times the pair's vector */
    double *resid, *basis, *workd, workl[WORK];
} arpack;

/* q = inverse(M) r, and norm = sqrt(r'q). Nothing that is not finite gets past this to ARPACK. */
static hv_status measure(const arpack *self, const double *r, double *q, double *norm)
{
    const hv_operator *op = self->op;
    if (op->precondition) {
        HV_TRY(op->precondition(op->context, r, q));
        const double square = hv_dot(op->n, r, q);
        if (square < 0)
            return HV_INDEFINITE_PRECONDITIONER(self->resources->error);
        *norm = sqrt(square);
    } else {
        hv_copy(op->n, r, q);
        *norm = hv_norm(op->n, r);
    }
    return isfinite(*norm) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* Scales r to unit length, unless it is zero, and sets q = inverse(M) r. */
static hv_status normalize(const arpack *self, double *r, double *q)
{
    double norm = 0;
    HV_TRY(measure(self, r, q, &norm));
    hv_scale(self->op->n, norm > DBL_MIN ? 1 / norm : 0, r, r);
    hv_scale(self->op->n, norm > DBL_MIN ? 1 / norm : 0, q, q);
    return HV_OK;
}

static hv_status multiply(arpack *self, const double *v, double *out)
{
    self->products_left--;
    return hv_operator_apply(self->op, v, out);
}

/* y = OP x. ARPACK's mode 2 also wants B y, in place of x. */
static hv_status apply_shifted(arpack *self, double *x, double *y)
{
    const hv_operator *op = self->op;
    double *q = self->pair->vector;
    double norm = 0;
    if (op->precondition)
        HV_TRY(measure(self, x, q, &norm));
    HV_TRY(multiply(self, op->precondition ? q : x, y));
    hv_scale(op->n, 1 / self->scale, y, y);
    hv_axpy(op->n, -SHIFT, x, y);
    return measure(self, y, op->precondition ? x : q, &norm);
}

/* ARPACK asks for OP times each start, to bring it into the range of OP. That range is the whole
 * space, so any vector will do: first ours, then, after an invariant subspace, a seeded one in
 * place of ARPACK's own, which differs from call to call. */
static hv_status answer(arpack *self, a_int request, bool first, double *x, double *y)
{
    double norm = 0;
    if (request == APPLY_OP)
        return apply_shifted(self, x, y);
    if (request == APPLY_B)
        return measure(self, x, y, &norm);
    if (first)
        hv_copy(self->op->n, x, y);
    else
        hv_random_normal(&self->resources->random, self->op->n, y);
    return HV_OK;
}

/* Replaces r by ARPACK's Ritz vector. The lock must be held. */
static hv_status iterate(arpack *self, double tolerance)
{
    const a_int n = (a_int)self->op->n;
    const a_int vectors = self->vectors;
    const char *form = self->op->precondition ? "G" : "I";
    a_int iparam[11] = {
        [EXACT_SHIFTS] = 1, [MAX_RESTARTS] = INT_MAX - 1, [MODE] = self->op->precondition ? 2 : 1};
    a_int ipntr[14] = {0};
    a_int request = 0;
    a_int info = 1; /* resid holds the start */
    hv_copy(n, self->r, self->resid);
    for (bool first = true;; first = false) {
        /* At its own limit ARPACK gives no pair. So it is told to accept the one that it has,
         * once the products left might not fill the basis again. */
        if (self->products_left < vectors)
            tolerance = ANY_RESIDUAL;
        dsaupd_c(&request, form, n, "SA", 1, tolerance, self->resid, vectors, self->basis, n,
                 iparam, ipntr, self->workd, self->workl, WORK, &info);
        if (request == FINISHED)
            break;
        HV_TRY(answer(self, request, first, self->workd + ipntr[INPUT] - 1,
                      self->workd + ipntr[OUTPUT] - 1));
    }
    if (info != 0 || iparam[CONVERGED] < 1)
        return HV_CANNOT_EVALUATE;
    for (int k = 0; k < vectors; k++) {
        const double value = self->scale * (self->workl[ipntr[RITZ_VALUES] - 1 + k] + SHIFT);
        self->pair->norm = fmax(self->pair->norm, fabs(value));
    }
    a_int select[MOST_VECTORS] = {0};
    double values[MOST_VECTORS];
    dseupd_c(1, "A", select, values, self->r, n, 0, form, n, "SA", 1, tolerance, self->resid,
             vectors, self->basis, n, iparam, ipntr, self->workd, self->workl, WORK, &info);
    return info == 0 ? HV_OK : HV_CANNOT_EVALUATE;
}

/* The pair that r stands for, with its Rayleigh quotient and true residual. */
static hv_status evaluate_pair(arpack *self)
{
    const int64_t n = self->op->n;
    hv_eigenpair *pair = self->pair;
    HV_TRY(normalize(self, self->r, pair->vector));
    HV_TRY(multiply(self, pair->vector, self->resid));
    pair->value = hv_dot(n, pair->vector, self->resid);
    hv_axpy(n, -pair->value, self->r, self->resid);
    return measure(self, self->resid, self->workd, &pair->residual);
}

/* One run of ARPACK from r, which aims at the residual `goal`. */
static hv_status improve_pair(arpack *self, double goal)
{
    const hv_eigenpair *pair = self->pair;
    if (self->vectors >= self->products_left)
        self->vectors = (int)self->products_left - 1;
    self->scale = pair->norm > DBL_MIN ? pair->norm : 1;
    const double tolerance = goal / (SHIFT * self->scale - pair->value);
    pthread_mutex_lock(&lock);
    holding_lock = true;
    const hv_status status = iterate(self, fmin(fmax(tolerance, DBL_EPSILON), ANY_RESIDUAL));
    holding_lock = false;
    pthread_mutex_unlock(&lock);
    HV_TRY(status);
    return evaluate_pair(self);
}

/* A random unit vector z serves twice. |Az| stands for the norm, and is at least lambda_min. And
 * some of z joins the start, which may be zero, or orthogonal to the vector that is sought. */
static hv_status prepare_start(arpack *self, hv_eigen_tolerance tolerance)
{
    const int64_t n = self->op->n;
    hv_eigenpair *pair = self->pair;
    double *z = self->basis;
    hv_random_normal(&self->resources->random, n, z);
    HV_TRY(normalize(self, z, self->workd));
    HV_TRY(multiply(self, self->workd, self->resid));
    HV_TRY(measure(self, self->resid, self->workd, &pair->norm));
    const double norm = fmax(pair->norm, DBL_MIN);
    const double weight = tolerance.homogeneous
                              ? hv_skew_weight(tolerance.absolute, norm)
                              : hv_random_weight(n, tolerance.absolute / norm + tolerance.relative +
                                                        tolerance.of_norm);
    hv_copy(n, pair->vector, self->r);
    HV_TRY(normalize(self, self->r, self->workd));
    hv_axpy(n, fmax(weight, ROUNDING), z, self->r);
    pair->value = 0;
    return HV_OK;
}

static hv_status find_pair(arpack *self, hv_eigen_tolerance tolerance)
{
    hv_eigenpair *pair = self->pair;
    HV_TRY(prepare_start(self, tolerance));
    for (double threshold = INFINITY;;) {
        HV_TRY(improve_pair(self, threshold / 2));
        /* A run that misses its aim has met the noise of the products, or their limit. */
        const bool missed = pair->residual > fmax(threshold, ROUNDING * pair->norm);
        threshold = hv_eigen_threshold(tolerance, pair, pair->vector[self->op->n - 1]);
        pair->converged = pair->residual <= fmax(threshold, ROUNDING * pair->norm);
        if (pair->converged || missed || self->products_left <= FEWEST_VECTORS)
            return HV_OK;
    }
}

hv_status hv_arpack_check(hv_error *error)
{
    (void)error;
    return HV_OK;
}

bool hv_arpack_can_solve(const hv_resources *resources, int64_t n)
{
    return n > 1 && n <= INT_MAX / MOST_VECTORS && resources->max_inner >= FEWEST_VECTORS + 2 &&
           !holding_lock;
}

hv_status hv_arpack_leftmost(hv_resources *resources, const hv_operator *op,
                             hv_eigen_tolerance tolerance, hv_eigenpair *pair)
{
    const int64_t n = op->n;
    const double fit = hv_basis_room(resources, n);
    const int vectors = (int)fmin(fmax(fit, FEWEST_VECTORS), fmin(MOST_VECTORS, (double)n));
    const int64_t most = PRODUCTS_PER_VARIABLE * n;
    hv_arena arena = {0};
    arpack self = {.resources = resources,
                   .op = op,
                   .pair = pair,
                   .products_left = resources->max_inner < most ? resources->max_inner : most,
                   .vectors = vectors,
                   .r = HV_TAKE(&arena, double, n),
                   .resid = HV_TAKE(&arena, double, n),
                   .basis = HV_TAKE(&arena, double, (n * vectors)),
                   .workd = HV_TAKE(&arena, double, 3 * n)};
    const hv_status status = arena.failed ? HV_ERROR_MEMORY : find_pair(&self, tolerance);
    hv_arena_release(&arena);
    return status;
}

#else

hv_status hv_arpack_check(hv_error *error)
{
    return HV_FAIL(error, HV_ERROR_UNAVAILABLE,
                   "eigensolver=arpack needs ARPACK-NG, which this build lacks; build with "
                   "-Darpack=enabled, or use eigensolver=lanczos");
}

bool hv_arpack_can_solve(const hv_resources *resources, int64_t n)
{
    (void)resources;
    (void)n;
    return true;
}

hv_status hv_arpack_leftmost(hv_resources *resources, const hv_operator *op,
                             hv_eigen_tolerance tolerance, hv_eigenpair *pair)
{
    (void)op;
    (void)tolerance;
    (void)pair;
    return hv_arpack_check(resources->error);
}

#endif
