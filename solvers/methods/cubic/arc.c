/* Adaptive regularisation with cubics: Algorithms 4 and 2 of Jiang, Zhou and Zhou, "Cubic
 * regularization methods with second-order complexity guarantee based on a new subproblem
 * reformulation". Algorithm 4 is the method of Cartis, Gould and Toint with a choice of solver.
 *
 * The step minimises m(d) = g'd + d'Hd / 2 + sigma |d|^3 / 3, and so solves
 * (H + sigma |d| I) d = -g. It is found from that secular equation on a back end, or by the convex
 * reformulation. The ratio of the decrease in f to -m(d) accepts it or not, and moves sigma.
 *
 * Departures, beside those of reformulation.h:
 * - Line 20 of Algorithm 2 accepts every step at an indefinite H, even one that raises f. Its proof
 *   uses the ratio test at each accepted step, and so that test is always made.
 * - Algorithm 2 has L in its tolerance. Where `lipschitz` is not given, 2 sigma stands for it.
 * Departures of the tuned preset:
 * - The secular equation, which needs no eigenpair of H and fewer products.
 * - sigma is fitted to the value at a refused step. Doubling changes the step very little while
 *   sigma |d| is far below the curvature. */
#include "lib/base/error.h"
#include "lib/step/secular.h"
#include "solvers/method.h"
#include "solvers/methods/cubic/reformulation.h"

#include <float.h>
#include <math.h>

/* preset=paper ends a subproblem at |grad m| <= min(this, sqrt |g|) |g|. The paper gives no rule;
 * docs/methods/arc.md says where this and the other constants come from. */
static const double CLASSIC_FORCING = 1e-4;

/* The fitted sigma shortens a refused step to between these shares of its length. */
static const double LONGEST_RETRY = 0.5;
static const double SHORTEST_RETRY = 0.1;

static const double USUAL_LEAST_SIGMA = 1e-30;

typedef struct {
    enum { PRACTICAL, PROVED } algorithm;
    enum { AUTOMATIC, SECULAR, UNCONSTRAINED, CONSTRAINED } subproblem;
    hv_backend_kind backend;
    hv_descent_method inner;
    bool fit_sigma;
    double sigma, sigma_min;
    double eta1, eta2;
    double shrink, expand, gamma;
    double search_tol;
    double epsilon1, epsilon2;
    double lipschitz;

    hv_reformulation reformulation;
} arc;

#define OPTION(...) HV_OPTION(arc, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    OPTION(algorithm, HV_CHOICE, "practical|proved", "practical", NULL,
           "Algorithm 4, or Algorithm 2, which finds an eigenpair at every iterate"),
    OPTION(subproblem, HV_CHOICE, "auto|secular|unconstrained|constrained", "auto", NULL,
           "the secular equation on the back end, or a convex reformulation; auto is secular, but "
           "unconstrained for Algorithm 2 and for preset=paper with backend=krylov"),
    HV_BACKEND_OPTION(arc, "krylov"),
    HV_INNER_OPTION(arc),
    OPTION(fit_sigma, HV_SWITCH, "off|on", "on", "off",
           "fit Algorithm 4's sigma to the values seen; off is Cartis, Gould and Toint's rule"),
    OPTION(sigma, HV_REAL, "(0, inf)", "1", NULL, "the first weight of the cubic term"),
    HV_LEAST_WEIGHT_OPTION(arc, sigma_min, "2.2e-16"),
    OPTION(eta1, HV_REAL, "(0, 1)", "1e-4", "0.1", "accept a step from this ratio up"),
    OPTION(eta2, HV_REAL, "(0, 1)", "0.75", "0.9", "lower sigma above this ratio"),
    OPTION(shrink, HV_REAL, "(0, 1]", "0.2", NULL,
           "the factor on sigma after a very good step, with fit_sigma=on"),
    OPTION(expand, HV_REAL, "(1, inf)", "2", NULL, "the least factor on sigma after a refusal"),
    OPTION(gamma, HV_REAL, "(1, 2)", "1.9", NULL, "the factor on sigma, both ways, in Algorithm 2"),
    OPTION(search_tol, HV_REAL, "(0, 1)", "0.01", "1e-8",
           "the relative error allowed in shift = sigma |d|"),
    OPTION(epsilon1, HV_REAL, "[0, inf]", "0.01", NULL,
           "reformulate only where |g| <= epsilon1 max(f, 1)"),
    OPTION(epsilon2, HV_REAL, "(0, inf)", "1e-4", NULL,
           "reformulate only where an eigenvalue is below minus this"),
    OPTION(lipschitz, HV_REAL, "(0, inf)", "auto", NULL,
           "the Hessian's Lipschitz constant in Algorithm 2's tolerance; auto is 2 sigma"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    arc *self = context;
    HV_TRY(hv_run_check_thresholds(run, self->eta1, self->eta2));
    const bool paper = run->settings.preset == HV_PAPER && self->backend == HV_KRYLOV;
    if (self->subproblem == AUTOMATIC)
        self->subproblem = paper || self->algorithm == PROVED ? UNCONSTRAINED : SECULAR;
    if (self->algorithm == PROVED && self->subproblem != UNCONSTRAINED)
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "algorithm=proved solves the unconstrained reformulation; leave subproblem "
                       "out, or set algorithm=practical");
    if (self->subproblem == SECULAR)
        return hv_run_use_backend(run, self->backend);
    if (self->backend == HV_FACTOR)
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "the convex reformulation uses no factors; leave backend out, or set "
                       "subproblem=secular and algorithm=practical");
    self->reformulation = (hv_reformulation){.inner = self->inner,
                                             .constrained = self->subproblem == CONSTRAINED,
                                             .epsilon1 = self->epsilon1,
                                             .epsilon2 = self->epsilon2};
    return hv_reformulation_start(&self->reformulation, run);
}

