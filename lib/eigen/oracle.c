#include "lib/eigen/oracle.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* The first few rows of T may say little about the norm. */
enum { FEWEST_STEPS = 10 };

static double tolerance_in_force(const hv_lanczos *basis, double tolerance)
{
    const double noise = fmax(basis->op->noise, 100 * DBL_EPSILON);
    return fmax(tolerance, fmax(2 * noise * basis->t.norm, DBL_MIN));
}

static double steps_to_certify(const hv_lanczos *basis, double tolerance, double risk)
{
    const double confidence = log(2.75 * (double)basis->op->n / (risk * risk)) / 2;
    return fmax(1 + ceil(confidence * sqrt(basis->t.norm / tolerance)), FEWEST_STEPS);
}

static hv_status search(hv_lanczos *basis, hv_oracle_request request, hv_oracle_answer *answer)
{
    hv_tridiagonal *t = &basis->t;
    for (*answer = HV_NONE_SEEN; *answer == HV_NONE_SEEN && !basis->exhausted;) {
        HV_TRY(hv_lanczos_grow(basis));
        const double tolerance = tolerance_in_force(basis, request.tolerance);
        if (!hv_tridiagonal_factorize(t, tolerance / 2))
            *answer = HV_NEGATIVE_CURVATURE;
        else if (t->coupling[t->size - 1] == 0 ||
                 t->size >= steps_to_certify(basis, tolerance, request.risk))
            *answer = HV_CERTIFIED;
    }
    return HV_OK;
}

static hv_status consult(hv_lanczos *basis, const hv_operator *op, hv_oracle_request request,
                         hv_oracle_answer *answer, double *lowest, double *direction)
{
    HV_TRY(hv_lanczos_start(basis, op, direction));
    HV_TRY(search(basis, request, answer));
    *lowest = hv_tridiagonal_leftmost(&basis->t, basis->t.vector[0]);
    if (*answer != HV_NEGATIVE_CURVATURE)
        return HV_OK;
    HV_TRY(hv_lanczos_lift(basis, basis->t.vector[0], direction));
    hv_scale(op->n, 1 / hv_norm(op->n, direction), direction, direction);
    return HV_OK;
}

hv_status hv_curvature_oracle(hv_resources *resources, const hv_operator *op,
                              hv_oracle_request request, hv_oracle_answer *answer, double *lowest,
                              double *direction)
{
    hv_random_normal(&resources->random, op->n, direction);
    hv_operator plain = *op;
    plain.precondition = NULL;
    hv_resources own = *resources;
    own.max_inner = request.max_steps;
    /* Where the whole space fits, an orthogonal basis makes n steps enough. */
    if ((double)(op->n + 1) <= hv_basis_room(resources, op->n))
        own.reorthogonalize = op->n + 1;
    hv_lanczos basis = {.resources = &own};
    const hv_status status = consult(&basis, &plain, request, answer, lowest, direction);
    hv_lanczos_release(&basis);
    return status;
}
