/* Problems that have only values. */
#include "test/support/solving/solve.h"
#include "test/support/solving/variants.h"
#include "test/support/suite.h"

#include <string.h>

enum { MOST = 24 };

/* Rosenbrock's function of each pair of variables, in other units. */
typedef struct {
    int n;
    double offset, unit[2];
    bool single;
    long calls, last_call; /* the last one stops `solver`, or else gives up */
    hv_solver *solver;
} valley;

static hv_status valley_value(void *user, const double *x, double *f)
{
    valley *self = user;
    *f = self->offset;
    for (int i = 0; i < self->n; i += 2) {
        const double a = x[i] / self->unit[0], b = x[i + 1] / self->unit[1];
        *f += 100 * (b - a * a) * (b - a * a) + (1 - a) * (1 - a);
    }
    if (self->single)
        *f = (float)*f;
    if (++self->calls != self->last_call)
        return HV_OK;
    if (self->solver)
        hv_solver_stop(self->solver);
    return self->solver ? HV_OK : HV_GIVE_UP;
}

static const hv_result *solve_valley(hv_solver *solver, valley *self, double *x)
{
    hv_problem *problem = hv_problem_create_from_values(self->n, valley_value, NULL, self, NULL);
    for (int i = 0; i < self->n; i++)
        x[i] = (i % 2 ? 1 : -1.2) * self->unit[i % 2];
    assert_ok(hv_solve(solver, problem, x, NULL));
    hv_problem_free(problem);
    ck_assert_int_eq(hv_solver_result(solver)->f_evals, self->calls);
    return hv_solver_result(solver);
}

static const struct {
    valley function;
    double error;
} VALLEYS[] = {
    {{2, 0, {1, 1}}, 1e-5},       {{MOST, 0, {1, 1}}, 1e-5},   {{2, 1e8, {1, 1}}, 1e-4},
    {{MOST, -1e6, {1, 1}}, 1e-4}, {{2, 0, {1e-9, 1e9}}, 1e-5}, {{2, 1e4, {1e-12, 1e-12}}, 1e-5},
    {{2, 1, {1, 1}, true}, 1e-3},
};

START_TEST(the_defaults_reach_the_minimum)
{
    valley self = VALLEYS[_i].function;
    hv_solver *solver = hv_solver_create(NULL, NULL);
    double x[MOST];
    ck_assert_int_eq(solve_valley(solver, &self, x)->outcome, HV_CONVERGED);
    for (int i = 0; i < self.n; i++)
        assert_near(x[i] / self.unit[i % 2], 1, VALLEYS[_i].error);
    hv_solver_free(solver);
}
END_TEST

START_TEST(a_set_tolerance_holds_for_the_true_gradient)
{
    for (int digits = 2; digits <= 12; digits++) {
        const double gtol = pow(10, -digits);
        valley self = {2, pow(1e3, _i), {1, 1}};
        hv_solver *solver = hv_solver_create(NULL, NULL);
        double x[2];
        assert_ok(hv_solver_set_number(solver, "gtol", gtol, NULL));
        const hv_outcome outcome = solve_valley(solver, &self, x)->outcome;
        const double gap = x[1] - x[0] * x[0];
        if (outcome == HV_CONVERGED)
            ck_assert_double_le(hypot(2 * (x[0] - 1) - 400 * x[0] * gap, 200 * gap), gtol);
        else
            ck_assert(outcome == HV_PRECISION_LIMIT && digits > 3);
        hv_solver_free(solver);
    }
}
END_TEST

START_TEST(a_minimum_that_rounding_hides_is_not_claimed)
{
    valley self = {2, pow(10, _i), {1, 1}};
    hv_solver *solver = hv_solver_create(NULL, NULL);
    double x[2];
    ck_assert_int_eq(solve_valley(solver, &self, x)->outcome, HV_PRECISION_LIMIT);
    hv_solver_free(solver);
}
END_TEST

START_TEST(a_stop_is_heeded_before_the_next_value)
{
    hv_solver *solver = hv_solver_create(NULL, NULL);
    valley whole = {_i % 2 ? 12 : 2, 0, {1, 1}};
    double x[MOST];
    solve_valley(solver, &whole, x);
    for (long last = 2; last < whole.calls; last += whole.n - 1) {
        valley self = {whole.n, 0, {1, 1}, .last_call = last, .solver = _i / 2 ? solver : NULL};
        const hv_result *result = solve_valley(solver, &self, x);
        ck_assert_int_eq(result->outcome, HV_STOPPED);
        ck_assert_int_eq(self.calls, last);
        double f = 0;
        assert_ok(valley_value(&self, x, &f));
        ck_assert(result->f == f);
    }
    hv_solver_free(solver);
}
END_TEST

