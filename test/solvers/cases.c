/* Small functions that break solvers, each with its neighbours, through every variant of every
 * method. Every solve is audited. */
#include "test/support/problems/scenario.h"
#include "test/support/solving/path.h"
#include "test/support/suite.h"

#include <string.h>

/* The variant of a loop test. */
#define THIS (&VARIANTS[_i])

static jet square(int i, double x)
{
    return (jet){(i + 1) * x * x, 2 * (i + 1) * x, 2 * (i + 1)};
}

static jet constant(int i, double x)
{
    return (jet){3 + 0 * (i + x), 0, 0};
}

static jet cosine(int i, double x)
{
    (void)i;
    return (jet){cos(x), -sin(x), -cos(x)};
}

static jet hard(int i, double x)
{
    return i == 0 ? (jet){(x - 1) * (x - 1), 2 * (x - 1), 2}
                  : (jet){pow(x * x - 1, 2), 4 * x * (x * x - 1), 12 * x * x - 4};
}

static jet barrier(int i, double x)
{
    (void)i;
    return x > 0 ? (jet){x - log(x), 1 - 1 / x, 1 / (x * x)} : (jet){NAN, NAN, NAN};
}

/* The barrier, for code that marks the outside with an infinity of either sign. */
static jet wall(int i, double x)
{
    return x > 0 ? barrier(i, x) : (jet){INFINITY, 0, 0};
}

static jet pit(int i, double x)
{
    return x > 0 ? barrier(i, x) : (jet){-INFINITY, 0, 0};
}

/* Its value is defined everywhere, and lower outside, but its gradient is not. */
static jet ledge(int i, double x)
{
    return x > 0 ? barrier(i, x) : (jet){0, NAN, NAN};
}

/* Convex, with its minimum at x = 1 and a third derivative below i + 1. */
static jet hyperbola(int i, double x)
{
    const double root = hypot(1, x - 1);
    return (jet){(i + 1) * root, (i + 1) * (x - 1) / root, (i + 1) / pow(root, 3)};
}

static jet wrong_sign(int i, double x)
{
    const jet right = square(i, x);
    return (jet){right.value, -right.slope, right.curvature};
}

static jet wrong_and_far(int i, double x)
{
    return wrong_sign(i, x - 1);
}

/* Its gradient is zero at x = 0.5, and its minimum is at 1. */
static jet misplaced(int i, double x)
{
    const jet right = hyperbola(i, x);
    return (jet){right.value, hyperbola(i, x + 0.5).slope, right.curvature};
}

static jet concave(int i, double x)
{
    const jet up = square(i, x);
    return (jet){-up.value, -up.slope, -up.curvature};
}

static jet linear(int i, double x)
{
    return (jet){x, 1, 0 * i};
}

/* Bounded in its first variable, and not in the others. */
static jet gutter(int i, double x)
{
    return i == 0 ? square(i, x) : linear(i, x);
}

static jet saddle(int i, double x)
{
    return i == 0 ? square(i, x) : concave(i, x);
}

static jet offset(int i, double x)
{
    const jet small = hyperbola(i, x);
    return (jet){1e12 + small.value, small.slope, small.curvature};
}

static scenario smooth(void)
{
    return (scenario){
        hyperbola, SCENARIO_MAX, {3, -1, 2.5, 0, 4, -2}, .lipschitz = 6, .convex = true};
}

START_TEST(a_minimum_is_left_as_it_is)
{
    scenario cases[] = {{square, 1, .lipschitz = 1, .convex = true},
                        {constant, 2, {5, 5}, .lipschitz = 1, .convex = true}};
    for (int k = 0; k < COUNT(cases); k++) {
        ends(&cases[k], THIS, HV_CONVERGED);
        ck_assert_int_eq(cases[k].result.iterations, 0);
        ck_assert_double_eq(cases[k].x[0], 5 * k);
        ck_assert_str_eq(cases[k].result.second_order, "probe");
        assert_near(cases[k].result.lowest_eigenvalue, 2 - 2 * k, 1e-12);
    }
}
END_TEST

START_TEST(a_maximum_or_a_saddle_is_left)
{
    scenario cases[] = {{cosine, 2, .lipschitz = 1},
                        {cosine, 1, {1e-9}, .lipschitz = 1},
                        {cosine, 3, {M_PI, 0, M_PI}, .lipschitz = 1},
                        {cosine, SCENARIO_MAX, .lipschitz = 1, .differences = true}};
    for (int k = 0; k < COUNT(cases); k++)
        if (ends(&cases[k], THIS, HV_CONVERGED))
            assert_near(cases[k].result.f, -cases[k].n, 1e-11);
}
END_TEST

/* The hard case itself, with a repeated eigenvalue, and all but hard. */
START_TEST(the_hard_case_is_solved)
{
    for (int k = 0; k < 6; k++) {
        scenario s = {hard,
                      k / 2 == 1 ? 4 : 2,
                      {0, k / 2 == 2 ? 1e-14 : 0},
                      .lipschitz = 40,
                      .options = k % 2 ? "second_order=certify" : ""};
        if (!ends(&s, THIS, HV_CONVERGED))
            continue;
        assert_near(s.result.f, 0, 1e-11);
        assert_near(fabs(s.x[1]), 1, 1e-6);
        ck_assert_str_eq(s.result.second_order, k % 2 ? "certify" : "probe");
        assert_near(s.result.lowest_eigenvalue, 2, 1e-6);
    }
}
END_TEST

