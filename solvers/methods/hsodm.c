/* HSODM: Zhang, Ge, He, Jiang, Jiang, Xue and Ye, "A Homogeneous Second-Order Descent Method for
 * Nonconvex Optimization", Algorithms 1 to 4.
 *
 * With (-shift, [v; t]) the leftmost eigenpair of [H g; g' -delta], the direction is
 *
 *     d = v / t             if |t| >= nu, and then (H + shift I) d = -g;
 *     d = sign(-g'v) v      otherwise.
 *
 * A small step, |d| < radius, is taken whole and sets delta = 0. Any other gets its length from
 * the fixed radius, from Algorithm 2, or from a Wolfe search as in section 6.1.
 *
 * Departures under every preset:
 * - A step that does not lower f is shortened, since the radius that the theory asks for needs a
 *   Lipschitz constant. A small step does not end the solve: only the driver's tests do.
 * - delta = 0 lasts only while the steps stay small.
 * - Algorithm 4 ends on a residual of e_k |t|. Its count J_m needs the unknown eigenvector.
 * - The proved skew would drown the random part of the start in rounding; see hv_skew_weight.
 * - A convex problem has no curvature for a random part to find, so it takes the plain start
 *   [0; 1]. That is Lanczos on H from g, which the Krylov back end does.
 * Departures of the tuned preset:
 * - delta shrinks with the gradient. A fixed one is a floor under the shift, and costs the fast
 *   local convergence wherever H has smaller eigenvalues.
 * - The residual of the eigenpair is held against |t| |g|, which makes it a forcing term.
 * - A small step gets the Wolfe search too, since |d| < radius may be far in the problem's units.
 * - The unit of length follows the steps taken. On a convex function |d| <= 1, so with a fixed
 *   unit a distant minimum is approached along little better than the gradient. */
#include "lib/base/error.h"
#include "lib/eigen/homogeneous.h"
#include "lib/step/secular.h"
#include "lib/vector.h"
#include "solvers/method.h"
#include "solvers/run/search.h"

#include <float.h>
#include <math.h>

static const double DELTA_PER_GRADIENT = 1e-2;
static const double WOLFE_FLATNESS = 0.2;
static const double SECULAR_ACCURACY = 1e-12;
static const double LEAST_SKEW = 1e-8; /* keeps the random part above rounding */
static const double UNIT_RANGE = 1e100;

typedef struct {
    enum { WOLFE, BACKTRACKING, FIXED_RADIUS } step_rule;
    enum { RELATIVE, ABSOLUTE, EXACT } eigen_accuracy;
    enum { SKEWED, PLAIN } eigen_start;
    hv_backend_kind backend;
    double delta;
    double nu;
    double radius;
    double gamma;
    double beta;
    bool rescale;

    bool after_small_step;
    double unit;
    double norm; /* U_H: that of H or of the homogenised matrix, as last seen */
    hv_eigenpair pair;
    hv_lanczos basis;
} hsodm;

#define OPTION(...) HV_OPTION(hsodm, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    OPTION(step_rule, HV_CHOICE, "wolfe|backtracking|radius", "wolfe", NULL,
           "a Wolfe search, Algorithm 2, or the fixed radius"),
    OPTION(eigen_accuracy, HV_CHOICE, "relative|absolute|exact", "relative", "absolute",
           "of the eigenpair: relative to the gradient, as in Algorithm 3, or as in Algorithm 1"),
    OPTION(eigen_start, HV_CHOICE, "skewed|plain", "skewed", NULL,
           "of Lanczos: Algorithm 4's, or [0; 1], which is blind to curvature orthogonal to g"),
    HV_BACKEND_OPTION(hsodm, "krylov"),
    OPTION(delta, HV_REAL, "[0, inf)", "auto", NULL,
           "minus the corner; auto is sqrt(epsilon), and shrinks with g in the tuned preset"),
    OPTION(nu, HV_REAL, "(0, 0.5)", "0.01", NULL, "below this |t| the direction is v itself"),
    OPTION(radius, HV_REAL, "(0, inf)", "1e-4", NULL,
           "Delta: the bound on a small step, and the fixed radius"),
    OPTION(gamma, HV_REAL, "(0, inf)", "1e-3", NULL,
           "backtracking asks for a decrease of gamma |step|^3 / 6"),
    OPTION(beta, HV_REAL, "(0, 1)", "0.5", NULL, "the factor by which a step is shortened"),
    OPTION(rescale, HV_SWITCH, "off|on", "on", "off",
           "let the unit of length follow the Wolfe search"),
    {{0}},
};

static hv_status start(void *context, hv_run *run)
{
    hsodm *self = context;
    self->unit = 1;
    self->basis.resources = &run->resources;
    if (run->traits->convex)
        self->eigen_start = PLAIN;
    const bool plain = self->eigen_start == PLAIN;
    if (self->backend == HV_FACTOR || (plain && run->settings.eigensolver == HV_LANCZOS))
        return hv_run_use_backend(run, self->backend);
    self->pair.vector = HV_TAKE(&run->arena, double, run->n + 1);
    return self->pair.vector ? HV_OK : HV_ERROR_MEMORY;
}

