/* The Lanczos process: a basis Q of a Krylov space of A, and T = Q' A Q.
 *
 * With a preconditioner M, the space is that of inverse(M) A and Q' M Q = I. Only inverse(M) can
 * be applied, so what is stored is R = M Q, and Q y is inverse(M) (R y).
 *
 * Vectors past the memory budget are forgotten, and made again when they are needed. */
#ifndef HV_LIB_LANCZOS_H
#define HV_LIB_LANCZOS_H

#include "lib/base/resources.h"
#include "lib/eigen/tridiagonal.h"
#include "lib/operator.h"

/* t.vector[HV_LAST_ROW] is the last row of R. The vectors before it are the caller's. */
enum { HV_LAST_ROW = 4 };

/* Enough to carry the three-term recurrence on. */
typedef struct {
    double *r[3]; /* r_j is r[j % 3], where it is not stored */
    double *q;    /* the newest q, where there is a preconditioner */
} hv_recurrence;

/* Set `resources` and zero the rest. One basis serves operators of one size, in turn. */
typedef struct {
    hv_resources *resources;
    const hv_operator *op;
    hv_tridiagonal t;
    double start_norm; /* start = start_norm r_0 */
    bool exhausted;    /* the space is invariant, or as large as allowed */

    double **stored;
    int64_t allocated;
    int64_t capacity;   /* how many vectors the budget holds */
    int64_t orthogonal; /* how many are reorthogonalised */
    hv_recurrence first_pass, second_pass;
    hv_arena arena;
} hv_lanczos;

/* Starts an empty basis from inverse(M) start. A zero start leaves it exhausted. */
hv_status hv_lanczos_start(hv_lanczos *basis, const hv_operator *op, const double *start);

/* Adds a row to T, for one product; or a few, once looking at T costs as much as a product. */
hv_status hv_lanczos_grow(hv_lanczos *basis);

/* r_j, for a stored j or one of the last three up to j = t.size. */
const double *hv_lanczos_vector(const hv_lanczos *basis, int64_t j);

/* out = Q y */
hv_status hv_lanczos_lift(hv_lanczos *basis, const double *y, double *out);

void hv_lanczos_release(hv_lanczos *basis);

#endif
