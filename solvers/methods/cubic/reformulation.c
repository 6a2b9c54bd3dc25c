#include "solvers/methods/cubic/reformulation.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* Algorithm 4 needs no more of an eigenvalue that is far from zero. */
static const double EIGENVALUE_ACCURACY = 1e-3;

/* Remark 1, with zeta = this times sigma. */
static const double REMARK_1_SLACK = 0.1;

/* Of a gradient method. Algorithm 4 can use any step that beats the Cauchy point. */
enum { MOST_PRACTICAL_STEPS = 1000, MOST_PROVED_STEPS = 100000 };

hv_status hv_reformulation_start(hv_reformulation *self, hv_run *run)
{
    hv_descent *descent = &self->descent;
    double **const points[] = {&self->downhill, &descent->point, &descent->trial,
                               &descent->previous, &descent->direction};
    for (size_t k = 0; k < sizeof points / sizeof points[0]; k++)
        *points[k] = HV_TAKE(&run->arena, double, hv_descent_length(run->n));
    self->pair.vector = HV_TAKE(&run->arena, double, run->n);
    self->basis.resources = &run->resources;
    self->downhill_at = self->pair_at = -1;
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

void hv_reformulation_release(hv_reformulation *self)
{
    hv_lanczos_release(&self->basis);
}

/* The Hessian at run->current, and its product with the gradient. */
static hv_status linearize(hv_reformulation *self, hv_run *run)
{
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_hessian(run, &hessian));
    self->hessian = *hessian;
    self->hessian.precondition = NULL;
    if (self->downhill_at == run->result->iterations)
        return HV_OK;
    hv_scale(run->n, -1 / run->current.gradient_norm, run->current.g, self->downhill);
    HV_TRY(hessian->apply(hessian->context, self->downhill, self->downhill + run->n + 1));
    self->downhill_at = run->result->iterations;
    return HV_OK;
}

/* The last eigenvector, with a random part in case it has stopped being the leftmost. */
static void warm_start(hv_reformulation *self, hv_run *run, hv_eigen_tolerance tolerance)
{
    const int64_t n = run->n;
    hv_eigenpair *pair = &self->pair;
    double *random = self->pair_at < 0 ? pair->vector : run->step.d;
    hv_random_normal(&run->resources.random, n, random);
    if (self->pair_at < 0)
        return;
    const double share = fmin(hv_eigen_threshold(tolerance, pair, 1) / pair->norm, 1);
    hv_axpy(n, hv_random_weight(n, share) / hv_norm(n, random), random, pair->vector);
}

/* alpha, with its unit vector in self->pair; 0 for a convex problem. */
static hv_status find_leftmost(hv_reformulation *self, hv_run *run, hv_eigen_tolerance tolerance,
                               double *alpha)
{
    double *v = self->pair.vector;
    if (!run->traits->convex && self->pair_at != run->result->iterations) {
        warm_start(self, run, tolerance);
        self->pair_at = -1;
        HV_TRY(hv_leftmost(&self->basis, &self->hessian, tolerance, &self->pair));
        hv_scale(run->n, 1 / hv_norm(run->n, v), v, v);
        self->pair_at = run->result->iterations;
    }
    *alpha = self->pair.value;
    return HV_OK;
}

/* run->step = s, for a point of descent.h. */
static void adopt(hv_run *run, const double *point, double sigma)
{
    const int64_t n = run->n;
    const double norm = hv_norm(n, point);
    hv_copy(n, point, run->step.d);
    run->step = (hv_step){.d = run->step.d,
                          .kind = HV_KRYLOV_STEP,
                          .shift = sigma * norm,
                          .norm = norm,
                          .slope = hv_dot(n, run->current.g, point),
                          .curvature = hv_dot(n, point, point + n + 1)};
}

/* Sets the descent's point, and run->step, to the least of m(s) + added |s|^2 / 2 along -g. */
static void cauchy_point(hv_reformulation *self, hv_run *run, double sigma, double added)
{
    const int64_t n = run->n;
    const double slope = run->current.gradient_norm;
    const double half = (hv_dot(n, self->downhill, self->downhill + n + 1) + added) / 2;
    const double root = hypot(half, sqrt(sigma) * sqrt(slope));
    const double length = half > 0 ? slope / (half + root) : (root - half) / sigma;
    hv_scale(hv_descent_length(n), length, self->downhill, self->descent.point);
    adopt(run, self->descent.point, sigma);
    run->step.kind = HV_GRADIENT_STEP;
}

/* Minimises the model from the Cauchy point, whose length is the first that is tried. */
static hv_status descend(hv_reformulation *self, hv_run *run, hv_cubic_model model,
                         hv_descent_request request)
{
    model.hessian = &self->hessian;
    model.gradient = run->current.g;
    request.first_length = run->step.norm / run->current.gradient_norm;
    if (request.max_steps > run->settings.max_inner)
        request.max_steps = run->settings.max_inner;
    HV_TRY(hv_descend(&self->descent, &model, request));
    adopt(run, self->descent.point, model.sigma);
    return HV_OK;
}

