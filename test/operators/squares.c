/* A problem made from residuals: its value and derivatives against formulas, and its errors. */
#include "test/support/problems/chain.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 20 };

static void fill_point(double *x)
{
    for (int j = 0; j < N; j++)
        x[j] = 0.7 + 0.6 * cos(3.0 * j);
}

/* Of J'r, whose entries reach 30. A forward difference over 1e-9 of terms up to 30 has the rounding
 * error 3e-6. The Hessian takes differences of that. */
static double gradient_error(int form)
{
    return form == BY_CENTRAL ? 1e-7 : form <= BY_PATTERN ? 1e-4 : 1e-12;
}

static double product_error(int form)
{
    return form == BY_CENTRAL ? 1e-3 : form <= BY_PATTERN ? 0.2 : 1e-5;
}

START_TEST(the_derivatives_are_those_of_the_formulas)
{
    chain fit = chain_make(N, 3, _i % 2);
    hv_problem *problem = chain_problem(&fit, _i / 2, NULL);
    double x[N], r[CHAIN_ROWS], g[N], expected[N], f = 0, sum = 0;
    fill_point(x);
    chain_residuals(&fit, x, r);
    chain_gradient(&fit, x, NULL, expected);
    for (int i = 0; i < fit.m; i++)
        sum += r[i] * r[i];
    assert_ok(hv_problem_evaluate(problem, x, &f, g));
    assert_near(f, sum / 2, 1e-12);
    for (int j = 0; j < N; j++)
        assert_near(g[j], expected[j], gradient_error(_i / 2));

    /* The Hessian is J'J and the residuals times their own Hessians. */
    const hv_operator *hessian = NULL;
    double v[N], image[CHAIN_ROWS] = {0}, product[N];
    for (int j = 0; j < N; j++)
        v[j] = sin(1.0 + j);
    for (int k = 0; k < fit.m * N; k++)
        image[k / N] += chain_entry(&fit, x, k / N, k % N) * v[k % N];
    chain_gradient(&fit, x, image, expected);
    for (int j = 0; j + 1 < N; j++) {
        expected[j] += r[N + j] * v[j + 1];
        expected[j + 1] += r[N + j] * v[j];
    }
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    assert_ok(hv_problem_evaluate(problem, fit.target, &f, g));
    assert_ok(hv_operator_apply(hessian, v, product));
    for (int j = 0; j < N; j++)
        assert_near(product[j], expected[j], product_error(_i / 2));
    hv_problem_free(problem);
}
END_TEST

START_TEST(a_pattern_lets_columns_share_a_difference)
{
    chain fit = chain_make(N, 1, false);
    hv_problem *problem = chain_problem(&fit, BY_PATTERN, NULL);
    double x[N];
    fill_point(x);
    const hv_squares_point *point = hv_squares_evaluate(problem, x, NULL);
    ck_assert_int_eq(fit.residual_calls, 3);
    ck_assert_int_eq(hv_squares_difference_calls(problem), 2);
    ck_assert_int_eq(point->row_start[fit.m], 3 * N - 2);
    for (int i = 0; i < fit.m; i++)
        for (int64_t k = point->row_start[i]; k < point->row_start[i + 1]; k++)
            assert_near(point->jacobian[k], chain_entry(&fit, x, i, point->column[k]), 1e-6);
    hv_problem_free(problem);
}
END_TEST

static double rho(int loss, double z)
{
    const double values[] = {z, 2 * (sqrt(1 + z) - 1), z <= 1 ? z : 2 * sqrt(z) - 1, log(1 + z),
                             atan(z)};
    return values[loss];
}

static hv_status identity(void *user, const double *x, double *r)
{
    (void)user;
    r[0] = x[0];
    return HV_OK;
}

