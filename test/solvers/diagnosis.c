/* When no step helps, the outcome and its message name the true reason. */
#include "test/support/problems/scenario.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

static const variant METHODS[] = {{"auto"},      {"hsodm"},        {"arc"},
                                  {"newton-cg"}, {"trust-region"}, {"lbfgs"}};

/* The variables of the first differ in scale by 1e5. The second is 0 on one side of its minimum. */
START_TEST(right_derivatives_are_not_blamed)
{
    const char *const names[] = {"SCURLY10", "infeasibility"};
    for (int k = 0; k < COUNT(names); k++) {
        hv_problem *problem = hv_builtin_create(names[k], 12, NULL);
        double x[12];
        memcpy(x, hv_problem_start(problem), sizeof x);
        hv_solver *solver = make_solver(METHODS[_i].words);
        set_options(solver, "gtol=0");
        assert_ok(hv_solve(solver, problem, x, NULL));
        const hv_result *result = hv_solver_result(solver);
        ck_assert_msg(result->outcome == HV_PRECISION_LIMIT || result->gradient_norm == 0, "%s: %s",
                      names[k], result->message);
        hv_solver_free(solver);
        hv_problem_free(problem);
    }
}
END_TEST

/* These claim the slope 1 at x = 1, where it is 0. */
static jet false_at_the_minimum(int i, double x)
{
    return (jet){i + exp(x - 1) - x + 1, exp(x - 1), exp(x - 1)};
}

static jet false_on_a_plateau(int i, double x)
{
    return (jet){i, 1, 0 * x};
}

/* These fall towards x = 1 from above. */
static jet cliff(int i, double x)
{
    return (jet){x < 1 ? 2 : x, x >= 1, 0 * i};
}

static jet edge(int i, double x)
{
    return (jet){x < 1 ? NAN : x, 1, 0 * i};
}

START_TEST(a_stall_names_its_cause)
{
    const struct {
        jet (*term)(int i, double x);
        const char *words;
    } cases[] = {{false_at_the_minimum, "as its gradient says"},
                 {false_on_a_plateau, "as its gradient says"},
                 {cliff, "check that it is smooth"},
                 {edge, "edge of its domain"}};
    for (int k = 0; k < COUNT(cases); k++) {
        scenario s = {cases[k].term, 1, {1}};
        play(&s, &METHODS[_i]);
        ck_assert_msg(s.result.outcome == HV_STALLED && strstr(s.result.message, cases[k].words),
                      "%d: %s", k, s.result.message);
    }
}
END_TEST

/* A length divided by this gradient overflows. */
static jet faint(int i, double x)
{
    return (jet){1 + 1e-305 * x, 1e-305, 0 * i};
}

START_TEST(a_tiny_gradient_is_not_taken_for_an_edge)
{
    scenario s = {faint, 1, {1e12}, .options = "gtol=0"};
    play(&s, &METHODS[_i]);
    ck_assert_msg(!strstr(s.result.message, "undefined"), "%s", s.result.message);
}
END_TEST

static jet cap(int i, double x)
{
    return (jet){i + cos(x), -sin(x), -cos(x)};
}

START_TEST(a_saddle_that_may_not_be_left_is_not_called_converged)
{
    scenario s = {cap, 1, .options = "max_iterations=0"};
    ends(&s, &METHODS[_i], HV_ITERATION_LIMIT);
    assert_near(s.result.lowest_eigenvalue, -1, 1e-15);
}
END_TEST

/* A probe is a courtesy, and a certificate a demand. */
START_TEST(a_failed_product_ends_a_certificate_but_not_a_probe)
{
    for (int certify = 0; certify < 2; certify++) {
        scenario s = {cap,
                      1,
                      {M_PI},
                      .options = certify ? "second_order=certify" : "",
                      .bad_product = {EVERY_CALL, NAN}};
        ends(&s, &METHODS[_i], certify ? HV_EVALUATION_ERROR : HV_CONVERGED);
        ck_assert_str_eq(s.result.second_order, "none");
    }
}
END_TEST

/* Rounding hides its slope, so that steps are judged by their gradients, which end at x = 1. */
static jet blurred_edge(int i, double x)
{
    return (jet){1e20 + x, x < 1 ? NAN : 1, 0 * i};
}

START_TEST(a_step_that_rounding_hides_needs_a_gradient)
{
    scenario s = {blurred_edge, 1, {1.5}};
    play(&s, &METHODS[_i]);
    ck_assert(s.result.outcome != HV_CONVERGED && s.x[0] >= 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, right_derivatives_are_not_blamed, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_stall_names_its_cause, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_tiny_gradient_is_not_taken_for_an_edge, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_saddle_that_may_not_be_left_is_not_called_converged, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, a_failed_product_ends_a_certificate_but_not_a_probe, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, a_step_that_rounding_hides_needs_a_gradient, 0, COUNT(METHODS));
}
