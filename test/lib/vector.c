#include "lib/vector.h"
#include "lib/base/memory.h"
#include "lib/base/threads.h"
#include "test/support/suite.h"

#include <stdlib.h>

static const int64_t LENGTHS[] = {1, 7, 4097, 100003};

static double *ramp(int64_t n)
{
    double *x = HV_NEW(double, n);
    for (int64_t i = 0; i < n; i++)
        x[i] = (double)(i + 1);
    return x;
}

START_TEST(operations_agree_with_the_sum_of_squares)
{
    const int64_t n = LENGTHS[_i];
    const double m = (double)n;
    const double squares = m * (m + 1) * (2 * m + 1) / 6;
    double *x = ramp(n);
    double *y = HV_NEW(double, n);
    hv_scale(n, 2, x, y);
    hv_axpy(n, 3, x, y);
    hv_add(n, x, -2, y, y);
    hv_combine(n, 2, 2, (double[]){1, 5}, (double *[]){x, x}, y);
    ck_assert_double_eq(hv_dot(n, x, y), 3 * squares);
    hv_copy(n, x, y);
    ck_assert_double_eq(hv_norm(n, y), sqrt(squares));
    hv_multiply(n, x, y, y);
    ck_assert_double_eq(y[n - 1], m * m);
    free(x);
    free(y);
}
END_TEST

START_TEST(norm_survives_extreme_scales)
{
    assert_near(hv_norm(2, (double[]){3e200, 4e200}), 5e200, 1e185);
    assert_near(hv_norm(2, (double[]){3e-200, 4e-200}), 5e-200, 1e-215);
    ck_assert(hv_is_finite(2, (double[]){0, 1e300}));
    ck_assert(!hv_is_finite(2, (double[]){0, NAN}));
    ck_assert(!hv_is_finite(2, (double[]){1, -INFINITY}));
}
END_TEST

START_TEST(threads_do_not_change_a_sum)
{
    const int64_t n = 100003;
    double *x = ramp(n);
    hv_scale(n, 0.1, x, x);
    hv_use_threads(1);
    const double alone = hv_dot(n, x, x);
    hv_use_threads(3);
    ck_assert_double_eq(hv_dot(n, x, x), alone);
    free(x);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, operations_agree_with_the_sum_of_squares, 0, COUNT(LENGTHS));
    tcase_add_test(tests, norm_survives_extreme_scales);
    tcase_add_test(tests, threads_do_not_change_a_sum);
}
