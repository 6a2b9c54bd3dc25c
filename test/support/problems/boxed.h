/* A dense model on a box, in any units. It fails the test if it is called outside the box. */
#ifndef HV_TEST_BOXED_H
#define HV_TEST_BOXED_H

#include "test/support/problems/dense.h"

typedef enum { BY_PRODUCTS, BY_MATRIX, PRECONDITIONED, BY_GRADIENTS, BY_VALUES, OFFERS } offer;

/* f(x) = height (model(z) + quartic |z|^4 / 4), with z = x / unit. The bounds are on z. */
typedef struct {
    dense_model model;
    double quartic;
    double lower[DENSE_MAX], upper[DENSE_MAX];
    double height, unit[DENSE_MAX];

    double matrix[DENSE_MAX * DENSE_MAX];
    hv_operator *op;
} boxed;

/* With no bounds yet, in plain units. */
boxed boxed_model(dense_model model, double quartic);

/* Variables get no bound, one, two, a narrow interval or a fixed value. */
void boxed_draw_bounds(boxed *self, hv_random *random);

/* It must be freed by boxed_free. */
hv_problem *boxed_problem(boxed *self, offer what);
void boxed_free(boxed *self, hv_problem *problem);

/* Solves from x with make_solver(words). The result has no arrays. */
hv_result boxed_solve(const char *words, boxed *box, offer what, double *x);

/* The gradient and the Hessian at z, in plain units. */
dense_model boxed_at(const boxed *self, const double *z);

/* The model on the variables that are marked. */
dense_model dense_part(const dense_model *model, const bool *taken);

/* The minimum of a definite model with no quartic term, by a primal active-set method. */
void boxed_minimum(const boxed *self, double *z);

#endif