void hv_curvature_step(hv_run *run, const hv_step *direction, double sigma)
{
    hv_step_copy(run->n, direction, &run->step);
    const double length = fabs(direction->curvature) / (2 * sigma);
    hv_step_scale(run->n, direction->slope > 0 ? -length : length, &run->step);
}

hv_status hv_proved_step(hv_reformulation *self, hv_run *run, double sigma, double lipschitz)
{
    /* Condition 2 */
    const double epsilon_e = sqrt(lipschitz) * sqrt(run->stopping.epsilon) / 3;
    const hv_inexactness inexactness = {
        .forcing = isnan(run->settings.forcing) ? 0 : run->settings.forcing,
        .slack = run->settings.preset == HV_PAPER ? 0 : REMARK_1_SLACK,
        .enough = run->stopping.epsilon / 9};
    double alpha = 0;
    HV_TRY(linearize(self, run));
    HV_TRY(find_leftmost(self, run, (hv_eigen_tolerance){.absolute = epsilon_e}, &alpha));

    /* (7) and (9), or (8) and (10) */
    const bool indefinite = alpha < -epsilon_e;
    const double added = (indefinite ? 2 : 3) * epsilon_e;
    hv_cubic_model model = {
        .sigma = sigma, .alpha = indefinite ? alpha : 0, .convexity = epsilon_e};
    model.shift = added - model.alpha;
    cauchy_point(self, run, sigma, added);
    HV_TRY(descend(self, run, model,
                   (hv_descent_request){self->inner, .inexactness = inexactness,
                                        .max_steps = MOST_PROVED_STEPS}));
    run->step.shift += added;
    if (sigma * run->step.norm + model.alpha >= 0)
        return HV_OK;
    const hv_step leftmost = {.d = self->pair.vector,
                              .kind = HV_CURVATURE_STEP,
                              .shift = -alpha,
                              .norm = 1,
                              .slope = hv_dot(run->n, run->current.g, self->pair.vector),
                              .curvature = alpha};
    hv_curvature_step(run, &leftmost, sigma);
    return HV_OK;
}

/* The hard case: the convex model is flat along v for |s| <= -alpha / sigma, and agrees with m only
 * from there on. So s + tau v, of that length, minimises m. */
static void complete_hard_case(const hv_reformulation *self, hv_run *run, double sigma)
{
    const int64_t n = run->n;
    const double alpha = self->pair.value;
    const double *v = self->pair.vector;
    hv_step *step = &run->step;
    const double along = hv_dot(n, v, step->d);
    const double slope = hv_dot(n, v, run->current.g);
    const double coupling = hv_dot(n, v, self->descent.point + n + 1);
    const double target = -alpha / sigma;
    const double root = sqrt(along * along + (target - step->norm) * (target + step->norm));
    const double tau = (slope + coupling - alpha * along > 0 ? -root : root) - along;
    hv_axpy(n, tau, v, step->d);
    step->kind = HV_CURVATURE_STEP;
    step->shift = -alpha;
    step->norm = target;
    step->slope += tau * slope;
    step->curvature += tau * (2 * coupling + tau * alpha);
}

hv_status hv_practical_step(hv_reformulation *self, hv_run *run, double sigma,
                            hv_inexactness inexactness)
{
    const hv_eigen_tolerance tolerance = {self->epsilon2, EIGENVALUE_ACCURACY};
    double alpha = 0;
    HV_TRY(linearize(self, run));
    if (run->current.gradient_norm <= fmax(run->current.f, 1) * self->epsilon1)
        HV_TRY(find_leftmost(self, run, tolerance, &alpha));

    hv_cubic_model model = {.sigma = sigma};
    hv_descent_request request = {HV_BARZILAI_BORWEIN, .inexactness = inexactness,
                                  .max_steps = MOST_PRACTICAL_STEPS};
    if (alpha < -self->epsilon2) { /* (18) */
        model = (hv_cubic_model){
            .sigma = sigma, .alpha = alpha, .shift = -alpha, .constrained = self->constrained};
        request.method = self->inner;
    }
    cauchy_point(self, run, sigma, 0);
    const double cauchy_decrease = hv_cubic_decrease(&run->step, sigma);
    HV_TRY(descend(self, run, model, request));
    if (sigma * run->step.norm + model.alpha < 0)
        complete_hard_case(self, run, sigma);
    if (!(hv_cubic_decrease(&run->step, sigma) >= cauchy_decrease))
        cauchy_point(self, run, sigma, 0);
    return HV_OK;
}
