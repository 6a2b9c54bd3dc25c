#include "lib/eigen/eigen.h"

#include "lib/base/error.h"
#include "lib/eigen/arpack.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* Bisection on T costs as much a row as a hundred variables of a product, so a long basis is
 * looked at less often, for a sixteenth more products at the worst. */
static hv_status grow(hv_lanczos *basis)
{
    const double size = basis->t.size;
    const double goal = size + floor(size * fmin(1.0 / 16, 100 / (double)basis->op->n));
    do
        HV_TRY(hv_lanczos_grow(basis));
    while (basis->t.size < goal && !basis->exhausted);
    return HV_OK;
}

static hv_status leftmost_by_lanczos(hv_lanczos *basis, const hv_operator *op,
                                     hv_eigen_tolerance tolerance, hv_eigenpair *pair)
{
    hv_tridiagonal *t = &basis->t;
    HV_TRY(hv_lanczos_start(basis, op, pair->vector));
    if (basis->exhausted)
        return HV_CANNOT_EVALUATE;
    do {
        HV_TRY(grow(basis));
        double *y = t->vector[0];
        pair->value = hv_tridiagonal_leftmost(t, y);
        pair->norm = t->norm;
        pair->residual = t->coupling[t->size - 1] * fabs(y[t->size - 1]);
        const double last = hv_dot(t->size, y, t->vector[HV_LAST_ROW]);
        /* Rounding acts on v alone, which is short near a minimum. */
        const double length = tolerance.homogeneous ? hv_norm(t->size - 1, y + 1) : 1;
        pair->converged = pair->residual <= fmax(hv_eigen_threshold(tolerance, pair, last),
                                                 DBL_EPSILON * t->norm * length);
    } while (!pair->converged && !basis->exhausted);
    return hv_lanczos_lift(basis, t->vector[0], pair->vector);
}

hv_status hv_eigen_check(hv_eigen_method method, hv_error *error)
{
    return method == HV_ARPACK ? hv_arpack_check(error) : HV_OK;
}

bool hv_eigen_uses_arpack(const hv_resources *resources, int64_t n)
{
    return resources->eigensolver == HV_ARPACK && hv_arpack_can_solve(resources, n);
}

hv_status hv_leftmost(hv_lanczos *basis, const hv_operator *op, hv_eigen_tolerance tolerance,
                      hv_eigenpair *pair)
{
    if (hv_eigen_uses_arpack(basis->resources, op->n))
        return hv_arpack_leftmost(basis->resources, op, tolerance, pair);
    return leftmost_by_lanczos(basis, op, tolerance, pair);
}
