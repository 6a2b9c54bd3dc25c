/* Bounds, on cases with known answers. */
#include "lib/vector.h"
#include "test/support/problems/boxed.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <stdlib.h>
#include <string.h>

static const char *const METHODS[] = {"auto", "lbfgs", "trust-region",
                                      "trust-region backend=factor"};

START_TEST(infinite_bounds_give_the_same_bits_as_none)
{
    hv_problem *problem = hv_builtin_create("GENROSE", 20, NULL);
    double x[2][20], upper[20];
    int64_t products[2];
    for (int i = 0; i < 20; i++)
        upper[i] = INFINITY;
    for (int k = 0; k < 2; k++) {
        hv_copy(20, hv_problem_start(problem), x[k]);
        const hv_result result = solve_traced(_i ? "hsodm" : "auto", problem, x[k])->result;
        ck_assert_ptr_null(result.active);
        products[k] = result.products;
        assert_ok(hv_problem_set_bounds(problem, NULL, upper, NULL));
        ck_assert(!hv_problem_bounds(problem, NULL, NULL));
    }
    ck_assert_mem_eq(x[0], x[1], sizeof x[0]);
    ck_assert_int_eq(products[0], products[1]);
    hv_problem_free(problem);
}
END_TEST

START_TEST(bad_bounds_name_their_index_and_change_nothing)
{
    static const double BAD[][2] = {{2, 1}, {NAN, 1}, {0, NAN}, {INFINITY, INFINITY}};
    hv_problem *problem = hv_builtin_create("spikes", 3, NULL);
    hv_error error;
    ck_assert_int_eq(hv_problem_set_bounds(problem, (double[]){0, 0, BAD[_i][0]},
                                           (double[]){1, 1, BAD[_i][1]}, &error),
                     HV_ERROR_ARGUMENT);
    ck_assert_ptr_nonnull(strstr(error.message, "index 2"));
    const double *lower = NULL, *upper = NULL;
    ck_assert(hv_problem_bounds(problem, &lower, &upper));
    ck_assert(lower[0] == 0 && upper[0] == INFINITY);
    hv_problem_free(problem);
}
END_TEST

START_TEST(other_methods_name_one_that_takes_bounds)
{
    hv_problem *problem = hv_builtin_create("spikes", 3, NULL);
    int refusals = 0, methods = 0;
    for (const hv_method_info *method; (method = hv_method_at(methods)); methods++) {
        hv_solver *solver = make_solver(method->name);
        double x[3] = {-1, 0, 1};
        hv_error error;
        if (hv_solve(solver, problem, x, &error) != HV_OK) {
            ck_assert_ptr_nonnull(strstr(error.message, "use auto"));
            ck_assert_double_eq(x[0], -1);
            refusals++;
        }
        hv_solver_free(solver);
    }
    ck_assert_int_eq(refusals, methods - 3);
    hv_problem_free(problem);
}
END_TEST

/* sum of x_i log(x_i) + 3 i x_i, whose gradient is infinite on the bound. */
static hv_status entropy(void *user, const double *x, double *f, double *g)
{
    (void)user;
    double sum = 0;
    for (int i = 0; i < 4; i++) {
        ck_assert_double_ge(x[i], 0);
        sum += (x[i] > 0 ? x[i] * log(x[i]) : 0) + 3 * i * x[i];
        if (g)
            g[i] = log(x[i]) + 1 + 3 * i;
    }
    if (f)
        *f = sum;
    return HV_OK;
}

START_TEST(a_gradient_may_be_infinite_on_a_bound)
{
    hv_problem *problem = hv_problem_create(4, entropy, NULL, NULL, NULL);
    assert_ok(hv_problem_set_bounds(problem, (double[4]){0}, NULL, NULL));
    double x[4] = {1, 1, 1, 1};
    ck_assert_int_eq(solve_traced(METHODS[_i], problem, x)->result.outcome, HV_CONVERGED);
    for (int i = 0; i < 4; i++)
        assert_near(log(x[i]), -1 - 3 * i, 1e-3);
    hv_problem_free(problem);
}
END_TEST

