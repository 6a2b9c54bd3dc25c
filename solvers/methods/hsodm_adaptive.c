/* Adaptive HSODM: He, Jiang, Zhang, Ge, Jiang and Ye, "Homogeneous Second-Order Descent
 * Framework", Algorithms 2 and 3.
 *
 * With (-shift, [v; t]) the leftmost eigenpair of [H phi; phi' delta], the step d = v / t minimises
 *
 *     m(d) = phi'd + d'Hd / 2 + sigma |d|^3 / 3,     sigma = shift / |d|, the paper's sqrt(h).
 *
 * A search on delta puts sigma in an interval, and a ratio test moves the interval. phi is g,
 * except in the hard case, where a multiple of the leftmost eigenvector of H is added to it.
 *
 * Departures under every preset:
 * - t = 0 calls for Algorithm 3 only if no lower delta reaches the interval.
 * - A Lanczos basis from g is blind to the hard case, so Algorithm 3 also takes the direction that
 *   the driver finds at a saddle.
 * Departures of the tuned preset:
 * - The Krylov residual follows the driver's forcing term.
 * - Only the low end of each interval is used; otherwise sigma need never fall.
 * - sigma also follows what the trial showed: it falls further after a step that the driver has
 *   lengthened, and rises further after one that failed badly. */
#include "lib/base/error.h"
#include "lib/step/delta.h"
#include "lib/vector.h"
#include "solvers/method.h"

#include <math.h>

/* Section 6's tolerance on the eigenpair is min(PAPER_RESIDUAL, PAPER_FORCING |g|). The step's
 * residual, which is larger by 1 / |t|, is held to it. */
static const double PAPER_RESIDUAL = 1e-5;
static const double PAPER_FORCING = 1e-2;

/* varsigma / sigma. By (4.43) a step passes once sigma / 3 > Lipschitz constant / 2 + varsigma. */
static const double VARSIGMA_PER_SIGMA = 0.1;

/* A residual above this share of the perturbation could hide it. */
static const double SHARE_OF_PERTURBATION = 0.1;

static const double LARGEST_RISE = 100;
static const double USUAL_LEAST_SIGMA = 1e-16;
static const double LARGEST_SIGMA = 1e150;

typedef struct {
    hv_backend_kind backend;
    double delta;
    double sigma_min;
    double eta1, eta2;
    double gamma1, gamma2, gamma3, gamma4;
    double width;
    double search_tol;
    double varsigma;

    hv_delta_search search;
    double sigma; /* of the last step tried */
    double *phi;
    bool hard_case;   /* at run->current */
    hv_step leftmost; /* its eigenvector */
} adaptive;

#define OPTION(...) HV_OPTION(adaptive, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    HV_BACKEND_OPTION(adaptive, "krylov"),
    OPTION(delta, HV_REAL, "(-inf, inf)", "0", NULL, "the corner of the first step's matrix"),
    HV_LEAST_WEIGHT_OPTION(adaptive, sigma_min, "1e-16"),
    OPTION(eta1, HV_REAL, "(0, 1)", "1e-4", "0.1", "accept a step from this ratio up"),
    OPTION(eta2, HV_REAL, "(0, 1)", "0.75", "0.9", "lower sigma above this ratio"),
    OPTION(gamma1, HV_REAL, "(1, inf)", "2", NULL, "after a fair step, sigma may fall by this"),
    OPTION(gamma2, HV_REAL, "(1, inf)", "3", "2", "after a refusal, sigma rises by this or more"),
    OPTION(gamma3, HV_REAL, "(1, inf)", "6", "4", "after a refusal, sigma rises by this or less"),
    OPTION(gamma4, HV_REAL, "(0, 1]", "0.1", NULL,
           "after a very good step, sigma may fall to this share"),
    OPTION(width, HV_REAL, "[1, inf]", "2", "inf",
           "cut each interval for sigma to this multiple of its low end"),
    OPTION(search_tol, HV_REAL, "(0, 1)", "0.01", NULL,
           "the share by which sigma may pass the high end of its interval"),
    OPTION(varsigma, HV_REAL, "(0, inf)", "auto", NULL,
           "the hard case moves g by at most varsigma |step|^2; auto is sigma / 10"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    adaptive *self = context;
    HV_TRY(hv_run_check_thresholds(run, self->eta1, self->eta2));
    if (self->gamma2 > self->gamma3)
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "gamma2 is %g and gamma3 is %g; make gamma2 the smaller", self->gamma2,
                       self->gamma3);
    const double least = isnan(self->sigma_min) ? USUAL_LEAST_SIGMA : self->sigma_min;
    self->search = (hv_delta_search){HV_AIM_AT_WEIGHT, least, INFINITY, self->delta};
    self->sigma = 1;
    self->phi = HV_TAKE(&run->arena, double, run->n);
    self->leftmost.d = HV_TAKE(&run->arena, double, run->n);
    return run->arena.failed ? HV_ERROR_MEMORY : hv_run_use_backend(run, self->backend);
}

