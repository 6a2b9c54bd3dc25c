/* A sum of squares whose Jacobian is known, in every form that a problem can take it:
 *
 *     r_j = weight (x_j - target_j),    r_(n+j) = x_j x_(j+1) - product_j,
 *
 * and, if it has a full row, the sum of x less `total`. */
#ifndef HV_TEST_CHAIN_H
#define HV_TEST_CHAIN_H

#include <hvopt/hvopt.h>

enum { CHAIN_MAX = 120, CHAIN_ROWS = 2 * CHAIN_MAX };

typedef enum {
    BY_FORWARD,
    BY_CENTRAL,
    BY_PATTERN,
    BY_DENSE,
    BY_SPARSE, /* with the columns of a row falling, and the first of them split in two */
    BY_OPERATOR,
    BY_FORWARD_PRODUCTS,
    CHAIN_FORMS
} chain_form;

typedef struct {
    int64_t n, m;
    double weight, total;
    double target[CHAIN_MAX], product[CHAIN_MAX];
    double lower[CHAIN_MAX], upper[CHAIN_MAX]; /* a call outside them fails the test */

    int64_t residual_calls, jacobian_calls;
    double last_x[CHAIN_MAX]; /* of the residuals */
    int64_t start[CHAIN_ROWS + 1], column[6 * CHAIN_MAX];
    double value[6 * CHAIN_MAX];
} chain;

/* With no misfit, the residuals vanish at `target`. */
chain chain_make(int64_t n, double misfit, bool full_row);
hv_problem *chain_problem(chain *self, chain_form form, hv_error *error);

/* The formulas, which count no call. */
void chain_residuals(const chain *self, const double *x, double *r);
double chain_entry(const chain *self, const double *x, int64_t i, int64_t j);

/* J'u, or J'r if u is NULL. */
void chain_gradient(const chain *self, const double *x, const double *u, double *g);

#endif
