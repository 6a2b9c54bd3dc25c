/* The metric M of the default method's trust region |d|_M <= radius, which is also its
 * preconditioner. With a diagonal scaling S, inverse(M) is one of
 *
 *     S S,    S inverse(S H S) S for an earlier H,    L-BFGS built on S S or on its own diagonal.
 *
 * When M changes, the radius changes with it, so that it keeps its ratio to the last step. */
#ifndef HV_SOLVERS_AUTO_METRIC_H
#define HV_SOLVERS_AUTO_METRIC_H

#include "lib/step/assembled.h"
#include "lib/step/pairs.h"

typedef struct {
    int64_t n;
    double radius;
    double *scale; /* S; NULL while the variables are taken as they are */

    double *size; /* the Hessian's row sizes; NULL until they have been measured */
    double *scale_storage;
    bool by_factor, by_secant; /* what makes M, if not S alone */
    hv_assembled *factor;
    hv_pairs *pairs;

    double *last_step; /* its direction; zero before the first */
    double last_norm;  /* of that, in the metric in force */
    double *work;

    const hv_operator *hessian;
    hv_operator preconditioned;
    hv_arena arena;
} hv_metric;

hv_status hv_metric_start(hv_metric *self, int64_t n, hv_pairs *pairs, double radius);
void hv_metric_release(hv_metric *self);

/* Goes on as before a first step, with the sizes that it has. */
void hv_metric_restart(hv_metric *self, double radius);

/* Goes on after a step that was not in the region, with a radius of so many times that step. */
void hv_metric_resume(hv_metric *self, const hv_step *step, double multiple);

void hv_metric_note_step(hv_metric *self, const hv_step *step);

/* Chooses S from the matrix, which it scales in place; or from the operator's diagonal, or a few
 * products. S stays the identity unless the sizes are uneven. */
hv_status hv_metric_scale_matrix(hv_metric *self, hv_symmetric *a);
hv_status hv_metric_scale_operator(hv_metric *self, const hv_operator *hessian, hv_random *random);

/* Makes S the units of lib/factor/units.h. */
hv_status hv_metric_adopt_units(hv_metric *self, const double *units);

/* These three choose M. The factor is unshifted, and of the matrix last scaled. The pairs are
 * used only if `wanted`, and if the newest is the last step, which was taken at this length. */
void hv_metric_use_scale(hv_metric *self);
void hv_metric_use_factor(hv_metric *self, hv_assembled *assembled);
void hv_metric_use_secant(hv_metric *self, double length, bool wanted);

/* That factor as the first matrix of secant steps. It leaves M alone. */
hv_first_matrix hv_metric_first_matrix(hv_metric *self, hv_assembled *assembled);

/* The Hessian, preconditioned by M. */
const hv_operator *hv_metric_operator(hv_metric *self, const hv_operator *hessian);

/* out = S v */
void hv_metric_apply_scale(const hv_metric *self, const double *v, double *out);

/* |S v| */
double hv_metric_scaled_norm(hv_metric *self, const double *v);

#endif
