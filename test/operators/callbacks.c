#include "lib/problem/problem.h"
#include "test/support/suite.h"

/* f = x^2 y + y^3, defined where x is at most *limit. Its Hessian is [2y 2x; 2x 6y]. */
static hv_status cubic(void *limit, const double *x, double *f, double *g)
{
    if (x[0] > *(double *)limit)
        return HV_CANNOT_EVALUATE;
    if (f)
        *f = (x[0] * x[0] + x[1] * x[1]) * x[1];
    if (g) {
        g[0] = 2 * x[0] * x[1];
        g[1] = x[0] * x[0] + 3 * x[1] * x[1];
    }
    return HV_OK;
}

static hv_status cubic_product(void *limit, const double *x, const double *v, double *out)
{
    (void)limit;
    out[0] = 2 * x[1] * v[0] + 2 * x[0] * v[1];
    out[1] = 2 * x[0] * v[0] + 6 * x[1] * v[1];
    return HV_OK;
}

/* At size * (1, 2), along length * (3, -1), the product is size * length * (10, -6). */
static void assert_product(hv_problem *problem, double size, double length, double tolerance)
{
    const double x[] = {size, 2 * size};
    const hv_operator *hessian = NULL;
    double out[2];
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    assert_ok(hv_operator_apply(hessian, (double[]){3 * length, -length}, out));
    assert_near(out[0], 10 * size * length, tolerance * size * length);
    assert_near(out[1], -6 * size * length, tolerance * size * length);
}

START_TEST(a_given_product_costs_no_gradient)
{
    hv_problem *problem = hv_problem_create(2, cubic, cubic_product, &(double){INFINITY}, NULL);
    assert_product(problem, 1, 1, 0);
    ck_assert_int_eq(problem->calls.gradients, 0);
    hv_problem_free(problem);
}
END_TEST

START_TEST(differences_suit_the_sizes_of_point_and_direction)
{
    hv_problem *problem = hv_problem_create(2, cubic, NULL, &(double){INFINITY}, NULL);
    const double lengths[] = {0, 1e-200, 1, 1e200};
    for (int k = 0; k < COUNT(lengths); k++) {
        assert_product(problem, 1, lengths[k], 1e-6);
        assert_product(problem, 1e12, lengths[k], 1e-6);
    }
    hv_problem_free(problem);
}
END_TEST

START_TEST(the_gradient_at_the_point_is_taken_at_most_once)
{
    hv_problem *problem = hv_problem_create(2, cubic, NULL, &(double){INFINITY}, NULL);
    const double x[] = {1, 2};
    const double gradient[] = {4, 13};
    const hv_operator *hessian = NULL;
    double out[2];
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    assert_ok(hv_operator_apply(hessian, x, out));
    assert_ok(hv_operator_apply(hessian, x, out));
    ck_assert_int_eq(problem->calls.gradients, 3);
    assert_ok(hv_problem_linearize(problem, &(hv_hessian_request){x, gradient}, &hessian));
    assert_ok(hv_operator_apply(hessian, x, out));
    ck_assert_int_eq(problem->calls.gradients, 4);
    assert_near(out[1], 26, 1e-5);
    hv_problem_free(problem);
}
END_TEST

START_TEST(differences_turn_back_at_the_edge_of_the_domain)
{
    hv_problem *problem = hv_problem_create(2, cubic, NULL, &(double){1}, NULL);
    assert_product(problem, 1, 1, 1e-6);
    const double outside[] = {2, 2};
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_hessian(problem, outside, &hessian));
    ck_assert_int_eq(hv_operator_apply(hessian, outside, (double[2]){0}), HV_CANNOT_EVALUATE);
    hv_problem_free(problem);
}
END_TEST

START_TEST(a_problem_needs_a_size_and_an_objective)
{
    hv_error error;
    ck_assert_ptr_null(hv_problem_create(0, cubic, NULL, NULL, NULL));
    ck_assert_ptr_null(hv_problem_create(2, NULL, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_ERROR_ARGUMENT);
    ck_assert_ptr_null(hv_problem_create(INT64_MAX, cubic, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_ERROR_MEMORY);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_given_product_costs_no_gradient);
    tcase_add_test(tests, differences_suit_the_sizes_of_point_and_direction);
    tcase_add_test(tests, the_gradient_at_the_point_is_taken_at_most_once);
    tcase_add_test(tests, differences_turn_back_at_the_edge_of_the_domain);
    tcase_add_test(tests, a_problem_needs_a_size_and_an_objective);
}
