/* AN2C: Gratton, Jerad and Toint, "Yet another fast variant of Newton's method for nonconvex
 * optimization", Algorithms 2.1 to 2.3, 4.1 and 5.1.
 *
 * With mu = sqrt(sigma |g|), and (lambda, u) the leftmost eigenpair of H on the subspace:
 *
 *     (H + sqrt(kappa_a) mu I) s = -g        in an2cer, if that is definite and s is short;
 *     (H + (mu + [-lambda]+) I) s = -g       if lambda > -kappa_c mu;
 *     s = theta kappa_c (mu / sigma) u       otherwise.
 *
 * A ratio test accepts s and updates sigma. The subspace is the whole space in an2ce and an2cer,
 * and a Krylov space in an2cku and an2ckyu, where a preconditioner stands in for I.
 *
 * Departures under every preset:
 * - Systems are solved by Cholesky factors, as in section 6.1. So (2.7) becomes a test of
 *   definiteness, and (2.10) and (2.12) hold with no residual.
 * - The Lanczos basis is kept after a refused step: its products are paid for.
 * - The vector of (4.4) comes from the driver's randomised oracle, which stops at the first
 *   direction of enough negative curvature.
 * Departures of the tuned preset:
 * - sigma follows the step that was tried; see fit_sigma.
 * - A Krylov space also stops growing at the driver's forcing term. Where mu is far below the
 *   curvature, (5.6) with a small kappa_b asks for more digits than the step can use. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/method.h"

#include <float.h>
#include <math.h>

static const double EIGEN_ACCURACY = 1e-4;
static const double USUAL_LEAST_SIGMA = 1e-30;

typedef enum { AN2CE, AN2CER, AN2CKU, AN2CKYU } an2c_variant;

typedef struct {
    double sigma, sigma_min;
    double eta1, eta2;
    double gamma1, gamma2;
    bool fit_sigma;
    double kappa_c, theta;
    double kappa_a, kappa_theta, varsigma1;
    double kappa_b;

    an2c_variant variant;
    double gradient_norm;
    bool convex;   /* H is known to have no negative eigenvalue at this iterate */
    double weight; /* the last step's regularisation was sqrt(weight) mu */
} an2c;

#define OPTION(...) HV_OPTION(an2c, __VA_ARGS__)

#define SIGMA_OPTIONS                                                                              \
    OPTION(sigma, HV_REAL, "(0, inf)", "1", NULL, "the first weight of the regularisation"),       \
        HV_LEAST_WEIGHT_OPTION(an2c, sigma_min, "1e-8"),                                           \
        OPTION(eta1, HV_REAL, "(0, 1)", "1e-4", NULL, "accept a step from this ratio up"),         \
        OPTION(eta2, HV_REAL, "(0, 1)", "0.75", "0.95", "lower sigma from this ratio up"),         \
        OPTION(gamma1, HV_REAL, "(0, 1)", "0.1", "0.5", "sigma's factor after a very good step"),  \
        OPTION(gamma2, HV_REAL, "(1, inf)", "10", NULL, "sigma's factor after a refused step"),    \
        OPTION(fit_sigma, HV_SWITCH, "off|on", "on", "off",                                        \
               "move sigma further where the step that was tried calls for it")

#define CURVATURE_OPTIONS(default_kappa_c, default_theta)                                          \
    OPTION(kappa_c, HV_REAL, "(0, inf)", default_kappa_c, NULL,                                    \
           "follow an eigenvalue below -kappa_c sqrt(sigma |g|)"),                                 \
        OPTION(theta, HV_REAL, "(0, 1]", default_theta, NULL,                                      \
               "the share of that eigenvalue which a curvature step must have")

static const hv_option EXACT_OPTIONS[] = {SIGMA_OPTIONS, CURVATURE_OPTIONS("1000", "1"), {{0}}};

static const hv_option REG_STEP_OPTIONS[] = {
    SIGMA_OPTIONS,
    CURVATURE_OPTIONS("1000", "1"),
    OPTION(kappa_a, HV_REAL, "[1, inf)", "100", NULL,
           "first try the shift sqrt(kappa_a sigma |g|)"),
    OPTION(kappa_theta, HV_REAL, "(0, inf)", "1", NULL,
           "the first try may be (1 + kappa_theta) / varsigma1 times |g| / shift long"),
    OPTION(varsigma1, HV_REAL, "(0, 1)", "0.5", NULL, "the divisor in that bound"),
    {{0}},
};

