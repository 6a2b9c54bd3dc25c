/* Homotopy HSODM, for convex problems: He, Jiang, Zhang, Ge, Jiang and Ye, "Homogeneous
 * Second-Order Descent Framework", Algorithms 4 and 5.
 *
 * It follows the minimisers of f(x) + mu |x - center|^2 / 2 as mu falls. With the gradient
 * phi = g + mu (x - center) of that function, a step is v / t, for the leftmost eigenvector of
 *
 *     [ H     phi ]
 *     [ phi'  -mu ],
 *
 * and each eigenvector starts the search for the next. Once |phi| is small, mu is lowered.
 *
 * Given the constant beta of (5.1), the schedule is the proved one. The paper starts at its centre,
 * the origin, so here the start is the centre. A step is halved where a wrong beta lets it fail.
 *
 * That schedule lowers mu very slowly. The practical one lowers it by a fixed factor under a looser
 * test, and takes the length of each step from a Wolfe search.
 *
 * The shift must be mu I, so a preconditioner is not used.
 *
 * Departures of the tuned preset, the first two on the practical schedule only:
 * - The residual of the eigenpair is held against |t| |phi|, which makes it a forcing term.
 * - The unit of length follows |x - center|. |v / t| <= 1, which is too short far from the centre.
 * - The warm start is rescaled, since successive steps differ more in length than in direction. */
#include "lib/base/error.h"
#include "lib/eigen/homogeneous.h"
#include "lib/vector.h"
#include "solvers/method.h"
#include "solvers/run/search.h"

#include <float.h>
#include <math.h>

/* The practical test: |phi| <= min(LOOSEST_CENTERING, CENTERING_PER_MU mu), or, whatever the scale
 * of x, |phi| <= SHARE_OF_PULL mu |x - center|. */
static const double LOOSEST_CENTERING = 0.5;
static const double CENTERING_PER_MU = 10;
static const double SHARE_OF_PULL = 0.1;

/* Section 6's tolerance on the eigenpair is min(PAPER_RESIDUAL, PAPER_FORCING |phi|). */
static const double PAPER_RESIDUAL = 1e-5;
static const double PAPER_FORCING = 1e-2;

static const double WOLFE_FLATNESS = 0.2;

/* |t| >= 1 / sqrt(2) on a convex function. On any other, this bounds the step. */
static const double LEAST_T = 0.01;

typedef struct {
    double concordance;
    double mu;
    double rho;
    enum { ORIGIN, START } center;
    enum { COLD, PREVIOUS, RESCALED } warm_start;

    bool proved, tuned;
    bool begun;
    double *center_point;
    double *offset; /* x - center */
    double *phi;
    double distance, phi_norm; /* their norms */
    bool has_pair;             /* `pair` is the last step's eigenpair */
    hv_eigenpair pair;
    double v_norm, v_curvature; /* |v| and v'Hv */
    hv_lanczos basis;
} homotopy;

