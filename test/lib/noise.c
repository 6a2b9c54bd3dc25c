/* The noise model, against errors that are known. */
#include "lib/problem/noise.h"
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

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_error_of_a_long_sum_is_covered);
    tcase_add_test(tests, a_value_that_cancelled_keeps_the_error_of_its_terms);
    tcase_add_test(tests, an_error_is_learnt_up_to_the_declared_bound);
    tcase_add_test(tests, a_direction_is_null_only_if_slope_and_curvature_are_both_rounding);
}