static const hv_option KRYLOV_OPTIONS[] = {
    SIGMA_OPTIONS,
    CURVATURE_OPTIONS("3", "0.5"),
    OPTION(kappa_b, HV_REAL, "[1, inf)", "1.05", "50",
           "grow the basis until |Hs + g| is within this factor of its projection"),
    {{0}},
};

static double regularization(const an2c *self)
{
    return sqrt(self->sigma) * sqrt(self->gradient_norm);
}

/* Algorithm 2.2. */
static hv_status reg_step(const an2c *self, hv_quadratic *model, hv_step *step, bool *defined)
{
    step->shift = sqrt(self->kappa_a) * regularization(self);
    HV_TRY(hv_quadratic_solve(model, step->shift, defined));
    const double longest =
        (1 + self->kappa_theta) / self->varsigma1 * self->gradient_norm / step->shift;
    *defined = *defined && hv_norm(model->n, model->y) <= longest;
    return HV_OK;
}

/* [-lambda_min]+. Positive pivots of the unshifted matrix spare the eigenvalue. */
static hv_status negative_curvature(an2c *self, hv_quadratic *model, double *amount)
{
    bool definite = self->convex;
    if (!definite && isnan(model->eigenvalue))
        HV_TRY(model->operations->factorize(model->matrix, 0, &definite));
    if (!definite)
        HV_TRY(hv_quadratic_leftmost(model, EIGEN_ACCURACY));
    *amount = definite ? 0 : fmax(-model->eigenvalue, 0);
    /* A Krylov space may yet grow into negative curvature. */
    if (self->variant == AN2CE || self->variant == AN2CER)
        self->convex = definite;
    return HV_OK;
}

/* AN2CKYU's vector (section 6.2): y plus the multiple of the eigenvector v that gives it the
 * curvature theta lambda. With w the part of y orthogonal to v, it is w + c v, where
 *
 *     c^2 = (w'Tw - theta lambda w'w) / ((theta - 1) lambda).
 *
 * Both parts point downhill. If w is lower than that already, so is y, which then stays. */
static void add_eigenvector(const an2c *self, hv_quadratic *model)
{
    const int64_t n = model->n;
    const double *v = model->eigenvector;
    const double lambda = model->eigenvalue;
    double *y = model->y;
    hv_scale(n, 1 / hv_norm(n, y), y, y);
    const double along = hv_dot(n, y, v);
    hv_axpy(n, -along, v, y);
    const double square = hv_dot(n, y, y);
    const double excess = hv_quadratic_curvature(model, y) - self->theta * lambda * square;
    if (self->theta == 1 || square <= DBL_EPSILON)
        hv_copy(n, v, y);
    else
        hv_axpy(n, excess > 0 ? sqrt(excess / ((self->theta - 1) * lambda)) : along, v, y);
}

/* Algorithm 2.3; on a Lanczos basis, Steps 2 and 4 of Algorithm 5.1. */
static hv_status newton_eigen_step(an2c *self, hv_quadratic *model, hv_step *step)
{
    const double mu = regularization(self);
    double negative = 0;
    HV_TRY(negative_curvature(self, model, &negative));
    step->shift = mu + negative;
    if (negative == 0 || negative < self->kappa_c * mu)
        return hv_quadratic_solve_above(model, &step->shift);

    if (self->variant == AN2CKYU) {
        HV_TRY(hv_quadratic_solve_above(model, &step->shift));
        add_eigenvector(self, model);
    } else {
        hv_copy(model->n, model->eigenvector, model->y);
    }
    const double length = self->theta * self->kappa_c * mu / self->sigma;
    hv_scale(model->n, length / hv_norm(model->n, model->y), model->y, model->y);
    step->kind = HV_CURVATURE_STEP;
    step->tolerance = INFINITY;
    return HV_OK;
}

/* Steps 3 and 4 of Algorithm 2.1. */
static hv_status choose_step(void *context, hv_quadratic *model, hv_step *step)
{
    an2c *self = context;
    bool defined = false;
    if (self->variant == AN2CER)
        HV_TRY(reg_step(self, model, step, &defined));
    self->weight = defined ? self->kappa_a : 1;
    return defined ? HV_OK : newton_eigen_step(self, model, step);
}