#define OPTION(...) HV_OPTION(homotopy, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    OPTION(concordance, HV_REAL, "[0, 1e6]", "auto", NULL,
           "beta of (5.1), which selects the proved schedule; auto is the practical one"),
    OPTION(mu, HV_REAL, "(0, inf)", "0.1", NULL, "the practical schedule's first weight"),
    OPTION(rho, HV_REAL, "(0, 0.99]", "0.02", NULL, "the practical schedule's factor on mu"),
    OPTION(center, HV_CHOICE, "origin|start", "origin", NULL,
           "the point towards which the practical schedule pulls"),
    OPTION(warm_start, HV_CHOICE, "off|previous|rescaled", "rescaled", "previous",
           "start from [0; 1], from the last eigenvector, or from it with v at its best length"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    homotopy *self = context;
    self->proved = !isnan(self->concordance);
    self->tuned = !self->proved && run->settings.preset != HV_PAPER;
    self->basis.resources = &run->resources;
    self->center_point = HV_TAKE(&run->arena, double, run->n);
    self->offset = HV_TAKE(&run->arena, double, run->n);
    self->phi = HV_TAKE(&run->arena, double, run->n);
    self->pair.vector = HV_TAKE(&run->arena, double, run->n + 1);
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

static void release(void *context)
{
    hv_lanczos_release(&((homotopy *)context)->basis);
}

/* Line 1 of Algorithm 4. */
static void begin_path(homotopy *self, const hv_run *run)
{
    const double norm = run->current.gradient_norm;
    self->begun = true;
    if (self->proved || self->center == START)
        hv_copy(run->n, run->current.x, self->center_point);
    if (self->proved)
        self->mu = fmin(2 * (self->concordance + 1) * (1 + norm * norm), DBL_MAX);
}

/* Line 3 of Algorithm 5: the largest |phi| of an approximate centre. */
static double centering_tolerance(const homotopy *self)
{
    if (self->proved)
        return self->mu / (1 + 3 * (self->concordance + 1));
    return fmax(fmin(LOOSEST_CENTERING, CENTERING_PER_MU * self->mu),
                SHARE_OF_PULL * self->mu * self->distance);
}

/* Line 4 of Algorithm 5. */
static double reduction(const homotopy *self)
{
    if (!self->proved)
        return self->rho;
    return 1 - fmax(1 / (1 + 3 * (self->concordance + 1) * (1 + self->distance)), DBL_EPSILON);
}

/* How many reductions in a row the centre x is sure to call for. The proved ones can be millions.
 * At a lower weight m, |phi| is at most (mu - m) distance more, and its tolerance is share m. */
static double sure_reductions(const homotopy *self)
{
    if (!self->proved || !isfinite(self->phi_norm))
        return 1;
    const double share = centering_tolerance(self) / self->mu;
    const double lowest = (self->phi_norm / self->mu + self->distance) / (share + self->distance);
    return fmax(floor(log(fmax(lowest, DBL_MIN)) / log(reduction(self))), 1);
}

/* Lines 2 to 6 of Algorithm 4: lowers mu until x is no centre for it. */
static hv_status lower_mu(homotopy *self, hv_run *run)
{
    hv_add(run->n, run->current.x, -1, self->center_point, self->offset);
    self->distance = hv_norm(run->n, self->offset);
    for (;;) {
        hv_add(run->n, run->current.g, self->mu, self->offset, self->phi);
        self->phi_norm = hv_norm(run->n, self->phi);
        const bool off_center =
            isfinite(self->phi_norm) && self->phi_norm > centering_tolerance(self);
        if (off_center || self->mu < DBL_MIN)
            return HV_OK;
        self->mu *= pow(reduction(self), sure_reductions(self));
        HV_TRY(hv_run_check_limits(run));
    }
}

static hv_eigen_tolerance eigen_tolerance(const homotopy *self, const hv_run *run, double unit)
{
    if (!self->tuned && isnan(run->settings.forcing))
        return (hv_eigen_tolerance){fmin(PAPER_RESIDUAL, PAPER_FORCING * self->phi_norm)};
    const hv_inexactness allowed = hv_run_inexactness(run);
    /* The next phi is about the residual, and need only pass the centering test. */
    const double enough =
        isnan(run->settings.forcing) ? fmax(allowed.enough, centering_tolerance(self) / 2) : 0;
    const double residual =
        fmax(allowed.forcing * self->phi_norm, fmin(enough, self->phi_norm / 2));
    return (hv_eigen_tolerance){residual / unit, allowed.slack, true};
}

/* The rescaled start is the Newton step along the last v, with the curvature seen there. */
static void choose_start(homotopy *self, int64_t n, double unit)
{
    double *v = self->pair.vector;
    if (self->has_pair && self->warm_start == PREVIOUS)
        return;
    double scale = 0;
    if (self->has_pair && self->warm_start == RESCALED)
        scale = -hv_dot(n, self->phi, v) / unit /
                (self->v_curvature + self->mu * self->v_norm * self->v_norm);
    if (scale != 0 && fabs(scale) * self->v_norm <= 1)
        hv_scale(n, scale, v, v);
    else
        hv_zero(n, v);
    v[n] = 1;
}

/* (5.6): sets run->step to unit v / t, downhill for phi. It is zero if max_inner left v so. */
static hv_status solve_model(homotopy *self, hv_run *run)
{
    const int64_t n = run->n;
    const double unit = self->tuned ? fmax(2 * self->distance, 1) : 1;
    const hv_operator *given = NULL;
    HV_TRY(hv_run_hessian(run, &given));
    hv_operator hessian = *given;
    hessian.precondition = NULL;
    hv_homogeneous model = {&hessian, self->phi, unit, -self->mu};
    const hv_operator matrix = hv_homogeneous_operator(&model);
    hv_eigenpair *pair = &self->pair;
    choose_start(self, n, unit);
    self->has_pair = false;
    HV_TRY(hv_leftmost(&self->basis, &matrix, eigen_tolerance(self, run, unit), pair));
    self->has_pair = true;

    /* H v = value v - t phi / unit gives the curvature. */
    const double t = pair->vector[n];
    const double along = hv_dot(n, self->phi, pair->vector);
    self->v_norm = hv_norm(n, pair->vector);
    self->v_curvature = pair->value * self->v_norm * self->v_norm - t * along / unit;
    hv_copy(n, pair->vector, run->step.d);
    run->step = (hv_step){.d = run->step.d,
                          .kind = HV_KRYLOV_STEP,
                          .shift = -pair->value,
                          .norm = self->v_norm,
                          .slope = hv_dot(n, run->current.g, pair->vector),
                          .curvature = self->v_curvature};
    hv_step_scale(n, copysign(unit / fmax(fabs(t), LEAST_T), -along), &run->step);
    return HV_OK;
}

static hv_status step(void *context, hv_run *run)
{
    homotopy *self = context;
    if (!self->begun)
        begin_path(self, run);
    HV_TRY(lower_mu(self, run));
    HV_TRY(solve_model(self, run));

    /* The slope and curvature of mu |x - center|^2 / 2 along the step. */
    const double slope = self->mu * hv_dot(run->n, self->offset, run->step.d);
    const double curvature = self->mu * run->step.norm * run->step.norm;
    if (!(run->step.slope + slope < 0))
        return hv_gradient_step(run);
    if (!self->proved)
        return hv_wolfe_search(run, (hv_wolfe){WOLFE_FLATNESS, slope, curvature});
    return hv_backtrack(run, (hv_backtracking){.first_length = 1,
                                               .shrink = 0.5,
                                               .linear = slope - hv_run_noise(run),
                                               .quadratic = curvature / 2});
}

const hv_method hv_method_hsodm_homotopy = {
    .info = {"hsodm-homotopy",
             "for convex problems: homogeneous steps along the path of a vanishing penalty"},
    .options = OPTIONS,
    .size = sizeof(homotopy),
    .start = start,
    .step = step,
    .release = release,
};
