/* The trust region |d|_M <= radius of the default method, whose metric M is also its
 * preconditioner. With a diagonal scaling S, inverse(M) is one of
 *
 *     S S,    S inverse(S H S) S for an earlier H,    L-BFGS built on S S.
 *
 * When M changes, the radius changes with it, so that it keeps its ratio to the last step. */
#ifndef HV_SOLVERS_AUTO_REGION_H
#define HV_SOLVERS_AUTO_REGION_H

#include "lib/factor/factored.h"
#include "lib/step/secant.h"
#include "solvers/run/run.h"

typedef struct {
    int64_t n;
    double radius;
    double *scale; /* S; NULL while the variables are taken as they are */

    double *size; /* the Hessian's row sizes; NULL until they have been measured */
    double *scale_storage;
    hv_cholesky *factor; /* if not NULL, it makes M; else the pairs, if `by_secant` */
    bool by_secant;
    hv_secant secant;

    double *last_step; /* its direction; zero before the first */
    double last_norm;  /* of that, in the metric in force */
    double *work;

    const hv_operator *hessian;
    hv_operator preconditioned;
    hv_arena arena;
} hv_region;

hv_status hv_region_start(hv_region *self, int64_t n, double radius);
void hv_region_release(hv_region *self);

void hv_region_note_step(hv_region *self, const hv_step *step);

/* Chooses S from the matrix, which it scales in place; or from the operator's diagonal, or a few
 * products. S stays the identity unless the sizes are uneven. */
hv_status hv_region_scale_matrix(hv_region *self, hv_symmetric *a);
hv_status hv_region_scale_operator(hv_region *self, const hv_operator *hessian, hv_random *random);

/* These three choose M. The factor is unshifted, and of the matrix last scaled. The pair is the
 * last step, of the length taken, with the change in the gradient; it is dropped if it shows no
 * positive curvature, and used only if `wanted`. */
void hv_region_use_scale(hv_region *self);
void hv_region_use_factor(hv_region *self, hv_factored *factored);
hv_status hv_region_use_secant(hv_region *self, double length, const double *change, bool wanted);

/* The Hessian, preconditioned by M. */
const hv_operator *hv_region_operator(hv_region *self, const hv_operator *hessian);

/* out = S v */
void hv_region_apply_scale(const hv_region *self, const double *v, double *out);

#endif