/* I_h = [low sigma, high sigma], within the tolerance. */
static void set_interval(adaptive *self, const hv_run *run, double low, double high)
{
    hv_delta_search *search = &self->search;
    const double least = hv_run_least_weight(run, self->sigma_min, USUAL_LEAST_SIGMA, self->sigma);
    search->low = fmin(fmax(low * self->sigma, least), LARGEST_SIGMA);
    search->high = fmax(search->low, fmin(high * self->sigma, self->width * search->low)) *
                   (1 + self->search_tol);
}

/* The factor on sigma with which the model would have foreseen a refused step's value. */
static double fitted_rise(const hv_step *step, double predicted, double ratio)
{
    return 1 + 3 * (1 - ratio) * predicted / (step->shift * step->norm * step->norm);
}

/* Lines 17 to 24 of Algorithm 2. */
static hv_status test_ratio(adaptive *self, hv_run *run)
{
    const hv_step *step = &run->step;
    /* -m(d), since phi'd = -d'Hd - shift |d|^2 */
    const double predicted = step->curvature / 2 + 2 * step->shift * step->norm * step->norm / 3;
    self->sigma = fmin(fmax(step->shift / step->norm, self->search.low), self->search.high);
    double ratio = 0;
    HV_TRY(hv_run_judge(run, predicted, self->eta1, &ratio));
    if (ratio > self->eta2) {
        set_interval(self, run, self->gamma4 / run->current.length, 1);
    } else if (ratio >= self->eta1) {
        set_interval(self, run, 1 / self->gamma1, self->gamma2);
    } else {
        double rise = self->gamma2;
        if (run->settings.preset != HV_PAPER)
            rise = fmax(rise, fmin(fitted_rise(step, predicted, ratio), LARGEST_RISE));
        set_interval(self, run, rise, rise * self->gamma3 / self->gamma2);
    }
    return HV_OK;
}

/* One round of Algorithm 3, for a leftmost eigenvector v of any length with g'v <= 0. The sign of
 * the perturbation is that of (D.33), so that it cannot cancel g's own part along v. */
static hv_status perturb(void *context, hv_run *run, const hv_step *v)
{
    adaptive *self = context;
    const double eigenvalue = v->curvature / v->norm / v->norm;
    const double varsigma =
        isnan(self->varsigma) ? VARSIGMA_PER_SIGMA * self->sigma : self->varsigma;
    const double least_length = eigenvalue / (self->gamma3 * self->sigma);
    const double size = varsigma * least_length * least_length;
    const hv_operator *hessian = NULL;
    double v_norm = 0;
    HV_TRY(hv_run_hessian(run, &hessian));
    HV_TRY(hv_run_dual_norm(run, v->d, self->phi, &v_norm));
    hv_add(run->n, run->current.g, -size / v_norm, v->d, self->phi);
    set_interval(self, run, self->gamma2, self->gamma3);

    const hv_inexactness inexactness = {.slack = hv_run_inexactness(run).slack,
                                        .enough = SHARE_OF_PERTURBATION * size};
    HV_TRY(run->backend->prepare(run->backend, hessian, self->phi));
    HV_TRY(
        run->backend->solve(run->backend, hv_delta_rule, &self->search, inexactness, &run->step));
    run->step.kind = HV_CURVATURE_STEP;
    run->step.slope = hv_dot(run->n, run->current.g, run->step.d);
    return test_ratio(self, run);
}

/* Lines 4 to 16 of Algorithm 2. The hard case yields the eigenvector, as long as the step would
 * be, so that the back end judges its residual as it would the step's. */
static hv_status search_delta(void *search, hv_quadratic *model, hv_step *step)
{
    HV_TRY(hv_delta_rule(search, model, step));
    if (step->hard_case)
        hv_scale(model->n, hv_norm(model->n, model->y), model->eigenvector, model->y);
    return HV_OK;
}

static hv_status step(void *context, hv_run *run)
{
    adaptive *self = context;
    if (run->moved || !self->hard_case) {
        HV_TRY(hv_run_solve(run, search_delta, &self->search,
                            hv_run_paper_inexactness(run, PAPER_RESIDUAL, PAPER_FORCING)));
        self->hard_case = run->step.hard_case;
        if (!self->hard_case)
            return test_ratio(self, run);
        hv_step_copy(run->n, &run->step, &self->leftmost);
    }
    return perturb(self, run, &self->leftmost);
}

const hv_method hv_method_hsodm_adaptive = {
    .info = {"hsodm-adaptive", "the homogeneous model, with its corner set by a ratio test"},
    .options = OPTIONS,
    .size = sizeof(adaptive),
    .start = start,
    .step = step,
    .leave_saddle = perturb,
};
