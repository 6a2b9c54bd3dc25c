/* Gradient methods for the cubic subproblem and its convex forms, at one product a step.
 *
 *     h(s, y) = g's + s'(H + shift I) s / 2 + sigma y^3 / 3 + alpha y^2 / 2
 *
 * over y >= |s| and y >= -alpha / sigma, where alpha <= 0. Unless the model is `constrained`, y is
 * eliminated as the larger of the two, and the gradient is g + (H + shift I) s + [sigma |s| +
 * alpha]_+ s. With shift = alpha = 0 this is the cubic model (CRS) itself. With shift = -alpha =
 * -lambda_min it is convex: (CRS_r) if constrained, and (CRS_u) if not. */
#ifndef HV_SOLVERS_DESCENT_H
#define HV_SOLVERS_DESCENT_H

#include "lib/step/backend.h"

typedef struct {
    const hv_operator *hessian;
    const double *gradient;
    double sigma, alpha, shift;
    double convexity; /* h is strongly convex with this modulus, which may be 0 */
    bool constrained;
} hv_cubic_model;

typedef enum { HV_ACCELERATED, HV_BARZILAI_BORWEIN } hv_descent_method;

/* A point is [s; y; Hs], so that one sum of two arrays carries the product along. */
static inline int64_t hv_descent_length(int64_t n)
{
    return 2 * n + 1;
}

typedef struct {
    double *point; /* s and Hs of the start on entry, and of the answer on return */
    double *trial, *previous, *direction;
} hv_descent;

typedef struct {
    hv_descent_method method;
    double first_length;        /* t_0 */
    hv_inexactness inexactness; /* on the gradient of h, with sigma |s| for the shift */
    int64_t max_steps;
} hv_descent_request;

hv_status hv_descend(hv_descent *space, const hv_cubic_model *model, hv_descent_request request);

#endif
