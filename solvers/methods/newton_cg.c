/* Newton-CG: He, Huang and Lu, "Newton-CG methods for nonconvex unconstrained optimization with
 * Hölder continuous Hessian", Algorithms 1 and 2.
 *
 * Capped CG on (H + 2 sqrt(gamma epsilon) I) d = -g gives a solution or a direction of negative
 * curvature, and the step is shortened until it passes (11) or (12). Algorithm 1 has gamma from the
 * Hölder constants, by (9). Algorithm 2 raises gamma whenever the step would have to be shorter
 * than (21) or (23) allows, and lowers it after each success. Algorithm 4 is the driver's
 * second-order check, and (10) and (13) follow the direction that it finds.
 *
 * With a preconditioner, lengths are measured with M, and epsilon is converted as |g| is.
 *
 * Departures of the tuned preset:
 * - gamma has no fixed floor. The paper's 10 is a floor under the shift, and costs the fast local
 *   convergence wherever H has smaller eigenvalues.
 * - The search is not given up, since values are cheaper than another run of CG. gamma then
 *   follows the length that was taken, and shortens a step along negative curvature even where it
 *   is above 1: the paper's length needs dozens of halvings on a badly scaled problem.
 * - CG also ends at the driver's forcing term, and a step that passes whole is doubled while f
 *   falls. */
#include "lib/base/error.h"
#include "lib/step/capped_cg.h"
#include "solvers/method.h"

#include <float.h>
#include <math.h>

static const double USUAL_LEAST_GAMMA = 1e-20;

typedef struct {
    double lipschitz, holder_exponent;
    enum { FULL, BOUNDED } step_rule;
    double gamma, gamma_min;
    double expand;
    double zeta, beta, eta;

    double epsilon; /* in the norm of the residuals */
    double *work;
} newton_cg;

#define OPTION(...) HV_OPTION(newton_cg, __VA_ARGS__)

static const hv_option OPTIONS[] = {
    OPTION(lipschitz, HV_REAL, "(0, inf)", "auto", NULL,
           "H_nu, the Hessian's Hölder constant, for Algorithm 1; auto is Algorithm 2"),
    OPTION(holder_exponent, HV_REAL, "[0, 1]", "1", NULL,
           "nu, the exponent that goes with lipschitz"),
    OPTION(step_rule, HV_CHOICE, "full|bounded", "full", "bounded",
           "shorten a step until it passes, or only as far as Algorithm 2 allows"),
    OPTION(gamma, HV_REAL, "(0, inf)", "1", "10", "the first estimate of the Hölder weight"),
    HV_LEAST_WEIGHT_OPTION(newton_cg, gamma_min, "10"),
    OPTION(expand, HV_REAL, "(1, inf)", "10", "2", "r: the factor by which gamma rises and falls"),
    OPTION(zeta, HV_REAL, "(0, 1)", "0.5", NULL, "the accuracy of capped CG"),
    OPTION(beta, HV_REAL, "(0, 1)", "0.5", NULL, "theta: the factor by which a step is shortened"),
    OPTION(eta, HV_REAL, "(0, 1)", "0.01", NULL,
           "the weight of the decrease that a step must give"),
    {{0}},
};

static bool knows_constants(const newton_cg *self)
{
    return !isnan(self->lipschitz);
}

static hv_status start(void *context, hv_run *run)
{
    newton_cg *self = context;
    if (!knows_constants(self) && self->holder_exponent != 1)
        return HV_FAIL(run->resources.error, HV_ERROR_ARGUMENT,
                       "holder_exponent is given without its constant; set lipschitz too, or "
                       "neither for the parameter-free method");
    self->gamma = fmax(self->gamma, self->gamma_min);
    self->work = HV_TAKE(&run->arena, double, HV_CAPPED_VECTORS * run->n);
    return self->work ? HV_OK : HV_ERROR_MEMORY;
}

/* (9) */
static double holder_weight(const newton_cg *self)
{
    const double nu = self->holder_exponent;
    return 4 * pow(self->lipschitz, 2 / (1 + nu)) * pow(self->epsilon, -(1 - nu) / (1 + nu));
}

static double damping(const newton_cg *self)
{
    return fmax(sqrt(self->gamma) * sqrt(self->epsilon), DBL_MIN);
}

/* (8) or (20) */
static hv_status find_direction(newton_cg *self, hv_run *run)
{
    const hv_operator *hessian = NULL;
    double gradient_norm = 0;
    HV_TRY(hv_run_hessian(run, &hessian));
    HV_TRY(hv_run_dual_norm(run, run->current.g, self->work, &gradient_norm));
    self->epsilon = run->stopping.epsilon * (gradient_norm / run->current.gradient_norm);
    self->gamma = fmin(knows_constants(self) ? holder_weight(self) : self->gamma, DBL_MAX);
    hv_capped_request request = {.damping = damping(self), .zeta = self->zeta};
    if (run->settings.preset == HV_TUNED || !isnan(run->settings.forcing))
        request.inexactness = hv_run_inexactness(run);
    return hv_capped_cg(&run->resources, hessian, run->current.g, request, self->work, &run->step);
}

