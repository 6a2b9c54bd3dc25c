/* The check for a saddle, within bounds. */
#include "lib/vector.h"
#include "test/support/problems/boxed.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

static const char *const METHODS[] = {"auto", "lbfgs", "trust-region",
                                      "trust-region backend=factor"};

/* x'Hx / 2 + |x|^4 / 4 on x >= 0, where every multiplier at the origin is zero. */
static boxed on_orthant(int n, const double *h)
{
    dense_model model = {n};
    hv_copy((int64_t)n * n, h, model.h);
    boxed box = boxed_model(model, 1);
    hv_zero(n, box.lower);
    return box;
}

START_TEST(a_degenerate_bound_is_left_inwards)
{
    for (int side = -1; side <= 1; side += 2) {
        boxed box = on_orthant(1, (double[]){-1});
        box.lower[0] = fmin(2 * side, 0);
        box.upper[0] = fmax(2 * side, 0);
        double x = 0;
        ck_assert_int_eq(boxed_solve(METHODS[_i], &box, BY_PRODUCTS, &x).outcome, HV_CONVERGED);
        assert_near(x, side, 1e-5);
    }
}
END_TEST

/* x y falls only along directions that leave the orthant. */
START_TEST(negative_curvature_that_points_outwards_is_no_saddle)
{
    boxed box = on_orthant(2, (double[]){0.1, 1, 1, 0.1});
    double x[2] = {0};
    const hv_result result = boxed_solve(METHODS[_i], &box, BY_PRODUCTS, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    ck_assert_str_eq(result.second_order, "probe");
    ck_assert_int_eq(result.iterations, 0);
}
END_TEST

/* The lowest eigenvector is (1, -1, 0). The way down is (0, 0, 1), on a face of the cone. */
START_TEST(a_weaker_direction_within_the_cone_is_found)
{
    boxed box = on_orthant(3, (double[]){1, 5, 0, 5, 1, 0, 0, 0, -0.25});
    double x[3] = {0};
    const hv_result result = boxed_solve(METHODS[_i], &box, BY_PRODUCTS, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    assert_near(x[2], 0.5, 1e-5);
}
END_TEST

/* Positive entries make it positive on the orthant, but there are too many faces to tell. */
START_TEST(a_cone_that_is_not_decided_is_reported)
{
    enum { N = 12 };
    double h[N * N], x[N] = {0};
    for (int k = 0; k < N * N; k++)
        h[k] = k / N == k % N ? 0.1 : 1;
    boxed box = on_orthant(N, h);
    const hv_result result =
        boxed_solve(_i ? "auto" : "auto second_order=certify", &box, BY_PRODUCTS, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    ck_assert_str_eq(result.second_order, "inconclusive");
}
END_TEST

/* By Kaplan's test: no principal part has a positive eigenvector with a negative eigenvalue. */
static bool is_positive_on_orthant(const dense_model *model)
{
    for (int set = 1; set < 1 << model->n; set++) {
        bool taken[DENSE_MAX];
        for (int i = 0; i < model->n; i++)
            taken[i] = set >> i & 1;
        dense_model part = dense_part(model, taken);
        double values[DENSE_MAX];
        dense_eigen(part.n, part.h, values);
        int positive = 0;
        for (int i = 0; i < part.n; i++)
            positive += part.h[i] > 0;
        if (values[0] < 0 && (positive == 0 || positive == part.n))
            return false;
    }
    return true;
}

START_TEST(a_few_degenerate_bounds_are_decided)
{
    enum { N = 5, DRAWS = 200 };
    hv_random random = {0};
    int minima = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        double h[N * N], x[N] = {0};
        for (int i = 0; i < N; i++)
            for (int j = 0; j <= i; j++)
                h[i * N + j] = h[j * N + i] = i == j ? 1 : 5 * hv_random_uniform(&random) - 1.3;
        boxed box = on_orthant(N, h);
        const hv_result result = boxed_solve("auto second_order=certify", &box, BY_PRODUCTS, x);
        ck_assert_str_eq(result.second_order, "certify");
        ck_assert_int_eq(result.f == 0, is_positive_on_orthant(&box.model));
        minima += result.f == 0;
    }
    ck_assert(minima > DRAWS / 10 && minima < DRAWS - DRAWS / 10);
}
END_TEST

static hv_status far_cosine(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = cos(x[0] - 1e6);
    if (g)
        g[0] = -sin(x[0] - 1e6);
    return HV_OK;
}

START_TEST(a_maximum_is_left_in_a_box_that_is_narrow_beside_x)
{
    hv_problem *problem = hv_problem_create(1, far_cosine, NULL, NULL, NULL);
    assert_ok(hv_problem_set_bounds(problem, (double[]){1e6 - 4}, (double[]){1e6 + 4}, NULL));
    double x = 1e6;
    assert_near(solve_traced(METHODS[_i], problem, &x)->result.f, -1, 1e-9);
    hv_problem_free(problem);
}
END_TEST

/* The first variable has the lowest curvature, and its bound holds it. */
START_TEST(the_saddle_check_is_on_the_free_variables)
{
    static const char *const CHECKS[] = {"auto", "auto second_order=certify",
                                         "auto curvature_tol=1e-3", "lbfgs gtol=1e-8"};
    enum { N = 20 };
    dense_model model = {N, .g = {10}};
    for (int i = 0; i < N; i++)
        model.h[i * N + i] = i == 0 ? -2 : i == 1 ? -1 : i;
    boxed box = boxed_model(model, 1);
    box.lower[0] = 0;
    double x[N] = {0};
    const hv_result result = boxed_solve(CHECKS[_i], &box, BY_PRODUCTS, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    ck_assert_double_eq(x[0], 0);
    assert_near(fabs(x[1]), 1, 1e-5);
    ck_assert_double_gt(result.lowest_eigenvalue, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_degenerate_bound_is_left_inwards, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, negative_curvature_that_points_outwards_is_no_saddle, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, a_weaker_direction_within_the_cone_is_found, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_maximum_is_left_in_a_box_that_is_narrow_beside_x, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, the_saddle_check_is_on_the_free_variables, 0, 4);
    tcase_add_loop_test(tests, a_cone_that_is_not_decided_is_reported, 0, 2);
    tcase_add_test(tests, a_few_degenerate_bounds_are_decided);
}
