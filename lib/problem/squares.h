/* What a problem made from residuals r(x) tells a solver. With a loss, f = sum rho(r_i^2) / 2, and
 *
 *     g = J'u,    H = J'WJ + S,    S = sum u_i (the Hessian of r_i),
 *
 * where u_i = rho' r_i, and W is diagonal with w_i = rho' + 2 rho'' r_i^2. Such a problem's Hessian
 * is H, like any other's, unless the request allows an approximation. */
#ifndef HV_LIB_PROBLEM_SQUARES_H
#define HV_LIB_PROBLEM_SQUARES_H

#include "lib/problem/noise.h"

#include <hvopt/problem.h>

typedef enum {
    HV_TRUE_HESSIAN,
    HV_GAUSS_NEWTON, /* J'WJ, with no weight below zero: it is semidefinite */
    HV_AUGMENTED,    /* J'WJ and the cheapest estimate of S */
} hv_curvature_model;

/* A zeroed one allows none. */
typedef struct {
    hv_curvature_model model;
    double reweighting; /* the weights lie this share of the way from w_i to rho' */
    bool central;       /* differences for J are central, from this point on */
} hv_approximation;

/* What a solve tells the problem. */
typedef struct {
    hv_precision precision;
    hv_status (*poll)(void *context); /* asked before each call that a difference makes */
    void *context;
    hv_error *error;
} hv_squares_session;

/* What is known of J and W, beyond the operator. */
typedef struct {
    const double *column_squares; /* the diagonal of J' diag(rho') J, or roughly that */
    double error;                 /* of a column of J, relative to its norm */
    double mean_residual;         /* the root mean square of sqrt(rho') r */
    double augmenting_price;      /* the Jacobians that HV_AUGMENTED would take at each point */
    double entries;               /* of J; INFINITY if it is not stored */
    bool partial_entries;         /* the operator's entries leave out a few rows of J */
} hv_squares_facts;

/* For a step d, whose residuals are r + J d + c. */
typedef struct {
    double first_order; /* d'J'WJ d */
    double
        second_order;   /* 2 (u + WJ d)'c, which is d'Sd for the residuals that the model expects */
    double third_order; /* (WJ d)'c */
    double fourth_order; /* c'Wc */
    double estimate;     /* of that, by HV_AUGMENTED; NaN unless it is at hand */
} hv_squares_step;

/* All but the first two functions speak of the point of the last Hessian. */
typedef struct {
    /* The problem remembers earlier points from a session until the NULL that ends it. */
    void (*attach)(void *context, const hv_squares_session *session);

    bool (*uses_differences)(const void *context); /* for J */

    hv_status (*facts)(void *context, hv_squares_facts *facts);

    /* The column_squares of a point whose gradient has just been evaluated. */
    hv_status (*columns_at)(void *context, const double *x, double *squares);

    /* For the step to a point that has just been evaluated. `remainder` gets J'Wc, unless NULL. */
    hv_status (*review)(void *context, const double *x, hv_squares_step *step, double *remainder);
} hv_squares_oracle;

#endif
