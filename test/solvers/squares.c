/* Solving problems made from residuals. */
#include "test/support/problems/chain.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

static const int SIZES[] = {4, CHAIN_MAX};

/* The result stays, without its arrays. */
static hv_result solve(const char *words, hv_problem *problem, double *x)
{
    hv_solver *solver = make_solver(words);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result result = *hv_solver_result(solver);
    hv_solver_free(solver);
    return result;
}

static hv_result solve_chain(const char *words, chain *fit, chain_form form, double *x)
{
    hv_problem *problem = chain_problem(fit, form, NULL);
    for (int j = 0; j < fit->n; j++)
        x[j] = 1;
    const hv_result result = solve(words, problem, x);
    hv_problem_free(problem);
    ck_assert_msg(result.outcome == HV_CONVERGED, "%s", result.message);
    ck_assert_int_eq(result.f_evals, fit->residual_calls);
    if (form == BY_DENSE || form == BY_SPARSE)
        ck_assert_int_eq(result.g_evals, fit->jacobian_calls);
    return result;
}

static void assert_optimal(const chain *fit, const double *x, double f)
{
    double g[CHAIN_MAX], r[CHAIN_ROWS], sum = 0;
    chain_residuals(fit, x, r);
    chain_gradient(fit, x, NULL, g);
    for (int i = 0; i < fit->m; i++)
        sum += r[i] * r[i];
    assert_near(f, sum / 2, 1e-12 * f);
    for (int j = 0; j < fit->n; j++)
        assert_near(fmin(fmax(x[j] - g[j], fit->lower[j]), fit->upper[j]), x[j], 2e-4 * sqrt(sum));
}

START_TEST(every_form_finds_a_zero)
{
    chain fit = chain_make(SIZES[_i % 2], 0, _i / 2 % 2);
    double x[CHAIN_MAX];
    const hv_result result = solve_chain("auto", &fit, _i / 4, x);
    for (int j = 0; j < fit.n; j++)
        assert_near(x[j], fit.target[j], 1e-8);
    ck_assert_int_le(result.iterations, 12);
}
END_TEST

START_TEST(large_residuals_take_few_steps)
{
    chain fit = chain_make(SIZES[_i % 2], 4, _i / 2 % 2);
    double x[CHAIN_MAX];
    const hv_result result = solve_chain("auto", &fit, _i / 4, x);
    assert_optimal(&fit, x, result.f);
    ck_assert_int_le(result.iterations, 60);
}
END_TEST

/* Some variables are fixed, some boxes are narrower than a difference, and some starts are outside.
 */
START_TEST(bounds_are_kept_and_met)
{
    chain fit = chain_make(SIZES[_i % 2], 1, _i / 2 % 2);
    for (int j = 0; j < fit.n; j++) {
        fit.lower[j] = fit.target[j] + 0.3 * cos(5.0 * j);
        fit.upper[j] = fit.lower[j] + (double[]){0.5, 0, INFINITY, 1e-10, 0.1}[j % 5];
    }
    double x[CHAIN_MAX];
    const hv_result result = solve_chain("auto second_order=probe", &fit, _i / 4, x);
    assert_optimal(&fit, x, result.f);
}
END_TEST

START_TEST(other_methods_solve_it_too)
{
    static const char *const methods[] = {"lbfgs", "trust-region", "trust-region backend=factor",
                                          "hsodm", "arc",          "auto assemble=off"};
    chain fit = chain_make(20, 1, false);
    double x[CHAIN_MAX];
    const hv_result result = solve_chain(methods[_i / CHAIN_FORMS], &fit, _i % CHAIN_FORMS, x);
    assert_optimal(&fit, x, result.f);
}
END_TEST

/* At x = 0 the gradient vanishes and J'J is definite, but f falls where neighbours share a sign. */
static chain saddle(int n)
{
    chain fit = chain_make(n, 0, false);
    for (int j = 0; j < n; j++) {
        fit.target[j] = 0;
        fit.product[j] = 1;
    }
    return fit;
}