static void release(void *context)
{
    hv_reformulation_release(&((arc *)context)->reformulation);
}

static hv_inexactness inexactness(const hv_run *run)
{
    if (run->settings.preset == HV_TUNED || !isnan(run->settings.forcing))
        return hv_run_inexactness(run);
    return (hv_inexactness){.forcing = fmin(CLASSIC_FORCING, sqrt(run->current.gradient_norm))};
}

static hv_status solve_subproblem(arc *self, hv_run *run)
{
    if (self->algorithm == PROVED)
        return hv_proved_step(&self->reformulation, run, self->sigma,
                              isnan(self->lipschitz) ? 2 * self->sigma : self->lipschitz);
    if (self->subproblem != SECULAR)
        return hv_practical_step(&self->reformulation, run, self->sigma, inexactness(run));
    hv_secular equation = hv_cubic_equation(self->sigma, self->search_tol);
    return hv_run_solve(run, hv_secular_rule, &equation, inexactness(run));
}

/* The sigma with which the model is least, along d, at length * d. */
static double sigma_for_length(const hv_step *step, double length)
{
    return -(step->slope / length + step->curvature) / length / pow(step->norm, 3);
}

/* The sigma with which the model would have given the decrease seen, within bounds. */
static double fitted_sigma(const hv_step *step, double decrease)
{
    const double exact = 3 * (hv_model_decrease(step, 1) - decrease) / pow(step->norm, 3);
    return fmin(fmax(exact, sigma_for_length(step, LONGEST_RETRY)),
                sigma_for_length(step, SHORTEST_RETRY));
}

/* Lines 21 and 23 of Algorithm 2, or line 10 of Algorithm 4. */
static double next_sigma(const arc *self, const hv_run *run, double ratio, double gradient_norm)
{
    const double sigma = self->sigma;
    if (self->algorithm == PROVED)
        return ratio >= self->eta1 ? sigma / self->gamma : sigma * self->gamma;
    if (ratio < self->eta1) {
        const double decrease = ratio * hv_cubic_decrease(&run->step, sigma);
        return fmax(self->expand * sigma, self->fit_sigma ? fitted_sigma(&run->step, decrease) : 0);
    }
    if (ratio <= self->eta2)
        return sigma;
    if (!self->fit_sigma)
        return fmin(sigma, gradient_norm);
    return sigma * fmin(self->shrink, pow(run->current.length, -2));
}

static hv_status judge(arc *self, hv_run *run)
{
    const double gradient_norm = run->current.gradient_norm;
    double ratio = 0;
    HV_TRY(hv_run_judge(run, hv_cubic_decrease(&run->step, self->sigma), self->eta1, &ratio));
    const double least = hv_run_least_weight(run, self->sigma_min, USUAL_LEAST_SIGMA, self->sigma);
    self->sigma = fmin(fmax(next_sigma(self, run, ratio, gradient_norm), least), DBL_MAX);
    return HV_OK;
}

static hv_status step(void *context, hv_run *run)
{
    HV_TRY(solve_subproblem(context, run));
    return judge(context, run);
}

static hv_status leave_saddle(void *context, hv_run *run, const hv_step *direction)
{
    hv_curvature_step(run, direction, ((arc *)context)->sigma);
    return judge(context, run);
}

const hv_method hv_method_arc = {
    .info = {"arc", "cubic regularisation with a weight that follows the model's success"},
    .options = OPTIONS,
    .size = sizeof(arc),
    .start = start,
    .step = step,
    .leave_saddle = leave_saddle,
    .release = release,
};