START_TEST(the_time_limit_holds_within_the_first_gradient)
{
    valley self = {2, 0, {1, 1}};
    hv_solver *solver = hv_solver_create(NULL, NULL);
    double x[2];
    set_options(solver, "max_seconds=0");
    const hv_result *result = solve_valley(solver, &self, x);
    ck_assert(result->outcome == HV_TIME_LIMIT && self.calls == 1 && isnan(result->gradient[0]));
    assert_near(result->f, 24.2, 1e-12);
    hv_solver_free(solver);
}
END_TEST

START_TEST(a_problem_gives_the_same_solve_again)
{
    valley self = {MOST, 5, {1, 1}};
    hv_solver *solver = hv_solver_create(NULL, NULL);
    hv_problem *problem = hv_problem_create_from_values(MOST, valley_value, NULL, &self, NULL);
    double x[2][MOST] = {{0}};
    for (int k = 0; k < 2; k++)
        assert_ok(hv_solve(solver, problem, x[k], NULL));
    ck_assert_mem_eq(x[0], x[1], sizeof x[0]);
    ck_assert_int_eq(2 * hv_solver_result(solver)->f_evals, self.calls);
    hv_problem_free(problem);
    hv_solver_free(solver);
}
END_TEST

/* f = exp(s), with s = sum (i + 1) x_i / n, defined where side * x_0 >= 0. */
typedef struct {
    int n;
    double side;
} ramp;

static hv_status ramp_value(void *user, const double *x, double *f)
{
    const ramp *self = user;
    double s = 0;
    for (int i = 0; i < self->n; i++)
        s += (i + 1) * x[i] / self->n;
    *f = exp(s);
    return self->side * x[0] < 0 ? HV_CANNOT_EVALUATE : HV_OK;
}

START_TEST(derivatives_match_their_formulas_up_to_the_edge)
{
    ramp self = {_i < 3 ? 3 : MOST, _i % 3 - 1};
    const int n = self.n;
    hv_problem *problem = hv_problem_create_from_values(n, ramp_value, NULL, &self, NULL);
    const double x[MOST] = {0}, v[MOST] = {1, 0, -2};
    double f = 0, g[MOST], product[MOST];
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_evaluate(problem, x, &f, g));
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    for (int k = 0; k < n; k++) { /* the later products come from the matrix */
        assert_ok(hv_operator_apply(hessian, v, product));
        for (int i = 0; i < n; i++) {
            assert_near(g[i], (i + 1.0) / n, 1e-8);
            assert_near(product[i], -5 * (i + 1.0) / n / n, 1e-3);
        }
    }
    hv_problem_free(problem);
}
END_TEST

/* x y + (x^4 + y^4) / 4 has a saddle at 0 that no axis shows, and minima of -1/2. */
static hv_status saddle_value(void *n, const double *x, double *f)
{
    *f = x[0] * x[1] + (pow(x[0], 4) + pow(x[1], 4)) / 4;
    for (int i = 2; i < *(int *)n; i++)
        *f += i * x[i] * x[i];
    return HV_OK;
}

START_TEST(each_variant_leaves_a_saddle)
{
    for (int n = 2; n <= MOST; n += MOST - 2) {
        hv_solver *solver = variant_solver(&VARIANTS[_i], 30);
        hv_problem *problem = hv_problem_create_from_values(n, saddle_value, NULL, &n, NULL);
        double x[MOST] = {0};
        assert_ok(hv_solve(solver, problem, x, NULL));
        ck_assert_int_eq(hv_solver_result(solver)->outcome, HV_CONVERGED);
        assert_near(hv_solver_result(solver)->f, -0.5, 1e-9);
        hv_problem_free(problem);
        hv_solver_free(solver);
    }
}
END_TEST

START_TEST(it_needs_variables_and_a_callback)
{
    hv_error error = {HV_OK};
    ck_assert(!hv_problem_create_from_values(0, ramp_value, NULL, NULL, NULL));
    ck_assert(!hv_problem_create_from_values(1, NULL, NULL, NULL, &error));
    ck_assert(error.status == HV_ERROR_ARGUMENT && strstr(error.message, "callback"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_defaults_reach_the_minimum, 0, COUNT(VALLEYS));
    tcase_add_loop_test(tests, a_set_tolerance_holds_for_the_true_gradient, 0, 4);
    tcase_add_loop_test(tests, a_minimum_that_rounding_hides_is_not_claimed, 14, 22);
    tcase_add_loop_test(tests, a_stop_is_heeded_before_the_next_value, 0, 4);
    tcase_add_test(tests, the_time_limit_holds_within_the_first_gradient);
    tcase_add_test(tests, a_problem_gives_the_same_solve_again);
    tcase_add_loop_test(tests, derivatives_match_their_formulas_up_to_the_edge, 0, 6);
    tcase_add_loop_test(tests, each_variant_leaves_a_saddle, 0, VARIANT_COUNT);
    tcase_add_test(tests, it_needs_variables_and_a_callback);
}
