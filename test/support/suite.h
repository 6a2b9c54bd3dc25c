/* What every suite includes. A suite defines add_tests; main.c runs them. */
#ifndef HV_TEST_SUITE_H
#define HV_TEST_SUITE_H

#include <check.h>
#include <hvopt/hvopt.h>
#include <math.h>

void add_tests(TCase *tests);

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define assert_ok(call) ck_assert_int_eq(call, HV_OK)

/* Fails on NaN. */
#define assert_near(value, expected, tolerance)                                                    \
    do {                                                                                           \
        const double value_ = (value), expected_ = (expected), tolerance_ = (tolerance);           \
        ck_assert_msg(fabs(value_ - expected_) <= tolerance_, "%s is %.17g, not %.17g +- %.3g",    \
                      #value, value_, expected_, tolerance_);                                      \
    } while (0)

#endif
