#include "lib/factor/factored.h"

#include "lib/base/error.h"
#include "lib/eigen/eigen.h"
#include "lib/factor/units.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

enum {
    SMALL = 64, /* up to this order LAPACK is the faster, whatever the pattern */
    INVERSE_STEPS = 20,
    MAX_APPROACHES = 12,
};

/* A shift within this factor of the pole sets the leftmost eigenvalue of the inverse well apart. */
static const double BRACKET = 3;

/* Residuals of the softest direction. For a small matrix, more digits cost nothing. */
static const double ROUGH = 0.03, FINE = 1e-8;

static hv_status factorize(void *context, double shift, bool *definite)
{
    hv_factored *self = context;
    *definite = shift == self->held;
    if (*definite || shift <= self->indefinite)
        return HV_OK;
    if (self->resources->check_limits)
        HV_TRY(self->resources->check_limits(self->resources->context));
    self->held = NAN;
    self->resources->factorizations++;
    HV_TRY(self->cholesky->factorize(self->cholesky, self->matrix, shift, definite));
    *(*definite ? &self->held : &self->indefinite) = shift;
    return HV_OK;
}

static hv_status solve(void *context, double *x)
{
    hv_cholesky *cholesky = ((hv_factored *)context)->cholesky;
    return cholesky->solve(cholesky, x);
}

static void multiply(void *context, const double *x, double *out)
{
    hv_symmetric_multiply(((hv_factored *)context)->matrix, x, out);
}

/* Leaves in hand a factor whose shift is 0, or within BRACKET of the pole. The search gallops
 * from the last pole, and bisects the logarithm. */
static hv_status bracket_pole(hv_factored *self)
{
    const double norm = self->model.norm > 0 ? self->model.norm : 1;
    bool definite = false;
    HV_TRY(factorize(self, 0, &definite));
    if (definite)
        return HV_OK;
    double high = 2 * norm;
    double shift = self->last_pole * sqrt(BRACKET);
    double stride = BRACKET;
    for (;;) {
        const double low = fmax(self->indefinite, DBL_EPSILON * DBL_EPSILON * norm);
        if (high <= BRACKET * low * (1 + 1e-9))
            break;
        if (!(shift > low && shift < high))
            shift = sqrt(low) * sqrt(high);
        HV_TRY(factorize(self, shift, &definite));
        high = definite ? shift : high;
        shift = self->last_pole == 0 ? 0 : definite ? shift / stride : shift * stride;
        stride *= stride;
    }
    HV_TRY(factorize(self, high, &definite));
    return definite ? HV_OK : HV_CANNOT_EVALUATE;
}

