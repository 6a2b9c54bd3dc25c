/* Nonlinear least squares: the problem f(x) = |r(x)|^2 / 2, for m residuals r in n variables.
 * hv_solve takes it like any other, and hv_problem_set_bounds applies. The method "auto" takes
 * Gauss-Newton steps on it, from the m x n Jacobian J. */
#ifndef HVOPT_SQUARES_H
#define HVOPT_SQUARES_H

#include <hvopt/problem.h>

/* Writes the m residuals. A NaN or an infinity counts as HV_CANNOT_EVALUATE, here and in J. */
typedef hv_status (*hv_residual_fn)(void *user, const double *x, double *r);

/* Until a call below says otherwise, J comes from forward differences. `user` goes to every
 * callback of this header. A result's f_evals counts all calls of `residuals`, and its g_evals the
 * Jacobians. */
HV_API hv_problem *hv_problem_create_from_residuals(int64_t m, int64_t n, hv_residual_fn residuals,
                                                    void *user, hv_error *error);

/* The Jacobian. The last of the next four calls decides where it comes from. */

/* Writes J by rows: the derivative of r[i] by x[j] is jacobian[i * n + j]. The last call of
 * `residuals` before it was at the same x, so the two may share work. */
typedef hv_status (*hv_jacobian_fn)(void *user, const double *x, double *jacobian);

HV_API hv_status hv_squares_set_jacobian(hv_problem *problem, hv_jacobian_fn jacobian,
                                         hv_error *error);

/* The same in compressed rows, as in hv_operator_sparse. It points the last three arguments at
 * arrays of its own, which are copied at once. The pattern may change, but each change costs time.
 */
typedef hv_status (*hv_sparse_jacobian_fn)(void *user, const double *x, const int64_t **row_start,
                                           const int64_t **column, const double **value);

HV_API hv_status hv_squares_set_sparse_jacobian(hv_problem *problem, hv_sparse_jacobian_fn jacobian,
                                                hv_error *error);

/* `multiply` gives out = J(x) v, and `multiply_transposed` out = J(x)' v. Without the second, J is
 * assembled from the first, as it is from differences. */
HV_API hv_status hv_squares_set_products(hv_problem *problem, hv_product_fn multiply,
                                         hv_product_fn multiply_transposed, hv_error *error);

/* Forward or central differences. The step of variable j is relative_step[j] |x[j]|, unless that is
 * zero or the array is NULL: it is then chosen from the sizes of x, r and J. */
HV_API hv_status hv_squares_set_differences(hv_problem *problem, bool central,
                                            const double *relative_step, hv_error *error);

/* For a J that is assembled: the positions where it may be nonzero, in compressed rows. Columns
 * that share no row then share a difference, or a product. */
HV_API hv_status hv_squares_set_pattern(hv_problem *problem, const int64_t *row_start,
                                        const int64_t *column, hv_error *error);

/* Robust losses. They make f = scale^2 / 2 times the sum of rho(z[i]), for z = (r / scale)^2. */

/* `name` is "linear" (the default), "soft_l1", "huber", "cauchy" or "arctan". */
HV_API hv_status hv_squares_set_loss(hv_problem *problem, const char *name, double scale,
                                     hv_error *error);

/* Writes 3 m numbers: rho at each z[i], then its first derivatives, then its second. */
typedef hv_status (*hv_robust_loss_fn)(void *user, const double *z, double *rho);

HV_API hv_status hv_squares_set_loss_function(hv_problem *problem, hv_robust_loss_fn loss,
                                              double scale, hv_error *error);

/* What is known at a point. */

typedef struct {
    const double *residuals;
    const double *weights;  /* rho' + 2 z rho'', so that J' diag(weights) J resembles the Hessian */
    const double *jacobian; /* its entries; NULL if it is known only by products */
    const int64_t *row_start; /* NULL if those are all m x n, by rows */
    const int64_t *column;
} hv_squares_point;

/* For after a solve, or for its hv_iteration_fn. What that solve has just computed at x is not
 * computed again. The result is valid until the problem is next used. */
HV_API const hv_squares_point *hv_squares_evaluate(hv_problem *problem, const double *x,
                                                   hv_error *error);

/* Those calls of `residuals` so far, one in progress included, that went into differences for J. */
HV_API int64_t hv_squares_difference_calls(const hv_problem *problem);

#endif
