/* Newton's method regularised by the gradient, for convex problems: (2.10) and (6.1) of He, Jiang,
 * Zhang, Ge, Jiang and Ye, "Homogeneous Second-Order Descent Framework".
 *
 *     (H + sigma sqrt(|g|) I) d = -g
 *
 * A fixed weight sigma goes with a backtracking search, as in section 6.2. An adaptive one follows
 * a ratio test on the quadratic model, and so needs no Lipschitz constant.
 *
 * Departures:
 * - Where the shifted matrix is not positive definite, -lambda_min is added to the shift, so that
 *   the step still leads downhill.
 * - The paper's residual is min(1e-4, zeta |g|), with a zeta of 1e3 that d = 0 would meet as soon
 *   as |g| < 1e-4. It is read as 1e-3. */
#include "lib/base/error.h"
#include "lib/step/delta.h"
#include "solvers/method.h"
#include "solvers/run/search.h"

#include <math.h>

static const double PAPER_RESIDUAL = 1e-4;
static const double PAPER_FORCING = 1e-3;
static const double SUFFICIENT_DECREASE = 1e-4;
static const double USUAL_LEAST_SIGMA = 1e-12;
static const double EIGENVALUE_ACCURACY = 1e-8;
static const double SHIFT_TOLERANCE = 1e-10; /* of the search on delta */

typedef struct {
    hv_backend_kind backend;
    hv_search_kind search;
    bool adapt_sigma;
    double sigma, sigma_min;
    double eta1, eta2;
    double shrink, expand;

    double shift;
} regularized_newton;

#define OPTION(...) HV_OPTION(regularized_newton, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    HV_BACKEND_OPTION(regularized_newton, "krylov"),
    HV_SEARCH_OPTION(regularized_newton),
    OPTION(adapt_sigma, HV_SWITCH, "off|on", "on", "off",
           "let sigma follow a ratio test; otherwise a poor step is shortened"),
    OPTION(sigma, HV_REAL, "(0, inf)", "1e-2", "1e-4", "the first or fixed weight on sqrt(|g|)"),
    HV_LEAST_WEIGHT_OPTION(regularized_newton, sigma_min, NULL),
    OPTION(eta1, HV_REAL, "(0, 1)", "1e-4", NULL, "accept a step from this ratio up"),
    OPTION(eta2, HV_REAL, "(0, 1)", "0.75", NULL, "lower the weight from this ratio up"),
    OPTION(shrink, HV_REAL, "(0, 1]", "0.25", NULL, "the factor on sigma after a very good step"),
    OPTION(expand, HV_REAL, "(1, inf)", "8", NULL, "the factor on sigma after a refusal"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    const regularized_newton *self = context;
    HV_TRY(hv_run_check_thresholds(run, self->eta1, self->eta2));
    return hv_run_use_backend(run, self->backend);
}

/* Solves with step->shift, if the shifted matrix is positive definite. */
static hv_status solve_shifted(const regularized_newton *self, hv_quadratic *model, hv_step *step,
                               bool *definite)
{
    const double shift = step->shift;
    if (self->search == HV_SEARCH_SHIFT)
        return hv_quadratic_solve(model, shift, definite);
    /* Theorem 2.3. The shift is above -delta, so from here it falls to its aim. */
    hv_delta_search search = {HV_AIM_AT_SHIFT, shift * (1 - SHIFT_TOLERANCE),
                              shift * (1 + SHIFT_TOLERANCE), -shift};
    HV_TRY(hv_delta_rule(&search, model, step));
    *definite = !step->hard_case;
    step->hard_case = false;
    return HV_OK;
}

static hv_status regularize(void *context, hv_quadratic *model, hv_step *step)
{
    const regularized_newton *self = context;
    bool definite = false;
    step->shift = self->shift;
    HV_TRY(solve_shifted(self, model, step, &definite));
    if (definite)
        return HV_OK;
    HV_TRY(hv_quadratic_leftmost(model, EIGENVALUE_ACCURACY));
    step->shift = self->shift - fmin(model->eigenvalue, 0);
    return hv_quadratic_solve_above(model, &step->shift);
}

static hv_status step(void *context, hv_run *run)
{
    regularized_newton *self = context;
    self->shift = self->sigma * sqrt(run->current.gradient_norm);
    HV_TRY(hv_run_solve(run, regularize, self,
                        hv_run_paper_inexactness(run, PAPER_RESIDUAL, PAPER_FORCING)));
    if (!self->adapt_sigma)
        return hv_backtrack(run,
                            (hv_backtracking){.first_length = 1,
                                              .shrink = 0.5,
                                              .linear = -SUFFICIENT_DECREASE * run->step.slope});
    double ratio = 0;
    HV_TRY(hv_run_judge(run, hv_model_decrease(&run->step, 1), self->eta1, &ratio));
    const double least = hv_run_least_weight(run, self->sigma_min, USUAL_LEAST_SIGMA, self->sigma);
    if (ratio < self->eta1)
        self->sigma *= self->expand;
    else if (ratio >= self->eta2)
        self->sigma = fmax(self->sigma * self->shrink, least);
    return HV_OK;
}

const hv_method hv_method_regularized_newton = {
    .info = {"regularized-newton", "for convex problems: Newton's step, shifted by sqrt(|g|)"},
    .options = OPTIONS,
    .size = sizeof(regularized_newton),
    .start = start,
    .step = step,
};
