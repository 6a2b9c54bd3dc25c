/* A function to minimise: its value, its gradient, and its Hessian as an operator. */
#ifndef HVOPT_PROBLEM_H
#define HVOPT_PROBLEM_H

#include <hvopt/operator.h>

typedef struct hv_problem hv_problem;

/* Writes the value to *f and the gradient to g. Either is NULL when it is not wanted.
 * A NaN or an infinity counts as HV_CANNOT_EVALUATE. */
typedef hv_status (*hv_objective_fn)(void *user, const double *x, double *f, double *g);

/* Writes the value to *f, under the same rule. */
typedef hv_status (*hv_value_fn)(void *user, const double *x, double *f);

/* out = A(x) v, where A is the Hessian, or the inverse of a preconditioner. */
typedef hv_status (*hv_product_fn)(void *user, const double *x, const double *v, double *out);

/* Points *hessian at an operator for the Hessian at x. The callback's side owns the operator.
 * While the solver uses it, x stays as it is, and the operator must stay true of x even though
 * the objective is evaluated elsewhere meanwhile. */
typedef hv_status (*hv_hessian_fn)(void *user, const double *x, const hv_operator **hessian);

/* With `product` NULL, differences of gradients stand in for it. `user` goes to both, and to the
 * callbacks of the hv_problem_set_* calls: so give none to a problem that the library made. */
HV_API hv_problem *hv_problem_create(int64_t n, hv_objective_fn objective, hv_product_fn product,
                                     void *user, hv_error *error);

/* The same for a function without a gradient. Central differences stand in for it, at 2 n values
 * each, and second differences for `product` if that is NULL. A result's f_evals then counts every
 * call of `value`, and its g_evals the gradients that were made of them. */
HV_API hv_problem *hv_problem_create_from_values(int64_t n, hv_value_fn value,
                                                 hv_product_fn product, void *user,
                                                 hv_error *error);

HV_API void hv_problem_free(hv_problem *problem);

/* Takes the Hessian from `hessian` in place of `product`. Use it for work that is needed once
 * at each point, or to give a matrix. */
HV_API void hv_problem_set_hessian(hv_problem *problem, hv_hessian_fn hessian);

/* As hv_operator_set_preconditioner and hv_operator_set_pattern, at every x. An operator from a
 * Hessian callback keeps any of the two that it has of its own. */
HV_API void hv_problem_set_preconditioner(hv_problem *problem, hv_product_fn solve);
HV_API hv_status hv_problem_set_pattern(hv_problem *problem, int64_t count, const int64_t *row,
                                        const int64_t *column, hv_error *error);

/* Takes back the problem's declared pattern, which leaves a built-in one with products only. */
HV_API void hv_problem_clear_pattern(hv_problem *problem);

/* Confines the problem to lower <= x <= upper: a solve projects its start on that box, and
 * evaluates nothing outside it. The arrays are copied. Either may be NULL, or hold infinities, for
 * no bound; equal bounds fix a variable. The methods auto, lbfgs and trust-region take bounds. */
HV_API hv_status hv_problem_set_bounds(hv_problem *problem, const double *lower,
                                       const double *upper, hv_error *error);

/* Tells whether any bound is finite. If so, it points *lower and *upper, which may be NULL, at
 * arrays that last until the bounds are set again. */
HV_API bool hv_problem_bounds(const hv_problem *problem, const double **lower,
                              const double **upper);

/* Declares the function convex, which spares the search for negative curvature. */
HV_API void hv_problem_set_convex(hv_problem *problem, bool convex);

HV_API int64_t hv_problem_size(const hv_problem *problem);

/* The customary starting point of a problem that the library made; NULL if there is none. It
 * lasts as long as the problem. */
HV_API const double *hv_problem_start(const hv_problem *problem);

/* Call the problem as a solver does, under the rules of hv_objective_fn and hv_hessian_fn. */
HV_API hv_status hv_problem_evaluate(hv_problem *problem, const double *x, double *f, double *g);
HV_API hv_status hv_problem_hessian(hv_problem *problem, const double *x,
                                    const hv_operator **hessian);

#endif
