/* The training objective of a linear model, as a problem:
 *
 *     f(W) = scale * sum_i weight_i loss(W' a_i, y_i) + (l2 / 2) |W|^2
 *
 * W has one column per output, and is stored by rows: the weights of each column of the data, then
 * those of the constant feature if there is one. The problem's own variables x are a reordered and
 * shortened form of W, also stored by rows, with the same value and each output's gradient norm. */
#ifndef HV_OPERATORS_LINEAR_H
#define HV_OPERATORS_LINEAR_H

#include "operators/linear/spec.h"

#include <hvopt/problem.h>

/* Free it with hv_problem_free. */
hv_problem *hv_linear_create(const hv_linear_spec *spec, const hv_linear_terms *terms,
                             hv_error *error);

void hv_linear_set_terms(hv_problem *problem, const hv_linear_terms *terms);

/* The sum of the squares of the data's entries, without the constant feature. */
double hv_linear_data_squares(const hv_problem *problem);

/* x from W, less any part of W that no row sees; and W from x. Unpacking leaves alone the weights
 * of columns that no row has, so `weights` should start as zeros. */
void hv_linear_pack(const hv_problem *problem, hv_outputs outputs, const double *weights,
                    double *x);
void hv_linear_unpack(const hv_problem *problem, hv_outputs outputs, const double *x,
                      double *weights);

#endif