START_TEST(steps_back_off_where_f_is_undefined)
{
    scenario cases[] = {{barrier, 1, {10}},       {wall, 1, {10}},
                        {pit, 1, {10}},           {ledge, 1, {10}},
                        {barrier, 2, {0.01, 30}}, {barrier, 1, {10}, .differences = true}};
    for (int k = 0; k < COUNT(cases); k++) {
        cases[k].convex = true;
        if (ends(&cases[k], THIS, HV_CONVERGED))
            assert_near(cases[k].x[0], 1, 2e-6);
    }
}
END_TEST

START_TEST(an_undefined_start_is_an_evaluation_error)
{
    scenario cases[] = {{barrier},
                        {wall},
                        {pit},
                        {ledge},
                        {square, .bad_value = {EVERY_CALL, .status = HV_CANNOT_EVALUATE}}};
    for (int k = 0; k < COUNT(cases); k++) {
        scenario s = {cases[k].term, 1, {-1}, 1, true, .bad_value = cases[k].bad_value};
        ends(&s, THIS, HV_EVALUATION_ERROR);
        ck_assert_double_eq(s.x[0], -1);
    }
}
END_TEST

START_TEST(one_bad_call_is_survived)
{
    const fault faults[] = {{3, NAN}, {3, INFINITY}, {2, -INFINITY}, {4, 0, HV_CANNOT_EVALUATE}};
    for (int k = 0; k < 3 * COUNT(faults); k++) {
        scenario s = smooth();
        fault *const places[] = {&s.bad_product, &s.bad_value, &s.bad_gradient};
        *places[k % 3] = faults[k / 3];
        ends(&s, THIS, HV_CONVERGED);
    }
}
END_TEST

START_TEST(a_product_that_is_always_bad_is_an_evaluation_error)
{
    const fault faults[] = {{EVERY_CALL, NAN}, {EVERY_CALL, 0, HV_CANNOT_EVALUATE}};
    for (int k = 0; k < COUNT(faults); k++) {
        scenario s = smooth();
        s.bad_product = faults[k];
        s.options = "gtol=1e-12";
        const bool needed = !(THIS->traits & NO_PRODUCTS);
        ends(&s, THIS, needed ? HV_EVALUATION_ERROR : HV_CONVERGED);
        ck_assert(strstr(s.result.message, needed ? "check the product" : "inconclusive"));
    }
}
END_TEST

/* The last start is so small that it might pass for the limit of precision. */
START_TEST(a_wrong_gradient_stalls)
{
    scenario cases[] = {{wrong_sign, 2, {1, 2}, .lipschitz = 1},
                        {wrong_sign, 2, {1, 2}, .lipschitz = 1, .differences = true},
                        {wrong_sign, 1, {1e6}, .lipschitz = 1},
                        {misplaced, 3, {1, 1, 1}, .lipschitz = 3},
                        {wrong_and_far, 1, {0}, .lipschitz = 1},
                        {wrong_and_far, 1, {1e-200}, .lipschitz = 1}};
    for (int k = 0; k < COUNT(cases); k++) {
        if (ends(&cases[k], THIS, HV_STALLED))
            ck_assert(strstr(cases[k].result.message, "check the derivatives"));
        ck_assert_int_ne(cases[k].result.outcome, HV_CONVERGED);
    }
}
END_TEST

START_TEST(an_unsymmetric_product_ends_truthfully)
{
    const double skews[] = {1e-6, 5, 1e6};
    for (int k = 0; k < COUNT(skews); k++) {
        scenario s = smooth();
        s.skew = skews[k];
        s.options = "max_iterations=300 max_products=1000";
        play(&s, THIS);
        ck_assert(s.result.outcome != HV_PRECISION_LIMIT && s.result.outcome != HV_UNBOUNDED);
    }
}
END_TEST

START_TEST(unbounded_problems_end_promptly)
{
    scenario cases[] = {{concave, 1, {1}, .lipschitz = 1},
                        {linear, 1, .lipschitz = 1},
                        {concave, 3, .lipschitz = 1},
                        {linear, 3, .lipschitz = 1, .differences = true},
                        {saddle, 2, {1, 0}, .lipschitz = 1}};
    for (int k = 0; k < COUNT(cases); k++)
        if (ends(&cases[k], THIS, HV_UNBOUNDED))
            ck_assert_int_le(cases[k].result.f_evals, 200);
}
END_TEST

/* Each step shows some positive curvature, so it is the method that must let the steps grow. */
START_TEST(an_unbounded_valley_is_followed)
{
    scenario s = {gutter, 2, {1, 0}, .lipschitz = 1, .options = "max_iterations=200"};
    if (THIS->traits & RIGID)
        play(&s, THIS);
    else
        ends(&s, THIS, HV_UNBOUNDED);
}
END_TEST

