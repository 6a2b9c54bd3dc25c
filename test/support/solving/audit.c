#include "test/support/solving/audit.h"

#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "test/support/problems/dense.h"
#include "test/support/suite.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

enum { KINDS = 4, LARGEST_EIGENPROBLEM = 100 };

static const char *const KIND_NAMES[KINDS] = {"krylov", "factor", "curvature", "gradient"};

typedef struct {
    audit given;
    int64_t n;
    hv_result result;
    hv_iteration last;
    int64_t reports, steps[KINDS];
    double first_gradient_norm, lowest_f;
    double *last_x, *work;
} witness;

/* A passing assertion of Check's costs a system call, and these are made at every step. */
#define require(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : ck_abort_msg("%s: %s after %d steps, and not %s", self->given.label,            \
                                self->result.message ? self->result.message : "running",           \
                                (int)self->last.iteration, #condition))

static double option(const witness *self, const char *name)
{
    double value = NAN;
    require(hv_solver_get_number(self->given.solver, name, &value, NULL) == HV_OK);
    return value;
}

static void check_step(witness *self, const hv_iteration *now)
{
    hv_add(self->n, now->x, -1, self->last_x, self->work);
    const double distance = hv_norm(self->n, self->work);
    const double rounding = 4 * DBL_EPSILON * (hv_norm(self->n, now->x) + distance);
    require(distance > 0 && fabs(now->step_norm - distance) <= rounding);
    require(now->products >= self->last.products && now->seconds >= self->last.seconds);
    for (int k = 0; k < KINDS; k++)
        self->steps[k] += strcmp(now->step, KIND_NAMES[k]) == 0;
}

static hv_status watch(void *user, const hv_iteration *now)
{
    witness *self = user;
    require(now->iteration == self->reports);
    require(now->f_evals == self->given.calls->values);
    require(now->g_evals == self->given.calls->gradients);
    if (self->reports++ == 0)
        self->first_gradient_norm = now->gradient_norm;
    else
        check_step(self, now);
    self->lowest_f = fmin(self->lowest_f, now->f);
    self->last = *now;
    hv_copy(self->n, now->x, self->last_x);
    return now->iteration > 0 && now->iteration == self->given.stop_at ? HV_GIVE_UP : HV_OK;
}

static void check_counts(const witness *self)
{
    const hv_result *result = &self->result;
    const call_counts *calls = self->given.calls;
    const bool differences = self->given.differences;
    require(result->f_evals == calls->values && result->g_evals == calls->gradients);
    require(differences ? result->products < calls->gradients
                        : result->products == calls->products);
    require(result->iterations == self->last.iteration);
    require(result->krylov_steps == self->steps[0] && result->factor_steps == self->steps[1]);
    require(result->curvature_steps == self->steps[2] && result->gradient_steps == self->steps[3]);
    require(result->iterations == result->krylov_steps + result->factor_steps +
                                      result->curvature_steps + result->gradient_steps);
    require(result->secant_steps <= result->gradient_steps);
    require(result->factor_steps <= result->factorizations);
    require(result->seconds >= self->last.seconds);
    require(result->iterations <= option(self, "max_iterations"));
    require(result->products <= option(self, "max_products"));
}

static void check_point(const witness *self)
{
    const hv_result *result = &self->result;
    double f = NAN;
    require(hv_is_finite(self->n, self->given.x));
    const hv_status status =
        hv_problem_evaluate(self->given.problem, self->given.x, &f, self->work);
    if (status == HV_CANNOT_EVALUATE || !isfinite(f) || !hv_is_finite(self->n, self->work)) {
        require(result->outcome == HV_EVALUATION_ERROR && self->reports == 0);
        require(isnan(result->f) && isnan(result->gradient_norm));
        return;
    }
    require(result->f == f && result->gradient_norm == hv_norm(self->n, self->work));
    require(memcmp(result->gradient, self->work, (size_t)self->n * sizeof f) == 0);
    if (self->given.may_fall_short && strstr(result->message, "not settled"))
        return;
    require(result->f == (result->outcome == HV_CONVERGED ? self->last.f : self->lowest_f));
}

