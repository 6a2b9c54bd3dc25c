/* Seeded symmetric matrices with chosen spectra, and dense answers to hold the solvers against. */
#ifndef HV_TEST_DENSE_H
#define HV_TEST_DENSE_H

#include "lib/base/random.h"

#include <hvopt/hvopt.h>

enum { DENSE_MAX = 64 };

typedef enum { DEFINITE, INDEFINITE, SINGULAR, HARD_CASE, DENSE_KINDS } dense_kind;

/* The model g'd + d'Hd / 2. In the HARD_CASE g is orthogonal to the leftmost eigenvector, whose
 * eigenvalue is -2; the others are above 0.5. */
typedef struct {
    int n;
    double h[DENSE_MAX * DENSE_MAX];
    double g[DENSE_MAX];
} dense_model;

dense_model dense_random(dense_kind kind, int n, uint64_t seed);

/* Eigenvalues in rising order. `a` is overwritten by the eigenvectors, one to a row. */
void dense_eigen(int n, double *a, double *values);

double dense_lowest(const dense_model *model);

/* d = -inverse(H + shift I) g, from the eigen-decomposition. */
void dense_step(const dense_model *model, double shift, double *d);

/* The lowest eigenvalue of [H g; g' corner], and its eigenvector, with the last entry >= 0. */
double dense_homogeneous(const dense_model *model, double corner, double *vector);

double dense_value(const dense_model *model, const double *d);

/* |(H + shift I) d + g| */
double dense_residual(const dense_model *model, double shift, const double *d);

/* The problem of minimising the model plus |x|^4 / 4, which is bounded below. */
hv_problem *dense_problem(dense_model *model);

/* That problem's quadratic model at x. */
dense_model dense_at(const dense_model *model, const double *x);

#endif