/* Lengths from 1 down to `shortest` are tried, for a decrease of weight * length^2. */
typedef struct {
    double weight;
    double shortest;
} line_rule;

/* (21) and (22). A solution that is too short to count may only end the solve. */
static line_rule rule_for_solution(const newton_cg *self, const hv_step *step, bool bounded)
{
    const double unit = sqrt(self->epsilon / self->gamma);
    if (bounded && 6 * step->norm < unit)
        return (line_rule){INFINITY, 1};
    return (line_rule){self->eta * damping(self) * step->norm * step->norm,
                       fmin(1, 2 * (1 - self->eta) * self->beta * sqrt(unit / step->norm) / 3)};
}

/* Gives d the length |d'Hd| / |d|^2 / min(1, gamma); then (23) and (24). */
static line_rule rule_for_curvature(const newton_cg *self, hv_run *run)
{
    hv_step *step = &run->step;
    hv_step_scale(run->n, 1 / step->norm, step);
    const double weight = self->step_rule == FULL ? self->gamma : fmin(1, self->gamma);
    hv_step_scale(run->n, fabs(step->curvature) / weight, step);
    return (line_rule){self->eta * weight * pow(step->norm, 3) / 4,
                       self->beta * fmin(1, 1 / self->gamma)};
}

/* A whole solution passes with any decrease if it leads to a small gradient. */
static hv_status ends_the_solve(hv_run *run, double decrease, bool *passed)
{
    if (run->step.kind != HV_KRYLOV_STEP || run->trial.length != 1 || decrease < 0)
        return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    *passed = run->trial.gradient_norm <= run->stopping.epsilon;
    return HV_OK;
}

static hv_status line_search(const newton_cg *self, hv_run *run, line_rule rule, bool *accepted)
{
    double length = 1;
    while (length >= rule.shortest && !*accepted && !hv_run_is_stuck(run)) {
        double decrease = 0;
        HV_TRY(hv_run_try(run, length, false, &decrease));
        bool passed = decrease >= rule.weight * length * length;
        if (!passed)
            HV_TRY(ends_the_solve(run, decrease, &passed));
        else if (length == 1 && run->settings.lengthen)
            HV_TRY(hv_run_lengthen(run));
        if (passed)
            HV_TRY(hv_run_accept(run, accepted));
        length *= self->beta;
    }
    return HV_OK;
}

/* r sigma_t after a failure, and the next sigma_0 after a success. */
static double next_gamma(const newton_cg *self, const hv_run *run, bool accepted)
{
    if (!accepted)
        return self->gamma * self->expand;
    const double length = run->current.length;
    if (self->step_rule == BOUNDED || length >= 1)
        return self->gamma / self->expand;
    if (run->step.kind == HV_CURVATURE_STEP)
        return self->gamma / length;
    return self->gamma * self->expand;
}

static hv_status step(void *context, hv_run *run)
{
    newton_cg *self = context;
    const bool bounded = self->step_rule == BOUNDED && !knows_constants(self);
    HV_TRY(find_direction(self, run));
    line_rule rule = run->step.kind == HV_CURVATURE_STEP
                         ? rule_for_curvature(self, run)
                         : rule_for_solution(self, &run->step, bounded);
    if (bounded)
        hv_progress_reset_trials(
            &run->progress); /* its searches are meant to fail, one after another */
    else
        rule.shortest = 0;
    bool accepted = false;
    HV_TRY(line_search(self, run, rule, &accepted));
    const double least = hv_run_least_weight(run, self->gamma_min, USUAL_LEAST_GAMMA, self->gamma);
    self->gamma = fmax(next_gamma(self, run, accepted), least);
    return HV_OK;
}

/* (10) and (13). The search ends with a step or with the run stuck, so there is no second call. */
static hv_status leave_saddle(void *context, hv_run *run, const hv_step *direction)
{
    const newton_cg *self = context;
    const double length = fabs(direction->curvature);
    bool accepted = false;
    hv_step_scale(run->n, length, &run->step);
    return line_search(self, run, (line_rule){self->eta * pow(length, 3) / 2, 0}, &accepted);
}

const hv_method hv_method_newton_cg = {
    .info = {"newton-cg", "damped Newton steps by capped conjugate gradients, in fixed memory"},
    .options = OPTIONS,
    .size = sizeof(newton_cg),
    .start = start,
    .step = step,
    .leave_saddle = leave_saddle,
};
