#include "lib/tiled.h"
#include "lib/base/memory.h"
#include "test/support/suite.h"

#include <stdlib.h>

static const int ORDERS[] = {1, 31, 33, 301};

/* min(i, j) + 1 is L L' for the L that is all ones. */
static double *minimum_matrix(int n, int stride)
{
    double *a = HV_NEW(double, (int64_t)n *stride);
    for (int j = 0; j < n; j++)
        for (int i = j; i < n; i++)
            a[j * stride + i] = j + 1;
    return a;
}

START_TEST(factor_and_solution_are_the_known_ones)
{
    const int n = ORDERS[_i], stride = n + 3;
    double *a = minimum_matrix(n, stride), *x = HV_NEW(double, n);
    ck_assert(hv_tiled_cholesky(n, a, stride));
    double error = 0;
    for (int j = 0; j < n; j++) {
        x[j] = j + 1; /* the last column */
        for (int i = j; i < n; i++)
            error += fabs(a[j * stride + i] - 1);
    }
    assert_near(error, 0, 1e-10);
    hv_tiled_solve(n, a, stride, x);
    for (int j = 0; j < n; j++)
        assert_near(x[j], j == n - 1, 1e-10);
    free(a);
    free(x);
}
END_TEST

START_TEST(an_indefinite_or_undefined_matrix_is_refused)
{
    double *a = minimum_matrix(100, 100);
    a[_i ? 99 : 70 * 101] = _i ? NAN : 69.5;
    ck_assert(!hv_tiled_cholesky(100, a, 100));
    free(a);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, factor_and_solution_are_the_known_ones, 0, COUNT(ORDERS));
    tcase_add_loop_test(tests, an_indefinite_or_undefined_matrix_is_refused, 0, 2);
}
