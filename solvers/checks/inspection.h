/* The current point as the checks see it: in the variables inverse(S) x, where the diagonal S evens
 * out the rows of the Hessian. What they find then does not depend on the units of x.
 *
 * No trial is pending while a check runs, so it may use run->step, run->trial and run->spare as
 * work space. */
#ifndef HV_SOLVERS_CHECKS_INSPECTION_H
#define HV_SOLVERS_CHECKS_INSPECTION_H

#include "lib/eigen/oracle.h"
#include "solvers/run/run.h"

/* What the search of leftmost.h has found along a unit vector d. */
typedef struct {
    hv_oracle_answer answer; /* HV_NONE_SEEN if the budget ended first */
    bool certain;            /* the answer rests on no random start */
    bool null_direction;     /* the curvature along d may be zero */
    double lowest;           /* d'Hd, and so an upper bound on the lowest eigenvalue */
    bool one_sided;          /* the bounds rule out -d */
} hv_curvature_finding;

/* Set `run` and zero the rest. */
typedef struct {
    hv_run *run;
    double *scale;            /* S */
    double *gradient;         /* S g */
    const hv_operator *whole; /* S H S; where S = I, it may have the problem's preconditioner */
    const hv_operator *op;    /* the same on the face of `mask` */
    double *
        mask; /* 0 for a variable whose bound has a clear multiplier, else 1; NULL without bounds */

    /* Whether run->assembled holds S H S, so that `op` costs no products. */
    hv_assembled_state matrix;

    bool open;
    int64_t iteration; /* of the point for which it is open */
    bool has_units;    /* they have been measured at this point, or are not wanted */
    bool plain;        /* S is held to I */
    const hv_operator *hessian;
    hv_rescaled rescaled;
    hv_operator unpreconditioned;
    hv_face_operator face;
    double *work; /* n numbers, which any call on the inspection or on `op` may overwrite */

    /* A search that the check for a saddle need not repeat. */
    struct {
        bool valid;
        int64_t iteration;
        hv_curvature_finding finding;
        double *d;
    } kept;
} hv_inspection;

/* Opens it for run->current, unless it is open there. The matrix is assembled if that is cheap. */
hv_status hv_inspect(hv_inspection *self);

/* The same, with the most exact products that can be had if the least curvature of a cheap matrix
 * is within their error. *unresolved tells if it still is. */
hv_status hv_inspect_precisely(hv_inspection *self, bool *unresolved);

/* For when the method has worked at this point, or the point has been replaced. */
static inline void hv_inspection_close(hv_inspection *self)
{
    self->open = self->kept.valid = false;
}

/* For when `mask` has been written to. */
void hv_inspection_face_changed(hv_inspection *self);

/* Sets the quadratic model of run->assembled, on the face. */
hv_status hv_inspection_prepare_factor(hv_inspection *self);

static inline bool hv_inspection_has_matrix(const hv_inspection *self)
{
    return self->matrix != HV_NO_MATRIX;
}

/* Whether `op` is H itself, with no preconditioner. */
static inline bool hv_inspection_is_unscaled(const hv_inspection *self)
{
    return self->plain || (self->whole == self->hessian && !self->op->precondition);
}

/* Whether the units are so far apart that a step which takes them as alike sees only some. */
bool hv_inspection_is_very_uneven(const hv_inspection *self);

/* A row that is only the error of differences looks like a variable in far larger units. */
static inline bool hv_inspection_may_hide_null_rows(const hv_inspection *self)
{
    return self->hessian->noise > 0 && hv_inspection_is_very_uneven(self);
}

/* Without a matrix, S rests on earlier points until this measures it. *changed tells if `op` did.
 */
hv_status hv_inspection_measure_units(hv_inspection *self, bool *changed);

/* Makes S = I and drops the preconditioner, for a tolerance that is given in the user's units. */
void hv_inspection_use_plain_units(hv_inspection *self);

/* What assembling would cost in products; INFINITY if the matrix is full. */
hv_status hv_inspection_sparse_price(hv_inspection *self, double *products);

hv_status hv_inspection_assemble(hv_inspection *self, double budget);

/* A factor that costs no more Lanczos steps than this is made at once. */
#define HV_CHEAP_FACTOR 100.0

/* The Lanczos steps on the matrix that cost as much as its factor; INFINITY if there can be none.
 */
double hv_inspection_factor_price(const hv_inspection *self);

/* |inverse(S) v| */
double hv_inspection_length(const hv_inspection *self, const double *v);

/* |S g|, for the gradient at another point. */
double hv_inspection_gradient_norm(const hv_inspection *self, const double *g);

#endif