static hv_status wrong_sign(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = (x[0] + 1) * (x[0] + 1);
    if (g)
        g[0] = -2 * (x[0] + 1);
    return HV_OK;
}

START_TEST(a_wrong_gradient_is_found_on_a_bound)
{
    hv_problem *problem = hv_problem_create(1, wrong_sign, NULL, NULL, NULL);
    assert_ok(hv_problem_set_bounds(problem, (double[]){1}, NULL, NULL));
    double x = 1;
    const hv_result result = solve_traced(METHODS[_i], problem, &x)->result;
    ck_assert_int_eq(result.outcome, HV_STALLED);
    ck_assert_ptr_nonnull(strstr(result.message, "as its gradient says"));
    hv_problem_free(problem);
}
END_TEST

START_TEST(a_linear_function_ends_at_a_vertex_or_is_unbounded)
{
    boxed box = boxed_model((dense_model){2, .g = {1, -1}}, 0);
    double x[2] = {0};
    box.lower[0] = -1e6;
    ck_assert_int_eq(boxed_solve(METHODS[_i], &box, BY_PRODUCTS, x).outcome, HV_UNBOUNDED);
    box.upper[1] = 0.3;
    x[0] = x[1] = 0.1;
    ck_assert_int_eq(boxed_solve(METHODS[_i], &box, BY_PRODUCTS, x).outcome, HV_CONVERGED);
    ck_assert(x[0] == -1e6 && x[1] == 0.3);
}
END_TEST

START_TEST(a_solver_that_keeps_its_model_follows_changed_bounds)
{
    static boxed box;
    hv_random random = {0};
    hv_solver *solver = make_solver(METHODS[_i]);
    set_options(solver, "keep=on");
    double x[DENSE_MAX] = {0}, minimum[DENSE_MAX];
    for (int k = 0; k < 9; k++) {
        box = boxed_model(dense_random(DEFINITE, 20, 1), 0);
        if (k % 3)
            boxed_draw_bounds(&box, &random);
        hv_problem *problem = boxed_problem(&box, BY_MATRIX);
        assert_ok(hv_solve(solver, problem, x, NULL));
        boxed_minimum(&box, minimum);
        for (int i = 0; i < box.model.n; i++)
            assert_near(x[i], minimum[i], 1e-4);
        boxed_free(&box, problem);
    }
    hv_solver_free(solver);
}
END_TEST

#ifdef HV_HAVE_CHOLMOD
static hv_result solve_obstacle(const char *words, int64_t n)
{
    hv_problem *problem = hv_builtin_create("obstacle", n, NULL);
    hv_solver *solver = make_solver(words);
    double *x = calloc((size_t)n, sizeof *x);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result result = *hv_solver_result(solver);
    free(x);
    hv_solver_free(solver);
    hv_problem_free(problem);
    return result;
}

/* The edge of the contact crosses dozens of grid lines on its way. */
START_TEST(a_matrix_moves_many_bounds_for_no_calls)
{
    const hv_result result = solve_obstacle("trust-region backend=factor radius=1e3", 10000);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    ck_assert_int_eq(result.iterations, 1);
    assert_near(result.f, solve_obstacle("lbfgs gtol=1e-9", 10000).f, 1e-12);
}
END_TEST
#endif

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_gradient_may_be_infinite_on_a_bound, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_wrong_gradient_is_found_on_a_bound, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_linear_function_ends_at_a_vertex_or_is_unbounded, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, a_solver_that_keeps_its_model_follows_changed_bounds, 0,
                        COUNT(METHODS));
    tcase_add_loop_test(tests, infinite_bounds_give_the_same_bits_as_none, 0, 2);
    tcase_add_loop_test(tests, bad_bounds_name_their_index_and_change_nothing, 0, 4);
    tcase_add_test(tests, other_methods_name_one_that_takes_bounds);
#ifdef HV_HAVE_CHOLMOD
    tcase_add_test(tests, a_matrix_moves_many_bounds_for_no_calls);
#endif
}