static void release(void *context)
{
    hv_lanczos_release(&((hsodm *)context)->basis);
}

/* A subproblem, and its answer: run->step along v, and |v / t| in units. */
typedef struct {
    double delta;
    hv_inexactness inexactness;
    double reach;
    double residual;
} subproblem;

typedef struct {
    hv_secular equation;
    double *norm;
} corner_rule;

static hv_status apply_corner_rule(void *context, hv_quadratic *model, hv_step *step)
{
    corner_rule *rule = context;
    *rule->norm = model->norm;
    return hv_secular_rule(&rule->equation, model, step);
}

/* The plain start and the factor back end: the eigenvalue is the root of a secular equation. */
static hv_status solve_by_backend(hsodm *self, hv_run *run, subproblem *sub)
{
    corner_rule rule = {hv_corner_equation(-sub->delta, self->unit, SECULAR_ACCURACY), &self->norm};
    HV_TRY(hv_run_solve(run, apply_corner_rule, &rule, sub->inexactness));
    sub->reach = run->step.hard_case ? INFINITY : run->step.norm / self->unit;
    sub->residual = run->step.residual / self->unit;
    return HV_OK;
}

/* |g|, measured with inverse(M). The first time it also takes |Hg| / |g| for the norm. */
static hv_status measure(hsodm *self, hv_run *run, const hv_operator *hessian, double *norm)
{
    HV_TRY(hv_run_dual_norm(run, run->current.g, run->step.d, norm));
    if (self->norm > 0)
        return HV_OK;
    double product_norm = 0;
    HV_TRY(hv_operator_apply(hessian, hessian->precondition ? run->step.d : run->current.g,
                             self->pair.vector));
    HV_TRY(hv_run_dual_norm(run, self->pair.vector, run->step.d, &product_norm));
    self->norm = product_norm / *norm;
    return HV_OK;
}

/* Algorithm 4. */
static hv_status solve_by_eigen_step(hsodm *self, hv_run *run, subproblem *sub)
{
    const int64_t n = run->n;
    hv_homogeneous model = {.gradient = run->current.g, .unit = self->unit, .corner = -sub->delta};
    double gradient_norm = 0;
    HV_TRY(hv_run_hessian(run, &model.hessian));
    HV_TRY(measure(self, run, model.hessian, &gradient_norm));
    const double forcing =
        fmax(sub->inexactness.forcing, sub->inexactness.enough / run->current.gradient_norm);
    const double border = gradient_norm / self->unit;
    const hv_eigen_tolerance tolerance = {forcing * border, sub->inexactness.slack, true};
    /* Algorithm 3's loose tolerance can pass the start itself, which must then be a small step. */
    const double finest = self->eigen_accuracy == ABSOLUTE
                              ? fmin(tolerance.absolute, run->stopping.epsilon)
                              : tolerance.absolute;
    const double weight = hv_skew_weight(fmax(finest, LEAST_SKEW * border), self->norm + border);

    hv_eigenpair *pair = &self->pair;
    const hv_operator matrix = hv_homogeneous_operator(&model);
    HV_TRY(hv_skewed_start(&model, self->eigen_start == SKEWED ? weight : 0, &run->resources.random,
                           pair->vector, run->step.d));
    HV_TRY(hv_leftmost(&self->basis, &matrix, tolerance, pair));
    self->norm = pair->norm;

    /* H v = value M v - t g / unit gives the curvature. */
    const double t = pair->vector[n];
    const double v_norm =
        model.hessian->precondition ? sqrt(fmax(1 - t * t, DBL_EPSILON)) : hv_norm(n, pair->vector);
    const double slope = hv_dot(n, run->current.g, pair->vector);
    hv_copy(n, pair->vector, run->step.d);
    run->step = (hv_step){.d = run->step.d,
                          .kind = HV_KRYLOV_STEP,
                          .shift = -pair->value,
                          .norm = v_norm,
                          .slope = slope,
                          .curvature = pair->value * v_norm * v_norm - t * slope / self->unit};
    sub->reach = v_norm / fabs(t);
    sub->residual = pair->residual;
    return HV_OK;
}

static hv_status solve_subproblem(hsodm *self, hv_run *run, subproblem *sub)
{
    return run->backend ? solve_by_backend(self, run, sub) : solve_by_eigen_step(self, run, sub);
}

/* The tuned delta stays far below the border |g| / unit. With a preconditioner the matrix has other
 * units than g, so the border is also taken in its norm. */