START_TEST(a_zero_tolerance_ends_cleanly)
{
    for (int n = 1; n <= 3; n += 2) {
        scenario s = {cosine, n, {0.1, 2, -4}, .lipschitz = 1, .options = "gtol=0"};
        if (ends(&s, THIS, HV_PRECISION_LIMIT)) {
            ck_assert_double_eq(s.result.f, -n);
            ck_assert_int_le(s.result.f_evals, 500);
        }
    }
}
END_TEST

START_TEST(progress_goes_on_below_the_rounding_of_f)
{
    scenario s = smooth();
    s.term = offset;
    ends(&s, THIS, HV_CONVERGED);
}
END_TEST

START_TEST(tiny_sizes_and_differences_converge)
{
    for (int k = 0; k < 6; k++) {
        scenario s = smooth();
        s.n = 1 + k / 2;
        s.differences = k % 2;
        ends(&s, THIS, HV_CONVERGED);
        assert_near(s.x[s.n - 1], 1, 2e-6);
    }
}
END_TEST

START_TEST(callbacks_can_stop)
{
    const fault give_up = {3, .status = HV_GIVE_UP};
    scenario cases[] = {smooth(), smooth(), smooth(), smooth()};
    cases[0].stop_at = 2;
    cases[1].bad_value = cases[2].bad_gradient = cases[3].bad_product = give_up;
    for (int k = 0; k < COUNT(cases); k++)
        ends(&cases[k], THIS, HV_STOPPED);
    ck_assert_int_eq(cases[0].result.iterations, 2);
    ck_assert_int_eq(cases[1].result.f_evals, 3);
    ck_assert_int_eq(cases[2].result.g_evals, 3);
    ck_assert_int_eq(cases[3].result.products, 3);
}
END_TEST

/* The audit checks that a limit is named only once it has been reached, and is never passed. */
START_TEST(outer_limits_hold)
{
    const struct {
        const char *options;
        hv_outcome outcome;
    } limits[] = {
        {"max_iterations=0", HV_ITERATION_LIMIT}, {"max_iterations=1", HV_ITERATION_LIMIT},
        {"max_products=0", HV_EVALUATION_LIMIT},  {"max_products=2", HV_EVALUATION_LIMIT},
        {"max_seconds=0", HV_TIME_LIMIT},         {"f_lower=30", HV_UNBOUNDED}};
    for (int k = 0; k < COUNT(limits); k++) {
        scenario s = smooth();
        s.options = limits[k].options;
        const bool met = THIS->traits & NO_PRODUCTS && limits[k].outcome == HV_EVALUATION_LIMIT;
        ends(&s, THIS, met ? HV_CONVERGED : limits[k].outcome);
    }
}
END_TEST

START_TEST(an_inner_limit_of_one_still_gives_steps)
{
    scenario s = smooth();
    s.options = "max_inner=1 max_iterations=50";
    play(&s, THIS);
    ck_assert(s.result.iterations > 0 && s.x[4] != smooth().x[4]);
}
END_TEST

START_TEST(a_missing_lipschitz_constant_is_an_error)
{
    for (int k = 0; k < VARIANT_COUNT; k++)
        if (VARIANTS[k].traits & LIPSCHITZ)
            assert_refused(VARIANTS[k].words, "lipschitz");
}
END_TEST

START_TEST(every_method_has_a_variant)
{
    const hv_method_info *method = NULL;
    for (int m = 0; (method = hv_method_at(m)); m++) {
        int k = 0;
        while (k < VARIANT_COUNT && (strcspn(VARIANTS[k].words, " ") != strlen(method->name) ||
                                     strstr(VARIANTS[k].words, method->name) != VARIANTS[k].words))
            k++;
        ck_assert_msg(k < VARIANT_COUNT, "%s is missing from variants.c", method->name);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    const TTest *const for_each_variant[] = {
        a_minimum_is_left_as_it_is,
        a_maximum_or_a_saddle_is_left,
        the_hard_case_is_solved,
        steps_back_off_where_f_is_undefined,
        an_undefined_start_is_an_evaluation_error,
        one_bad_call_is_survived,
        a_product_that_is_always_bad_is_an_evaluation_error,
        a_wrong_gradient_stalls,
        an_unsymmetric_product_ends_truthfully,
        unbounded_problems_end_promptly,
        an_unbounded_valley_is_followed,
        a_zero_tolerance_ends_cleanly,
        progress_goes_on_below_the_rounding_of_f,
        tiny_sizes_and_differences_converge,
        callbacks_can_stop,
        outer_limits_hold,
        an_inner_limit_of_one_still_gives_steps,
        NULL,
    };
    for (int k = 0; for_each_variant[k]; k++)
        tcase_add_loop_test(tests, for_each_variant[k], 0, VARIANT_COUNT);
    tcase_add_test(tests, a_missing_lipschitz_constant_is_an_error);
    tcase_add_test(tests, every_method_has_a_variant);
}
