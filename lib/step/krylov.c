/* The Krylov back end: one Lanczos basis per iterate, started from g.
 *
 * On it the model has the matrix T and the gradient |g| e_1. If (T + shift I) y = -|g| e_1, then
 * d = Q y leaves the residual (H + shift M) d + g = beta_k y_k r_{k+1}, so its size is known
 * before d is formed. */
#include "lib/base/error.h"
#include "lib/eigen/lanczos.h"
#include "lib/step/backend.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

typedef struct {
    hv_backend backend;
    hv_lanczos basis;
} krylov;

static hv_status factorize(void *matrix, double shift, bool *definite)
{
    *definite = hv_tridiagonal_factorize(matrix, shift);
    return HV_OK;
}

static hv_status solve_factorized(void *matrix, double *x)
{
    hv_tridiagonal_solve(matrix, x);
    return HV_OK;
}

static void multiply(void *matrix, const double *x, double *out)
{
    hv_tridiagonal_multiply(matrix, x, out);
}

static hv_status leftmost(void *matrix, double accuracy, double *value, double *vector)
{
    (void)accuracy;
    *value = hv_tridiagonal_leftmost(matrix, vector);
    return HV_OK;
}

static hv_quadratic projected_model(hv_lanczos *basis)
{
    static const hv_quadratic_operations operations = {factorize, solve_factorized, multiply,
                                                       leftmost};
    hv_tridiagonal *t = &basis->t;
    t->vector[0][0] = basis->start_norm;
    return (hv_quadratic){.operations = &operations,
                          .matrix = t,
                          .n = t->size,
                          .norm = t->norm,
                          .gradient = t->vector[0],
                          .gradient_norm = basis->start_norm,
                          .y = t->vector[1],
                          .work = t->vector[2],
                          .eigenvalue = NAN,
                          .eigenvector = t->vector[3]};
}

static bool is_accurate(const hv_lanczos *basis, hv_inexactness inexactness, const hv_step *step)
{
    const int k = basis->t.size;
    const double residual = step->residual;
    if (residual <= step->tolerance ||
        residual <= fmax(inexactness.forcing, DBL_EPSILON) * basis->start_norm ||
        residual <= inexactness.slack * step->shift * step->norm)
        return true;
    const hv_operator *op = basis->op;
    return residual * (op->precondition ? hv_norm(op->n, hv_lanczos_vector(basis, k)) : 1) <=
           inexactness.enough;
}

static hv_status prepare(hv_backend *backend, const hv_operator *hessian, const double *gradient)
{
    hv_lanczos *basis = &((krylov *)backend)->basis;
    HV_TRY(hv_lanczos_start(basis, hessian, gradient));
    return basis->exhausted ? HV_CANNOT_EVALUATE : hv_lanczos_grow(basis);
}

static hv_status solve(hv_backend *backend, hv_rule rule, void *context, hv_inexactness inexactness,
                       hv_step *step)
{
    hv_lanczos *basis = &((krylov *)backend)->basis;
    for (;;) {
        hv_quadratic model = projected_model(basis);
        HV_TRY(hv_apply_rule(rule, context, &model, HV_KRYLOV_STEP, step));
        step->residual = basis->t.coupling[model.n - 1] * fabs(model.y[model.n - 1]);
        step->accurate = is_accurate(basis, inexactness, step);
        if (basis->exhausted || step->accurate ||
            (inexactness.longest > 0 && (double)model.n >= inexactness.longest))
            return hv_lanczos_lift(basis, model.y, step->d);
        step->unfinished = inexactness.budget > 0 && model.n >= inexactness.budget;
        if (step->unfinished)
            return HV_OK;
        HV_TRY(hv_lanczos_grow(basis));
    }
}

static void release(hv_backend *backend)
{
    hv_lanczos_release(&((krylov *)backend)->basis);
    free(backend);
}

hv_backend *hv_krylov_backend(hv_resources *resources)
{
    krylov *self = HV_NEW(krylov, 1);
    if (self)
        *self = (krylov){{prepare, solve, release}, {.resources = resources}};
    return (hv_backend *)self;
}