static double gradient_goal(const witness *self)
{
    return fmax(option(self, "gtol"), option(self, "rtol") * self->first_gradient_norm);
}

static void check_outcome(const witness *self)
{
    const hv_result *result = &self->result;
    const hv_outcome outcome = result->outcome;
    require(strlen(result->message) > 0);
    require(outcome != HV_CONVERGED || result->gradient_norm <= gradient_goal(self));
    require(outcome != HV_PRECISION_LIMIT || self->last.gradient_norm > gradient_goal(self));
    require((outcome == HV_UNBOUNDED) == (result->f < option(self, "f_lower")));
    require(outcome != HV_ITERATION_LIMIT || result->iterations == option(self, "max_iterations"));
    require(outcome != HV_EVALUATION_LIMIT || result->products == option(self, "max_products"));
    require(outcome != HV_TIME_LIMIT || result->seconds >= option(self, "max_seconds"));
}

/* The ends of the Hessian's spectrum at the returned point, by a dense calculation. */
static void find_spectrum(const witness *self, double *lowest, double *highest)
{
    const int64_t n = self->n;
    double *matrix = HV_NEW(double, n *n);
    const hv_operator *hessian = NULL;
    require(hv_problem_hessian(self->given.problem, self->given.x, &hessian) == HV_OK);
    for (int64_t j = 0; j < n; j++) {
        hv_zero(n, self->work);
        self->work[j] = 1;
        require(hv_operator_apply(hessian, self->work, matrix + j * n) == HV_OK);
    }
    dense_eigen((int)n, matrix, self->work);
    *lowest = self->work[0];
    *highest = self->work[n - 1];
    free(matrix);
}

static void check_curvature(const witness *self)
{
    const hv_result *result = &self->result;
    const bool certified = strcmp(result->second_order, "certify") == 0;
    const bool passed = certified || strcmp(result->second_order, "probe") == 0;
    const bool converged = result->outcome == HV_CONVERGED;
    const bool undecided =
        self->given.may_fall_short && strcmp(result->second_order, "inconclusive") == 0;
    require(!undecided || strstr(result->message, "inconclusive"));
    require(passed || undecided
                ? converged && !isnan(result->lowest_eigenvalue)
                : strcmp(result->second_order,
                         converged && self->given.problem->traits.convex ? "convex" : "none") == 0);
    if (isnan(result->lowest_eigenvalue) || self->given.inexact_product ||
        self->n > LARGEST_EIGENPROBLEM)
        return;
    double lowest = 0;
    double highest = 0;
    find_spectrum(self, &lowest, &highest);
    const double rounding = 1e-12 * fmax(-lowest, highest);
    const double given = option(self, "curvature_tol");
    const double tolerance = isnan(given) ? sqrt(fmax(gradient_goal(self), 1e-16)) : given;
    require(result->lowest_eigenvalue >= lowest - rounding);
    require(result->lowest_eigenvalue <= highest + rounding);
    require(!passed || result->lowest_eigenvalue >= -tolerance - rounding);
    require(!certified || lowest >= -tolerance - rounding);
}

hv_result audited_solve(audit given)
{
    const int64_t n = hv_problem_size(given.problem);
    witness self = {.given = given,
                    .n = n,
                    .lowest_f = INFINITY,
                    .last_x = HV_NEW(double, n),
                    .work = HV_NEW(double, n)};
    hv_solver_set_callback(given.solver, watch, &self);
    hv_error error = {HV_OK};
    const hv_status status = hv_solve(given.solver, given.problem, given.x, &error);
    hv_solver_set_callback(given.solver, NULL, NULL);
    if (status == HV_OK) {
        self.result = *hv_solver_result(given.solver);
        check_counts(&self);
        check_point(&self);
        check_outcome(&self);
        check_curvature(&self);
    } else {
        const bool of_options = status == HV_ERROR_ARGUMENT
                                    ? self.reports == 0
                                    : strstr(error.message, "factor_megabytes") != NULL;
        ck_assert_msg(given.may_refuse && of_options, "%s: %s", given.label, error.message);
        self.result = (hv_result){HV_STOPPED, "refused"};
    }
    free(self.last_x);
    free(self.work);
    self.result.gradient = NULL;
    return self.result;
}
