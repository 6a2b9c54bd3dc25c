/* Sums of functions of one variable, f(x) = sum of term(i, x_i), with faults to order. */
#ifndef HV_TEST_SCENARIO_H
#define HV_TEST_SCENARIO_H

#include "test/support/solving/audit.h"
#include "test/support/solving/variants.h"

enum { SCENARIO_MAX = 6 };

/* A value and its first two derivatives. */
typedef struct {
    double value, slope, curvature;
} jet;

/* A call that goes wrong. */
typedef struct {
    int64_t call; /* counted from 1; EVERY_CALL; or 0 for none */
    double value; /* that it gives */
    hv_status status;
} fault;

enum { EVERY_CALL = -1 };

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is for the reader */
typedef struct {
    jet (*term)(int i, double x);
    int n;
    double x[SCENARIO_MAX];
    double lipschitz; /* of the Hessian, over the level set; 0 if there is none */
    bool convex;      /* the solver is not told */
    const char *options;

    fault bad_value, bad_gradient, bad_product;
    double skew;      /* added to the product's first row, and taken from its second */
    bool differences; /* no product is given */
    int64_t stop_at;  /* the iteration callback gives up at this step */

    call_counts calls;
    hv_result result;
} scenario;

/* An audited solve, from s->x. */
void play(scenario *s, const variant *which);

/* Plays, and checks the outcome. False if the variant is not meant for the function, and so owes
 * only the truth. */
bool ends(scenario *s, const variant *which, hv_outcome outcome);

#endif