/* Since T y + |g| e_1 = -shift y, (5.6) bounds the residual by sqrt(kappa_b^2 - 1) shift |y|. */
static hv_inexactness global_quality(const an2c *self, const hv_run *run)
{
    hv_inexactness inexactness = hv_run_inexactness(run);
    if (run->settings.preset == HV_PAPER && isnan(run->settings.forcing))
        inexactness = (hv_inexactness){0};
    inexactness.slack = sqrt(fmax(self->kappa_b * self->kappa_b - 1, 0));
    return inexactness;
}

static void lower_sigma(an2c *self, const hv_run *run, double sigma)
{
    self->sigma =
        fmax(sigma, hv_run_least_weight(run, self->sigma_min, USUAL_LEAST_SIGMA, self->sigma));
}

/* Steps 5 and 6 of Algorithm 2.1. */
static hv_status judge(an2c *self, hv_run *run, double *ratio)
{
    HV_TRY(hv_run_judge(run, hv_model_decrease(&run->step, 1), self->eta1, ratio));
    if (*ratio < self->eta1)
        self->sigma *= self->gamma2;
    else if (*ratio >= self->eta2)
        lower_sigma(self, run, self->gamma1 * self->sigma);
    if (isinf(self->sigma))
        hv_progress_note_no_step(&run->progress);
    return HV_OK;
}

/* A regularisation far below the curvature along the step does not shorten it, so that (2.5) would
 * try almost the same step many times. After a refusal it is raised to that curvature, which about
 * halves the step. After a step that was lengthened, it is lowered by as much. */
static void fit_sigma(an2c *self, const hv_run *run, double ratio)
{
    const double curvature = -run->step.slope / run->step.norm / run->step.norm;
    const double sigma = curvature / self->gradient_norm * curvature / self->weight;
    if (ratio >= self->eta1)
        lower_sigma(self, run, self->sigma / pow(run->current.length, 2));
    else if (isfinite(sigma))
        self->sigma = fmax(self->sigma, sigma);
}

static hv_status step(void *context, hv_run *run)
{
    an2c *self = context;
    self->gradient_norm = run->current.gradient_norm;
    if (run->moved)
        self->convex = run->traits->convex;
    HV_TRY(hv_run_solve(run, choose_step, self, global_quality(self, run)));
    double ratio = 0;
    HV_TRY(judge(self, run, &ratio));
    if (self->fit_sigma)
        fit_sigma(self, run, ratio);
    return HV_OK;
}

/* Algorithm 4.1, (4.5): s = -(lambda / sigma) u. */
static hv_status leave_saddle(void *context, hv_run *run, const hv_step *direction)
{
    an2c *self = context;
    hv_step_copy(run->n, direction, &run->step);
    hv_step_scale(run->n, -direction->curvature / self->sigma, &run->step);
    double ratio = 0;
    return judge(self, run, &ratio);
}

static hv_status start(an2c *self, hv_run *run, an2c_variant variant, hv_backend_kind backend)
{
    HV_TRY(hv_run_check_thresholds(run, self->eta1, self->eta2));
    self->variant = variant;
    return hv_run_use_backend(run, backend);
}

#define METHOD(name, variant, backend, table, summary)                                             \
    static hv_status start_##name(void *self, hv_run *run)                                         \
    {                                                                                              \
        return start(self, run, variant, backend);                                                 \
    }                                                                                              \
    const hv_method hv_method_##name = {.info = {#name, summary},                                  \
                                        .options = (table),                                        \
                                        .size = sizeof(an2c),                                      \
                                        .start = start_##name,                                     \
                                        .step = step,                                              \
                                        .leave_saddle = leave_saddle};

METHOD(an2ce, AN2CE, HV_FACTOR, EXACT_OPTIONS,
       "Newton, shifted by sqrt(sigma |g|) and the lowest eigenvalue, by Cholesky factors")
METHOD(an2cer, AN2CER, HV_FACTOR, REG_STEP_OPTIONS,
       "an2ce that first tries a shift with no eigenvalue: mostly one factorisation a step")
METHOD(an2cku, AN2CKU, HV_KRYLOV, KRYLOV_OPTIONS,
       "an2ce on a Lanczos basis; it follows strong negative curvature along the eigenvector")
METHOD(an2ckyu, AN2CKYU, HV_KRYLOV, KRYLOV_OPTIONS,
       "an2cku whose curvature step keeps part of the Newton step")
