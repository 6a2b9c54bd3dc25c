/* The noise model, against errors that are known. */
#include "lib/problem/noise.h"

#include "lib/base/random.h"
#include "test/support/suite.h"

#include <float.h>

START_TEST(the_error_of_a_long_sum_is_covered)
{
    double sum = 0;
    long double exact = 0;
    for (int k = 1; k <= 1000; k++) {
        sum += 1.0 / k;
        exact += 1.0L / k;
    }
    const hv_noise noise = {0};
    const double error = (double)fabsl(sum - exact);
    ck_assert(hv_within_value_noise(&noise, (hv_change){sum, error, error}));
    ck_assert(!hv_within_value_noise(&noise, (hv_change){sum, 1e-12 * sum, error}));
    ck_assert(!hv_within_value_noise(&noise, (hv_change){sum, error, 1e-12 * sum}));
}
END_TEST

START_TEST(a_value_that_cancelled_keeps_the_error_of_its_terms)
{
    hv_noise noise = {0};
    hv_noise_note_point(&noise, -1e8, 0, NULL);
    const double error = 1e8 * DBL_EPSILON;
    const hv_change change = {1, error, error};
    ck_assert(!hv_within_value_noise(&noise, change) && hv_within_term_noise(&noise, change));
    ck_assert(hv_noise_value_moved(&noise, 1, error) && !hv_noise_value_moved(&noise, 1, -error));
}
END_TEST

START_TEST(an_error_is_learnt_up_to_the_declared_bound)
{
    hv_noise noise = {{.value_error_bound = 1e-7}};
    const hv_change change = {2, 1e-10, 1e-10};
    ck_assert(hv_within_noise_bound(&noise, change) &&
              !hv_within_noise_bound(&(hv_noise){0}, change));
    hv_noise_measure(&noise, 2, 1e-10, 0, 2e-10);
    ck_assert(!hv_within_value_noise(&noise, change));
    hv_noise_measure(&noise, 2, -1e-10, 0, 2e-10);
    ck_assert(hv_within_value_noise(&noise, change));
    hv_noise_measure(&noise, 2, -1, 0, 2e-10);
    ck_assert(hv_noise_of_value(&noise, 2) == 2e-7);
}
END_TEST

START_TEST(a_direction_is_null_only_if_slope_and_curvature_are_both_rounding)
{
    ck_assert(hv_direction_is_null(1e-13, (hv_direction){1e-13, 1e-14, 4}));
    ck_assert(!hv_direction_is_null(1e-13, (hv_direction){3e-13, 1e-14, 4}));
    ck_assert(!hv_direction_is_null(1e-13, (hv_direction){1e-13, 1e-3, 4}));
}
END_TEST

static bool looks_single(hv_precision precision, double f, double g0, double g1)
{
    hv_noise noise = {.precision = precision};
    hv_noise_note_point(&noise, f, 2, (double[]){g0, g1});
    const bool single = hv_noise_cause(&noise, f) == HV_SINGLE_ROUNDING;
    ck_assert(hv_noise_epsilon(&noise) == (single ? FLT_EPSILON : DBL_EPSILON));
    return single;
}

START_TEST(floats_are_known_by_their_digits_unless_the_precision_is_given)
{
    ck_assert(looks_single(HV_DETECT_PRECISION, 0.1, 0.1F, 0.7F));
    ck_assert(!looks_single(HV_DETECT_PRECISION, 0.1F, 0.1F, 0.7));
    ck_assert(!looks_single(HV_DETECT_PRECISION, 1000, -3, 0.625));
    ck_assert(!looks_single(HV_DOUBLE, 0.1F, 0.1F, 0.7F));
    ck_assert(looks_single(HV_SINGLE, 0.1, 0.1, 0.7));
}
END_TEST

START_TEST(one_double_refutes_single_precision_for_good)
{
    const double values[] = {0.1F, 0.7F, 0.3, 0.9F, 1.1F};
    hv_noise noise = {0};
    for (int k = 0; k < COUNT(values); k++) {
        hv_noise_note_point(&noise, values[k], 0, NULL);
        ck_assert(hv_noise_epsilon(&noise) == (k == 1 ? FLT_EPSILON : DBL_EPSILON));
    }
}
END_TEST

