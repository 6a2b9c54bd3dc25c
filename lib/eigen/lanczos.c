#include "lib/eigen/lanczos.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Once orthogonality is lost the process can need more than n steps, but not endlessly many. */
enum { STEPS_PER_VARIABLE = 20 };

static int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static double *vector(const hv_lanczos *basis, const hv_recurrence *pass, int64_t j)
{
    return j < basis->capacity ? basis->stored[j] : pass->r[j % 3];
}

const double *hv_lanczos_vector(const hv_lanczos *basis, int64_t j)
{
    return vector(basis, &basis->first_pass, j);
}

static hv_status reserve(hv_lanczos *basis, double **place)
{
    if (!*place)
        *place = HV_TAKE(&basis->arena, double, basis->op->n);
    return *place ? HV_OK : HV_ERROR_MEMORY;
}

/* Finds memory for r_j and q_j. */
static hv_status make_room(hv_lanczos *basis, hv_recurrence *pass, int64_t j)
{
    if (basis->op->precondition)
        HV_TRY(reserve(basis, &pass->q));
    if (j >= basis->capacity)
        return reserve(basis, &pass->r[j % 3]);
    if (j == basis->allocated) {
        double **stored = hv_reallocate(basis->stored, j + 1, sizeof *stored);
        if (!stored)
            return HV_ERROR_MEMORY;
        basis->stored = stored;
        stored[basis->allocated++] = NULL;
    }
    return reserve(basis, &basis->stored[j]);
}

/* Points *q at inverse(M) r. */
static hv_status precondition(const hv_lanczos *basis, const hv_recurrence *pass, double *r,
                              double **q)
{
    const hv_operator *op = basis->op;
    *q = op->precondition ? pass->q : r;
    return op->precondition ? op->precondition(op->context, r, pass->q) : HV_OK;
}

static void divide(int64_t n, double norm, double *r, double *q)
{
    hv_scale(n, 1 / norm, r, r);
    if (q != r)
        hv_scale(n, 1 / norm, q, q);
}

/* Sets q = inverse(M) r, and scales both so that r'q = 1, unless they vanish. */
static hv_status normalize(hv_lanczos *basis, double *r, double negligible, double *norm)
{
    const int64_t n = basis->op->n;
    double *q = NULL;
    HV_TRY(precondition(basis, &basis->first_pass, r, &q));
    const double square = q == r ? 0 : hv_dot(n, r, q);
    *norm = q == r ? hv_norm(n, r) : sqrt(fabs(square));
    if (!isfinite(*norm))
        return HV_CANNOT_EVALUATE;
    if (*norm <= negligible)
        *norm = 0;
    else if (square < 0)
        return HV_INDEFINITE_PRECONDITIONER(basis->resources->error);
    else
        divide(n, *norm, r, q);
    return HV_OK;
}

hv_status hv_lanczos_start(hv_lanczos *basis, const hv_operator *op, const double *start)
{
    basis->op = op;
    basis->capacity = (int64_t)fmin(fmax(hv_basis_room(basis->resources, op->n), 2), 1e9);
    basis->orthogonal = smaller(basis->resources->reorthogonalize, basis->capacity);
    basis->t.size = 0;
    basis->exhausted = true;
    HV_TRY(make_room(basis, &basis->first_pass, 0));
    /* An exact scaling keeps r' inverse(M) r from underflow and overflow. */
    const double size = op->precondition ? hv_norm(op->n, start) : 1;
    const double unit = isnormal(size) ? ldexp(1, ilogb(size)) : 1;
    hv_scale(op->n, 1 / unit, start, basis->stored[0]);
    HV_TRY(normalize(basis, basis->stored[0], DBL_MIN, &basis->start_norm));
    basis->start_norm *= unit;
    basis->exhausted = basis->start_norm == 0;
    return HV_OK;
}

/* r_{j+1} = A q_j - alpha r_j - beta_{j-1} r_{j-1}, before it is normalised. Both passes run this
 * same arithmetic, so that they make the same vectors. */
static hv_status recur(hv_lanczos *basis, hv_recurrence *pass, int64_t j, double *alpha)
{
    const hv_operator *op = basis->op;
    HV_TRY(make_room(basis, pass, j + 1));
    const double *r = vector(basis, pass, j);
    const double *q = op->precondition ? pass->q : r;
    double *next = vector(basis, pass, j + 1);
    HV_TRY(op->apply(op->context, q, next));
    if (j > 0)
        hv_axpy(op->n, -basis->t.coupling[j - 1], vector(basis, pass, j - 1), next);
    *alpha = hv_dot(op->n, q, next);
    hv_axpy(op->n, -*alpha, r, next);
    return HV_OK;
}