/* out = -inverse(H + shift I) v, whose leftmost eigenvalue is -1 / (lambda_min + shift). */
static hv_status apply_inverse(void *context, const double *v, double *out)
{
    const int64_t n = ((hv_factored *)context)->matrix->n;
    hv_scale(n, -1, v, out);
    HV_TRY(solve(context, out));
    return hv_is_finite(n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* Moves the factor's shift most of the way down to -estimate, which is at most the pole. */
static hv_status approach_pole(hv_factored *self, double estimate)
{
    const double high = self->held;
    bool definite = false;
    for (int halvings = 4; halvings > 0 && !definite; halvings -= 2)
        HV_TRY(factorize(self, ldexp(high + estimate, -halvings) - estimate, &definite));
    return definite ? HV_OK : factorize(self, high, &definite);
}

/* The eigen step on the inverse, with a nearer shift whenever a cluster holds it up. */
static hv_status leftmost(void *context, double accuracy, double *value, double *vector)
{
    hv_factored *self = context;
    const int64_t n = self->matrix->n;
    const hv_operator inverse = {.n = n, .context = self, .apply = apply_inverse};
    hv_eigenpair pair = {.vector = vector};
    hv_random_normal(&self->eigen_resources.random, n, vector);
    HV_TRY(bracket_pole(self));
    /* A relative error in the inverse's eigenvalue is one in lambda_min + shift. */
    double allowance = 1 / BRACKET;
    for (int k = 0; k < MAX_APPROACHES; k++) {
        const hv_eigen_tolerance tolerance = {.relative = fmin(accuracy * allowance, 0.1)};
        HV_TRY(hv_leftmost(&self->basis, &inverse, tolerance, &pair));
        *value = -1 / pair.value - self->held;
        if (pair.converged)
            break;
        HV_TRY(approach_pole(self, *value));
        allowance = fabs(*value) / (*value + self->held);
    }
    hv_scale(n, 1 / hv_norm(n, vector), vector, vector);
    self->last_pole = fmax(-*value, 0);
    return HV_OK;
}

hv_status hv_factored_softest(hv_factored *self, const double *scale, double *v)
{
    const int64_t n = self->matrix->n;
    const hv_operator inverse = {.n = n, .context = self, .apply = apply_inverse};
    hv_rescaled unscaled;
    hv_eigenpair pair = {.vector = v};
    hv_random_normal(&self->eigen_resources.random, n, v);
    HV_TRY(hv_leftmost(&self->basis, hv_rescale(&unscaled, &inverse, scale, self->model.work),
                       (hv_eigen_tolerance){.relative = n <= SMALL ? FINE : ROUGH}, &pair));
    hv_multiply(n, scale, v, v);
    HV_TRY(solve(self, v));
    hv_scale(n, 1 / hv_norm(n, v), v, v);
    return HV_OK;
}

hv_status hv_factored_analyze(hv_factored *self)
{
    const hv_symmetric *a = self->matrix;
    if (self->cholesky && self->shape == a->shape)
        return HV_OK;
    if (self->cholesky)
        self->cholesky->free(self->cholesky);
    self->cholesky = NULL;
    self->shape = a->shape;
    const bool dense = a->n <= SMALL || hv_symmetric_count(a) / a->n > a->n / 4;
    return (dense ? hv_dense_cholesky : hv_sparse_cholesky)(a, &self->cholesky);
}

double hv_factored_megabytes(const hv_factored *self)
{
    /* An entry comes with an index, or in a dense factor with its unused mirror image. */
    const double bytes_per_entry = self->matrix->pattern ? 16 : 8;
    return (bytes_per_entry * (double)hv_symmetric_count(self->matrix) +
            16 * self->cholesky->entries) /
           1e6;
}

void hv_factored_take_resources(hv_factored *self)
{
    self->eigen_resources = *self->resources;
    self->eigen_resources.max_inner = self->eigen_resources.reorthogonalize = INVERSE_STEPS;
    self->basis.resources = &self->eigen_resources;
}

static hv_status allocate(hv_factored *self)
{
    static const hv_quadratic_operations operations = {factorize, solve, multiply, leftmost};
    const int64_t n = self->matrix->n;
    hv_factored_take_resources(self);
    self->model = (hv_quadratic){.operations = &operations,
                                 .matrix = self,
                                 .n = n,
                                 .y = HV_TAKE(&self->arena, double, n),
                                 .work = HV_TAKE(&self->arena, double, n),
                                 .eigenvector = HV_TAKE(&self->arena, double, n)};
    return self->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

hv_status hv_factored_prepare(hv_factored *self, const double *gradient)
{
    hv_quadratic *model = &self->model;
    if (!model->matrix)
        HV_TRY(allocate(self));
    model->gradient = gradient;
    model->gradient_norm = hv_norm(model->n, gradient);
    model->eigenvalue = self->held = NAN;
    /* Gershgorin bounds the norm; and no shift up to minus a diagonal entry is enough. */
    model->norm = 0;
    self->indefinite = -INFINITY;
    hv_symmetric_magnitudes(self->matrix, NULL, model->work);
    hv_symmetric_diagonal(self->matrix, model->y);
    for (int64_t i = 0; i < model->n; i++) {
        model->norm = model->work[i] > model->norm ? model->work[i] : model->norm;
        self->indefinite = -model->y[i] > self->indefinite ? -model->y[i] : self->indefinite;
    }
    return HV_OK;
}

void hv_factored_release(hv_factored *self)
{
    if (self->cholesky)
        self->cholesky->free(self->cholesky);
    hv_lanczos_release(&self->basis);
    hv_arena_release(&self->arena);
}