START_TEST(the_error_of_a_sum_of_floats_is_covered)
{
    float sum = 0;
    double exact = 0;
    for (int k = 1; k <= 1000; k++) {
        sum += 1.0F / (float)k;
        exact += 1.0 / k;
    }
    const hv_noise single = {.precision = HV_SINGLE};
    const hv_change change = {sum, fabs(sum - exact), fabs(sum - exact)};
    ck_assert(hv_within_value_noise(&single, change));
    ck_assert(!hv_within_value_noise(&(hv_noise){0}, change));
    ck_assert(!hv_within_value_noise(&single, (hv_change){sum, 1e-4 * sum, 0}));
    ck_assert((float)(3 + hv_noise_shortest_step(&single, 3)) > 3);
}
END_TEST

START_TEST(the_deviation_is_that_of_the_noise_on_any_cubic)
{
    enum { DRAWS = 4000 };
    const double deviation = 1e-6;
    hv_random random = {1};
    double variance = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        double values[HV_NOISE_SAMPLES];
        hv_random_normal(&random, HV_NOISE_SAMPLES, values);
        for (int k = 0; k < HV_NOISE_SAMPLES; k++)
            values[k] = deviation * values[k] + 5 + k * (2 - k * (3 - k));
        variance += pow(hv_noise_deviation(values), 2) / DRAWS;
    }
    assert_near(sqrt(variance), deviation, 0.05 * deviation);
}
END_TEST

START_TEST(repeated_or_undefined_values_give_no_deviation)
{
    ck_assert(isnan(hv_noise_deviation((double[]){0, 0, 0, 1, 1, 1, 2})));
    ck_assert(isnan(hv_noise_deviation((double[]){0, 1, 2, 3, 4, 5, INFINITY})));
    ck_assert(hv_noise_deviation((double[]){0, 1, 2, 3, 4, 5, 6}) == 0);
}
END_TEST

START_TEST(measured_noise_counts_only_above_rounding)
{
    hv_noise noise = {0};
    ck_assert(!hv_noise_is_news(&noise, 4, DBL_EPSILON) && hv_noise_is_news(&noise, 4, 1e-8));
    hv_noise_note_deviation(&noise, 4, DBL_EPSILON);
    ck_assert_int_eq(hv_noise_cause(&noise, 4), HV_DOUBLE_ROUNDING);
    hv_noise_note_deviation(&noise, 4, 1e-8);
    ck_assert_int_eq(hv_noise_cause(&noise, 4), HV_MEASURED_NOISE);
    ck_assert(hv_within_value_noise(&noise, (hv_change){4, 3e-8, 3e-8}));
    ck_assert(hv_noise_is_clear(&noise, 4, 1e-5));
    /* (r + e)^2 is wrong by 2 r e. */
    assert_near(hv_noise_of_value(&noise, 0.04), hv_noise_of_value(&noise, 4) / 10, 1e-20);
}
END_TEST

static int failures_until_suspected(hv_noise *noise, double step_norm)
{
    int count = 0;
    for (; count < 100 && !hv_noise_is_suspected(noise); count++)
        hv_noise_note_failure(noise, step_norm, 1);
    return count;
}

START_TEST(only_short_failures_raise_suspicion_and_ever_more_slowly)
{
    hv_noise noise = {0};
    ck_assert_int_eq(failures_until_suspected(&noise, 0.1), 100);
    const int first = failures_until_suspected(&noise, 1e-6);
    ck_assert(first > 1 && first < 10);
    hv_noise_note_deviation(&noise, 1, 0);
    ck_assert_int_eq(failures_until_suspected(&noise, 1e-6), first + first);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_error_of_a_long_sum_is_covered);
    tcase_add_test(tests, a_value_that_cancelled_keeps_the_error_of_its_terms);
    tcase_add_test(tests, an_error_is_learnt_up_to_the_declared_bound);
    tcase_add_test(tests, a_direction_is_null_only_if_slope_and_curvature_are_both_rounding);
    tcase_add_test(tests, floats_are_known_by_their_digits_unless_the_precision_is_given);
    tcase_add_test(tests, one_double_refutes_single_precision_for_good);
    tcase_add_test(tests, the_error_of_a_sum_of_floats_is_covered);
    tcase_add_test(tests, the_deviation_is_that_of_the_noise_on_any_cubic);
    tcase_add_test(tests, repeated_or_undefined_values_give_no_deviation);
    tcase_add_test(tests, measured_noise_counts_only_above_rounding);
    tcase_add_test(tests, only_short_failures_raise_suspicion_and_ever_more_slowly);
}
