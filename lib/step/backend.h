/* A step back end. Every method's step solves (H + shift M) d = -g or follows the leftmost
 * eigenvector; the method brings a rule that chooses, and the back end a model to apply it to. */
#ifndef HV_LIB_BACKEND_H
#define HV_LIB_BACKEND_H

#include "lib/base/resources.h"
#include "lib/operator.h"
#include "lib/step/quadratic.h"

typedef enum {
    HV_KRYLOV_STEP,
    HV_FACTOR_STEP,
    HV_CURVATURE_STEP,
    HV_GRADIENT_STEP,
    HV_SECANT_STEP
} hv_step_kind;

typedef struct {
    double *d; /* the caller's array */
    hv_step_kind kind;
    double shift;
    double norm;      /* sqrt(d'Md) */
    double slope;     /* g'd */
    double curvature; /* d'Hd */
    double residual;  /* of (H + shift M) d = -g, measured with inverse(M) */
    double tolerance; /* a rule may name a residual that is small enough; INFINITY ends growth */
    bool hard_case;   /* d holds a multiple of the leftmost eigenvector */
    bool accurate;    /* the residual passed, or the space is invariant */
    bool unfinished;  /* the budget ran out before d was formed; solving again goes on */
} hv_step;

/* Writes model->y and step->shift, and may set kind, tolerance and hard_case. The Krylov back end
 * calls it again whenever its basis has grown, with step->shift as the last call left it. */
typedef hv_status (*hv_rule)(void *context, hv_quadratic *model, hv_step *step);

/* A Krylov basis stops growing once r = (H + shift M) d + g passes any one of these. */
typedef struct {
    double forcing; /* |r| <= forcing |g|, both measured with inverse(M) */
    double slack;   /* |r| <= slack shift |d|: the shift already moves the step that much */
    double enough;  /* |r| <= enough, in the 2-norm */
    int64_t budget; /* if positive, a basis this large that fails all three is left unfinished */
    double longest; /* if positive, the step from a basis this large is taken as it is */
} hv_inexactness;

typedef struct hv_backend hv_backend;

struct hv_backend {
    /* Moves to a new iterate. The operator and the gradient are borrowed until the next move. */
    hv_status (*prepare)(hv_backend *self, const hv_operator *hessian, const double *gradient);

    /* Applies the rule, and fills in the step. Work done at this iterate is not done again. */
    hv_status (*solve)(hv_backend *self, hv_rule rule, void *context, hv_inexactness inexactness,
                       hv_step *step);

    void (*free)(hv_backend *self);
};

/* NULL if memory is short. The other back end is in factor.h. */
hv_backend *hv_krylov_backend(hv_resources *resources);

/* For back ends: runs the rule once, and measures the step in the model's coordinates. */
hv_status hv_apply_rule(hv_rule rule, void *context, hv_quadratic *model, hv_step_kind kind,
                        hv_step *step);

/* `out` keeps its own array d, of length n. */
void hv_step_copy(int64_t n, const hv_step *step, hv_step *out);

/* Multiplies d, of length n, by a factor. */
void hv_step_scale(int64_t n, double factor, hv_step *step);

/* Whether the shift has shortened the step, so that it is not Newton's. */
bool hv_step_is_held_back(const hv_step *step);

/* -(g's + s'Hs / 2) for s = length d. */
static inline double hv_model_decrease(const hv_step *step, double length)
{
    return -length * (step->slope + length * step->curvature / 2);
}

#endif
