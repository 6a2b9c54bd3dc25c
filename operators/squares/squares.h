/* The inside of a problem made from residuals. lib/problem/squares.h has the notation. */
#ifndef HV_OPERATORS_SQUARES_SQUARES_H
#define HV_OPERATORS_SQUARES_SQUARES_H

#include "lib/base/random.h"
#include "lib/problem/problem.h"
#include "operators/differences/split.h"
#include "operators/squares/losses.h"
#include "operators/squares/normal.h"

#include <hvopt/squares.h>

#include <float.h>

/* What the user gave. At most one source of J is set, and none means differences. */
typedef struct {
    void *user;
    hv_residual_fn residuals;
    hv_jacobian_fn dense;
    hv_sparse_jacobian_fn sparse;
    hv_product_fn multiply, multiply_transposed;

    bool central;
    double *relative_step; /* zeros where none is given */
    hv_jacobian pattern;   /* empty without one */
    int64_t *colour;       /* of each column, by that pattern */
    int64_t colours;

    hv_robust_loss loss;
    hv_robust_loss_fn loss_function;
    double loss_scale;
} hv_squares_source;

typedef struct {
    bool known;
    double *x, *r;
} hv_residuals;

typedef struct {
    hv_residuals at;
    double *slope, *bend; /* rho' and 2 z rho'', whose sum is w */
    double *u, *g;
    hv_jacobian jacobian; /* empty if it is known only by products */
    double error;         /* of its columns, relative */
} hv_linearization;

/* What the steps of differences are made from (sizes.h). */
typedef struct {
    double *reach; /* the largest |x_j| so far */
    double *terms; /* the change in x_j that would change r by the size of its terms; or 0 */
} hv_sizes;

/* What central differences have shown of one variable's step (calibration.h). */
typedef struct {
    double first, second; /* the displacements in the last one */
    double column, gap;   /* the squared norms of the mean of its two slopes, and of their gap */
    double least, most;   /* the limits that a search has put on the step; or 0 */
    double searched;      /* the disagreement of the slopes after that search */
    double trial, best;   /* steps, during a search; otherwise 0 */
} hv_step_record;

/* The operator that was last asked for. */
typedef struct {
    hv_operator op;
    double *weight;
    double *steps;        /* of each variable, for differences of J */
    const double *stored; /* S, laid out as the entries; NULL if it is left out or not stored */
    bool differenced;     /* S comes from differences of J */
    hv_split split;
    hv_normal_matrix normal;

    double *secant; /* the estimate of S for a dense J; NULL until there is one */
    double *term;   /* S by differences */
    bool term_is_known;

    double *column_squares;
    int64_t points, next_estimate; /* Hessians so far; when to estimate those squares again */
    hv_random random;
} hv_squares_curvature;

typedef struct {
    hv_problem *problem;
    int64_t m, n;
    hv_squares_source source;
    int64_t difference_calls;

    bool in_session, sharpened; /* the second makes differences central */
    hv_squares_session session;

    /* A search that goes back asks for the gradient at the point before the last. */
    hv_residuals recent[2]; /* the latest is first */
    bool latest_is_last;    /* no call of `residuals` has come after it */

    /* The first is that of the Hessian, and stays while the objective is evaluated elsewhere. */
    hv_linearization base, spare;

    hv_sizes sizes;
    hv_step_record *steps;
    int searches;
    hv_squares_curvature curvature;
    hv_squares_point point;

    /* Work space. A function may use it only between its own calls of the others. */
    double *rows[3], *rho; /* m numbers each, and 3 m */
    double *vector[3];     /* n each */
    int64_t *marks;        /* 2 n */

    /* For second_order.c and curvature.c alone. */
    double *nearby, *direction, *image;
} hv_squares;

static inline double hv_squares_epsilon(const hv_squares *self)
{
    return self->session.precision == HV_SINGLE ? FLT_EPSILON : DBL_EPSILON;
}

static inline hv_status hv_squares_poll(const hv_squares *self)
{
    return self->in_session ? self->session.poll(self->session.context) : HV_OK;
}

static inline bool hv_squares_uses_differences(const hv_squares *self)
{
    return !self->source.dense && !self->source.sparse && !self->source.multiply;
}

static inline bool hv_squares_is_central(const hv_squares *self)
{
    return self->source.central || self->sharpened;
}

/* With few variables, a J that is known by products is assembled all the same. */
static inline bool hv_squares_is_stored(const hv_squares *self)
{
    return !self->source.multiply_transposed || self->n <= 16;
}

#endif