static hv_status limit_delta(const hsodm *self, hv_run *run, double *delta)
{
    const hv_operator *hessian = NULL;
    double norm = run->current.gradient_norm;
    HV_TRY(hv_run_hessian(run, &hessian));
    if (hessian->precondition && self->backend == HV_KRYLOV)
        HV_TRY(hv_run_dual_norm(run, run->current.g, run->step.d, &norm));
    norm = fmin(norm, run->current.gradient_norm);
    *delta = fmin(*delta, DELTA_PER_GRADIENT * norm / self->unit);
    return HV_OK;
}

static hv_status choose_delta(const hsodm *self, hv_run *run, double *delta)
{
    const bool given = !isnan(self->delta);
    *delta = self->after_small_step ? 0 : given ? self->delta : sqrt(run->stopping.epsilon);
    const bool tuned = !given && run->settings.preset == HV_TUNED;
    return tuned && *delta > 0 ? limit_delta(self, run, delta) : HV_OK;
}

static bool is_small(const hsodm *self, const subproblem *sub)
{
    return sub->reach * self->unit < self->radius;
}

/* Line 2 of Algorithm 1, or lines 2 to 7 of Algorithm 3. */
static hv_status find_eigenvector(hsodm *self, hv_run *run, subproblem *sub)
{
    const double root_epsilon = sqrt(run->stopping.epsilon);
    const bool absolute = self->eigen_accuracy == ABSOLUTE && !self->after_small_step;
    *sub = (subproblem){0};
    HV_TRY(choose_delta(self, run, &sub->delta));
    if (self->eigen_accuracy == RELATIVE)
        sub->inexactness = hv_run_inexactness(run);
    else if (self->eigen_accuracy == ABSOLUTE)
        sub->inexactness.enough = absolute ? root_epsilon : run->stopping.epsilon / 2;
    HV_TRY(solve_subproblem(self, run, sub));
    if (!absolute || !is_small(self, sub) || sub->residual <= run->stopping.epsilon)
        return HV_OK;
    /* This delta opens a gap in the spectrum, which makes a tight tolerance cheap. */
    const double radius = self->radius;
    sub->delta = 3 * root_epsilon + 2 * run->current.gradient_norm * radius +
                 (self->norm + run->step.shift) * radius * radius;
    sub->inexactness.enough = pow(run->stopping.epsilon, 3);
    return solve_subproblem(self, run, sub);
}

/* Lines 7 to 11: scales run->step to v / t or to v, downhill. */
static void choose_direction(const hsodm *self, hv_run *run, double reach)
{
    const double t = 1 / hypot(1, reach);
    const double length = self->unit * (t >= self->nu ? reach : sqrt(1 - t * t));
    if (t < self->nu)
        run->step.kind = HV_CURVATURE_STEP;
    hv_step_scale(run->n, (run->step.slope > 0 ? -length : length) / run->step.norm, &run->step);
}

/* Lines 5 and 12. */
static hv_status choose_length(const hsodm *self, hv_run *run, bool small)
{
    const double norm = run->step.norm;
    hv_backtracking rule = {.first_length = 1, .shrink = self->beta};
    /* In the hard case the slope is zero, and Wolfe's conditions say nothing. */
    const bool steep = run->step.slope < 1e-3 * fmin(run->step.curvature, 0);
    if (small && (self->step_rule != WOLFE || run->settings.preset == HV_PAPER))
        return hv_backtrack(run, rule);
    if (self->step_rule == WOLFE && steep)
        return hv_wolfe_search(run, (hv_wolfe){.flatness = WOLFE_FLATNESS});
    if (self->step_rule == WOLFE)
        rule.lengthen = true;
    else if (self->step_rule == BACKTRACKING)
        rule.cubic = self->gamma * norm * norm * norm / 6;
    else
        rule.first_length = self->radius / norm;
    return hv_backtrack(run, rule);
}

static void follow_with_unit(hsodm *self, double length, double norm)
{
    const double taken = length * norm;
    if (length >= 0.5)
        self->unit = fmax(self->unit, 2 * taken);
    else
        self->unit = fmin(self->unit, fmax(2 * taken, self->unit / 10));
    self->unit = fmin(fmax(self->unit, 1 / UNIT_RANGE), UNIT_RANGE);
}

static hv_status step(void *context, hv_run *run)
{
    hsodm *self = context;
    subproblem sub;
    HV_TRY(find_eigenvector(self, run, &sub));
    /* A basis cut short by max_inner may hold nothing but the start. */
    if (!(run->step.norm > 0) || sub.reach == 0)
        return hv_gradient_step(run);
    self->after_small_step = is_small(self, &sub);
    choose_direction(self, run, sub.reach);
    HV_TRY(choose_length(self, run, self->after_small_step));
    if (self->rescale && self->step_rule == WOLFE)
        follow_with_unit(self, run->current.length, run->step.norm);
    return HV_OK;
}

const hv_method hv_method_hsodm = {
    .info = {"hsodm", "homogeneous second-order descent: one eigenvector and a line search a step"},
    .options = OPTIONS,
    .size = sizeof(hsodm),
    .start = start,
    .step = step,
    .release = release,
};