/* Gram-Schmidt against r_0, ..., r_{count-1}. One sweep does, as the recurrence was the first. */
static hv_status reorthogonalize(hv_lanczos *basis, int64_t count, double *r)
{
    const int64_t n = basis->op->n;
    double *q = NULL;
    HV_TRY(precondition(basis, &basis->first_pass, r, &q));
    for (int64_t i = 0; i < count; i++)
        hv_axpy(n, -hv_dot(n, basis->stored[i], q), basis->stored[i], r);
    return HV_OK;
}

static hv_status step(hv_lanczos *basis)
{
    const int64_t n = basis->op->n;
    const int64_t j = basis->t.size;
    double alpha = 0;
    double beta = 0;
    double *q = NULL;
    /* The second pass sets out from the last stored r, and rounding errors grow along the
     * recurrence: so this pass takes q from that r just as it will. */
    if (j + 1 == basis->capacity)
        HV_TRY(precondition(basis, &basis->first_pass, basis->stored[j], &q));
    HV_TRY(recur(basis, &basis->first_pass, j, &alpha));
    double *next = vector(basis, &basis->first_pass, j + 1);
    const bool orthogonal = j + 1 < basis->orthogonal;
    if (orthogonal)
        HV_TRY(reorthogonalize(basis, j + 1, next));
    /* What is left of A q_j is rounding error once it is this far below what was taken off. */
    const double removed = fabs(alpha) + (j > 0 ? basis->t.coupling[j - 1] : 0);
    HV_TRY(normalize(basis, next, fmax(4 * DBL_EPSILON * removed, DBL_MIN), &beta));
    if (orthogonal && j + 1 == n)
        beta = 0;
    HV_TRY(hv_tridiagonal_append(&basis->t, alpha, beta));
    basis->t.vector[HV_LAST_ROW][j] = hv_lanczos_vector(basis, j)[n - 1];
    basis->exhausted =
        beta == 0 || j + 1 >= smaller(basis->resources->max_inner, STEPS_PER_VARIABLE * n);
    return HV_OK;
}

hv_status hv_lanczos_grow(hv_lanczos *basis)
{
    const int64_t size = basis->t.size;
    int64_t steps = 1 + smaller(size / 16, 8 * size / basis->op->n);
    for (; steps > 0 && !basis->exhausted; steps--)
        HV_TRY(step(basis));
    return HV_OK;
}

/* sum += y_j r_j over the vectors that were not stored, which costs a product each. */
static hv_status add_forgotten(hv_lanczos *basis, const double *y, double *sum)
{
    const int64_t n = basis->op->n;
    hv_recurrence *pass = &basis->second_pass;
    double *q = NULL;
    HV_TRY(make_room(basis, pass, basis->capacity));
    HV_TRY(precondition(basis, pass, basis->stored[basis->capacity - 1], &q));
    for (int64_t j = basis->capacity; j < basis->t.size; j++) {
        double alpha = 0;
        HV_TRY(recur(basis, pass, j - 1, &alpha));
        double *r = vector(basis, pass, j);
        HV_TRY(precondition(basis, pass, r, &q));
        divide(n, basis->t.coupling[j - 1], r, q);
        hv_axpy(n, y[j], r, sum);
    }
    return HV_OK;
}

hv_status hv_lanczos_lift(hv_lanczos *basis, const double *y, double *out)
{
    const hv_operator *op = basis->op;
    hv_zero(op->n, out);
    hv_combine(op->n, 1, smaller(basis->t.size, basis->capacity), y, basis->stored, out);
    if (basis->t.size > basis->capacity)
        HV_TRY(add_forgotten(basis, y, out));
    if (!op->precondition)
        return HV_OK;
    HV_TRY(reserve(basis, &basis->second_pass.q));
    hv_copy(op->n, out, basis->second_pass.q);
    return op->precondition(op->context, basis->second_pass.q, out);
}

void hv_lanczos_release(hv_lanczos *basis)
{
    hv_tridiagonal_release(&basis->t);
    hv_arena_release(&basis->arena);
    free(basis->stored);
    *basis = (hv_lanczos){.resources = basis->resources};
}