START_TEST(a_loss_has_its_value_slope_and_weight)
{
    static const char *const names[] = {"linear", "soft_l1", "huber", "cauchy", "arctan"};
    const double scale = 2, x = _i % 2 ? -5 : 0.8, h = 1e-4;
    hv_problem *problem = hv_problem_create_from_residuals(1, 1, identity, NULL, NULL);
    assert_ok(hv_squares_set_loss(problem, names[_i / 2], scale, NULL));
    double values[3], f = 0, g = 0;
    for (int k = 0; k < 3; k++)
        values[k] = scale * scale / 2 * rho(_i / 2, pow((x + (k - 1) * h) / scale, 2));
    assert_ok(hv_problem_evaluate(problem, &x, &f, &g));
    assert_near(f, values[1], 1e-14);
    assert_near(g, (values[2] - values[0]) / (2 * h), 1e-7);
    assert_near(hv_squares_evaluate(problem, &x, NULL)->weights[0],
                (values[2] - 2 * values[1] + values[0]) / (h * h), 1e-5);
    hv_problem_free(problem);
}
END_TEST

/* Each needs its own step: one is tiny, one starts at zero beside a huge residual, and one is all
 * but zero though its size is 1. */
static hv_status uneven(void *user, const double *x, double *r)
{
    (void)user;
    r[0] = exp(1e9 * x[0]);
    r[1] = x[1] - 1e9;
    r[2] = exp(x[2]);
    return HV_OK;
}

START_TEST(the_steps_of_differences_suit_each_variable)
{
    hv_problem *problem = hv_problem_create_from_residuals(3, 3, uneven, NULL, NULL);
    assert_ok(hv_squares_set_pattern(problem, (int64_t[]){0, 1, 2, 3}, (int64_t[]){0, 1, 2}, NULL));
    const double *jacobian =
        hv_squares_evaluate(problem, (double[]){1e-9, 0, 1e-30}, NULL)->jacobian;
    assert_near(jacobian[0], 1e9 * exp(1), 1e3);
    assert_near(jacobian[1], 1, 1e-2);
    assert_near(jacobian[2], 1, 1e-4);
    hv_problem_free(problem);
}
END_TEST

static void assert_refused(hv_status status, const hv_error *error, const char *words)
{
    ck_assert_int_eq(status, HV_ERROR_ARGUMENT);
    ck_assert_msg(strstr(error->message, words), "%s", error->message);
}

static hv_status wild_column(void *user, const double *x, const int64_t **start,
                             const int64_t **column, const double **value)
{
    static const int64_t numbers[] = {0, 1};
    (void)user;
    *start = numbers;
    *column = numbers + 1;
    *value = x;
    return HV_OK;
}

START_TEST(bad_arguments_are_explained)
{
    hv_error error;
    ck_assert(!hv_problem_create_from_residuals(0, 1, identity, NULL, &error));
    assert_refused(error.status, &error, "m >= 1");
    hv_problem *problem = hv_problem_create_from_residuals(1, 1, identity, NULL, NULL);
    assert_refused(hv_squares_set_loss(problem, "l1", 1, &error), &error, "soft_l1");
    assert_refused(hv_squares_set_loss(problem, "huber", 0, &error), &error, "scale");
    assert_refused(hv_squares_set_jacobian(problem, NULL, &error), &error, "NULL");
    assert_refused(hv_squares_set_differences(problem, false, &(double){NAN}, &error), &error,
                   "index 0");
    assert_refused(hv_squares_set_pattern(problem, (int64_t[]){0, -1}, (int64_t[]){0}, &error),
                   &error, "row 0");
    assert_refused(hv_squares_set_loss(NULL, "huber", 1, &error), &error, "from_residuals");
    assert_ok(hv_squares_set_sparse_jacobian(problem, wild_column, NULL));
    hv_solver *solver = hv_solver_create(NULL, NULL);
    assert_refused(hv_solve(solver, problem, &(double){1}, &error), &error, "column 1 of 1");
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_derivatives_are_those_of_the_formulas, 0, 2 * CHAIN_FORMS);
    tcase_add_test(tests, a_pattern_lets_columns_share_a_difference);
    tcase_add_loop_test(tests, a_loss_has_its_value_slope_and_weight, 0, 10);
    tcase_add_test(tests, the_steps_of_differences_suit_each_variable);
    tcase_add_test(tests, bad_arguments_are_explained);
}