START_TEST(a_saddle_is_left_though_the_normal_matrix_is_definite)
{
    chain fit = saddle(_i % 2 ? 20 : 2);
    hv_problem *problem = chain_problem(&fit, _i / 2, NULL);
    double x[CHAIN_MAX] = {0};
    const hv_result result = solve("auto", problem, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    assert_optimal(&fit, x, result.f);
    if (fit.n == 2)
        assert_near(result.f, 7.0 / 32, 1e-9);
    ck_assert_double_lt(result.f, 0.45 * (double)(fit.n - 1));
    hv_problem_free(problem);
}
END_TEST

/* From (1, -1) the steps stay on a line that leads to that saddle. */
START_TEST(the_result_says_whether_a_saddle_was_sought)
{
    chain fit = saddle(2);
    hv_problem *problem = chain_problem(&fit, BY_DENSE, NULL);
    hv_result result = solve("auto", problem, (double[]){1, -1});
    ck_assert_str_eq(result.second_order, "probe");
    assert_near(result.f, 7.0 / 32, 1e-9);
    assert_near(result.lowest_eigenvalue, 0.5, 1e-4);
    hv_problem_free(problem);

    double x[CHAIN_MAX];
    fit = chain_make(CHAIN_MAX, 0.1, false);
    result = solve_chain("auto", &fit, BY_SPARSE, x);
    ck_assert_str_eq(result.second_order, "none");
    ck_assert(isnan(result.lowest_eigenvalue));
    fit = chain_make(CHAIN_MAX, 0.1, false);
    ck_assert_str_eq(solve_chain("auto second_order=certify", &fit, BY_SPARSE, x).second_order,
                     "certify");
}
END_TEST

/* Without the first n residuals, J has a null vector everywhere. */
START_TEST(a_singular_matrix_takes_about_one_factorisation_a_step)
{
    chain fit = chain_make(CHAIN_MAX, 0, false);
    fit.weight = 0;
    hv_problem *problem = chain_problem(&fit, _i ? BY_SPARSE : BY_DENSE, NULL);
    double x[CHAIN_MAX];
    for (int j = 0; j < fit.n; j++)
        x[j] = fit.target[j] * (1 + 0.05 * cos(7.0 * j));
    const hv_result result = solve("auto", problem, x);
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    ck_assert_double_le(result.f, 1e-18);
    ck_assert_int_le(result.factorizations, result.iterations + 1);
    hv_problem_free(problem);
}
END_TEST

START_TEST(the_result_names_the_test_that_passed)
{
    static const char *const cases[][2] = {{"auto", "ftol"},
                                           {"auto ftol=0 xtol=1e-4", "xtol"},
                                           {"auto ftol=0 xtol=0 gtol=1e-9", "gtol"}};
    chain fit = chain_make(4, 1, false);
    double x[CHAIN_MAX];
    const hv_result result = solve_chain(cases[_i][0], &fit, BY_DENSE, x);
    ck_assert_str_eq(result.test, cases[_i][1]);
    ck_assert(_i != 2 || result.gradient_norm <= 1e-9);
}
END_TEST

/* The solver has kept what it could, and the data have changed in between. */
START_TEST(a_second_solve_gives_the_same_bits)
{
    chain fit = chain_make(20, 4, false);
    hv_problem *problem = chain_problem(&fit, _i, NULL);
    hv_solver *solver = make_solver("auto keep=on");
    double x[3][CHAIN_MAX] = {{0}};
    for (int k = 0; k < 3; k++) {
        fit.weight = k == 1 ? 2 : 0.5;
        assert_ok(hv_solve(solver, problem, x[k], NULL));
        assert_optimal(&fit, x[k], hv_solver_result(solver)->f);
    }
    ck_assert_mem_eq(x[0], x[2], sizeof x[0]);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

static hv_status stop_after_30_calls(void *fit)
{
    return ((const chain *)fit)->residual_calls >= 30 ? HV_GIVE_UP : HV_OK;
}

START_TEST(a_stop_is_seen_between_the_calls_of_a_difference)
{
    chain fit = chain_make(20, 1, false);
    hv_problem *problem = chain_problem(&fit, BY_FORWARD, NULL);
    hv_solver *solver = make_solver("auto");
    hv_solver_set_poll(solver, stop_after_30_calls, &fit);
    double x[CHAIN_MAX];
    memcpy(x, fit.target, sizeof x);
    assert_ok(hv_solve(solver, problem, x, NULL));
    ck_assert_int_eq(hv_solver_result(solver)->outcome, HV_STOPPED);
    ck_assert_str_eq(hv_solver_result(solver)->test, "none");
    ck_assert_int_eq(fit.residual_calls, 30);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_form_finds_a_zero, 0, 4 * CHAIN_FORMS);
    tcase_add_loop_test(tests, large_residuals_take_few_steps, 0, 4 * CHAIN_FORMS);
    tcase_add_loop_test(tests, bounds_are_kept_and_met, 0, 4 * CHAIN_FORMS);
    tcase_add_loop_test(tests, other_methods_solve_it_too, 0, 6 * CHAIN_FORMS);
    tcase_add_loop_test(tests, a_saddle_is_left_though_the_normal_matrix_is_definite, 0,
                        2 * CHAIN_FORMS);
    tcase_add_test(tests, the_result_says_whether_a_saddle_was_sought);
    tcase_add_loop_test(tests, a_singular_matrix_takes_about_one_factorisation_a_step, 0, 2);
    tcase_add_loop_test(tests, the_result_names_the_test_that_passed, 0, 3);
    tcase_add_loop_test(tests, a_second_solve_gives_the_same_bits, 0, CHAIN_FORMS);
    tcase_add_test(tests, a_stop_is_seen_between_the_calls_of_a_difference);
}
