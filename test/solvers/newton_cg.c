/* Newton-CG against dense solves, and against its paper's rules worked by hand. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 12 };

/* Solves h x^2 / 2 + g x + x^4 / 4 from 0. */
static const trace *solve_scalar(const char *words, double h, double g)
{
    dense_model model = {1, {h}, {g}};
    hv_problem *problem = dense_problem(&model);
    double x = 0;
    const trace *seen = solve_traced(words, problem, &x);
    hv_problem_free(problem);
    return seen;
}

static const trace *solve_dense(const char *words, dense_model *model, hv_product_fn precondition)
{
    hv_problem *problem = dense_problem(model);
    hv_problem_set_preconditioner(problem, precondition);
    double x[DENSE_MAX] = {0};
    const trace *seen = solve_traced(words, problem, x);
    hv_problem_free(problem);
    ck_assert_int_eq(seen->result.outcome, HV_CONVERGED);
    return seen;
}

static void check_damped_step(const dense_model *model, const trace *seen, int k, double shift)
{
    const dense_model local = dense_at(model, seen->x[k - 1]);
    double d[DENSE_MAX];
    dense_step(&local, shift, d);
    assert_near(seen->iteration[k].shift, shift, 1e-12 * shift);
    for (int i = 0; i < N; i++)
        assert_near(seen->x[k][i] - seen->x[k - 1][i], d[i], 1e-10);
}

START_TEST(algorithm_1_solves_the_damped_system)
{
    const double nu = 0.5 * _i;
    const double gamma = 4 * pow(3, 2 / (1 + nu)) * pow(1e-4, (nu - 1) / (1 + nu));
    char words[200];
    hv_format(words, sizeof words,
              "newton-cg preset=paper zeta=1e-10 gtol=1e-4 lipschitz=3 holder_exponent=%g", nu);
    dense_model model = dense_random(DEFINITE, N, 1);
    const trace *seen = solve_dense(words, &model, NULL);
    for (int k = 1; k < seen->count; k++)
        check_damped_step(&model, seen, k, 2 * sqrt(gamma * 1e-4));
}
END_TEST

START_TEST(algorithm_2_halves_gamma_down_to_its_floor)
{
    dense_model model = dense_random(DEFINITE, N, 2);
    const trace *seen = solve_dense("newton-cg preset=paper zeta=1e-10 gamma=40", &model, NULL);
    ck_assert_int_gt(seen->count, 4);
    for (int k = 1; k <= 4; k++)
        check_damped_step(&model, seen, k, 2 * sqrt(fmax(80 / pow(2, k), 10) * 1e-6));
}
END_TEST

/* The length is max(1, 1 / gamma) |h|; the tuned search drops the 1. */
START_TEST(negative_curvature_sets_the_length)
{
    const char *const words[] = {"newton-cg preset=paper",
                                 "newton-cg preset=paper gamma=0.8 gamma_min=0.8",
                                 "newton-cg gamma=4 lengthen=off"};
    const double lengths[] = {0.5, 0.5 / 0.8, 0.5 / 4};
    const trace *seen = solve_scalar(words[_i], -0.5, 0.01);
    ck_assert_str_eq(seen->iteration[1].step, "curvature");
    assert_near(seen->x[1][0], -lengths[_i], 1e-15);
}
END_TEST

/* f falls only for |x| < 14.2, so the step of 100 needs three halvings. (23) allows them from
 * gamma = 4 on: two refusals. Algorithm 1 and the tuned search have no such bound. */
START_TEST(a_curvature_search_is_bounded_by_23)
{
    const char *const words[] = {"newton-cg preset=paper gamma=1 gamma_min=1 max_iterations=1",
                                 "newton-cg preset=paper lipschitz=0.5 max_iterations=1",
                                 "newton-cg gamma=1 max_iterations=1"};
    const trace *seen = solve_scalar(words[_i], -100, 0.01);
    assert_near(seen->x[1][0], -12.5, 1e-13);
    ck_assert_int_eq(seen->result.rejected_steps, _i == 0 ? 2 : 0);
}
END_TEST

/* f falls only for |x| < 1.41e8, so the step of 1e16 needs 27 halvings, which (23) allows from
 * gamma = 10 * 2^23 on. The refused searches try over 300 points between them. */
START_TEST(gamma_rises_as_far_as_algorithm_2_needs)
{
    const trace *seen = solve_scalar("newton-cg preset=paper max_iterations=1", -1e16, 1);
    ck_assert_int_eq(seen->result.rejected_steps, 23);
    assert_near(seen->x[1][0], -ldexp(1e16, -27), 1e-6);
}
END_TEST

/* (9) overflows. The steps are then too short to help, but the Hessian is not to blame. */
START_TEST(a_huge_constant_is_not_taken_for_a_failed_product)
{
    const trace *seen = solve_scalar(
        "newton-cg lipschitz=1e200 holder_exponent=0 lengthen=off max_iterations=10", 1, 1);
    ck_assert_int_eq(seen->result.gradient_steps, 0);
}
END_TEST

/* For x + x^4 / 4, d = -1 / shift, and f falls only for |x| < 1.59. With epsilon = 1e-2, (21) then
 * allows steps down to 0.33 sqrt(|d| sqrt(epsilon / gamma)) = 0.233 / sqrt(gamma), and
 * |d| = 5 / sqrt(gamma): four halvings, which are enough from gamma = 0.04 on. */
START_TEST(a_solution_search_is_bounded_by_21)
{
    const trace *seen = solve_scalar(
        "newton-cg preset=paper gtol=1e-2 gamma=0.0064 gamma_min=0.0064 max_iterations=1", 0, 1);
    ck_assert_int_eq(seen->result.rejected_steps, 3);
    assert_near(seen->x[1][0], -5 / sqrt(0.0512) / 16, 1e-12);
}
END_TEST

/* The same function: the tuned search goes on from |d| = 500 to 500 / 2^9, and gamma then rises. */
START_TEST(a_full_search_raises_gamma_afterwards)
{
    const trace *seen = solve_scalar("newton-cg gamma=1 max_iterations=2", 0, 1);
    ck_assert_int_eq(seen->result.rejected_steps, 0);
    assert_near(seen->x[1][0], -500.0 / 512, 1e-12);
    assert_near(seen->iteration[2].shift, 2 * sqrt(10 * 1e-6), 1e-15);
}
END_TEST

/* |d| is about 1e-6, and far below sqrt(epsilon / gamma) / 6. */
START_TEST(a_short_solution_must_end_the_solve)
{
    const trace *seen = solve_scalar("newton-cg preset=paper", 1e6, 1);
    ck_assert_int_eq(seen->result.outcome, HV_CONVERGED);
    ck_assert(seen->result.iterations == 1 && seen->result.rejected_steps == 0);

    /* One step of CG leaves a large gradient, so gamma doubles until the step counts as long. */
    dense_model model = {2, {1e6, 0, 0, 3e6}, {1, 1}};
    seen = solve_dense("newton-cg preset=paper forcing=0.9", &model, NULL);
    const double gamma = pow(seen->iteration[1].shift / 2, 2) / 1e-6;
    const double reach = 6 * seen->iteration[1].step_norm;
    ck_assert(reach >= sqrt(1e-6 / gamma) && reach < sqrt(1e-6 / (gamma / 2)));
}
END_TEST

/* (10) gives the length |h|. With h = -9, (13) holds from a quarter of it on. */
START_TEST(a_saddle_is_left_by_the_papers_step)
{
    const trace *seen =
        solve_scalar("newton-cg preset=paper second_order=certify", _i ? -9 : -0.5, 1e-7);
    ck_assert_str_eq(seen->iteration[1].step, "curvature");
    assert_near(seen->x[1][0], _i ? -2.25 : -0.5, 1e-15);
    ck_assert_str_eq(seen->result.second_order, "certify");
    assert_near(seen->result.lowest_eigenvalue, _i ? 18 : 1, 1e-5);
}
END_TEST

static hv_status divide_by_diagonal(void *user, const double *x, const double *v, double *out)
{
    const dense_model local = dense_at(user, x);
    for (int i = 0; i < local.n; i++)
        out[i] = v[i] / local.h[i * local.n + i];
    return HV_OK;
}

START_TEST(a_preconditioner_saves_products)
{
    const char *words =
        _i ? "newton-cg second_order=off" : "newton-cg preset=paper second_order=off";
    dense_model model = dense_random(DEFINITE, 40, 3);
    for (int i = 0; i < model.n; i++)
        model.h[i * model.n + i] += pow(1.3, i);
    const hv_result plain = solve_dense(words, &model, NULL)->result;
    const hv_result scaled = solve_dense(words, &model, divide_by_diagonal)->result;
    assert_near(scaled.f, plain.f, 1e-12);
    ck_assert_int_lt(3 * scaled.products, plain.products);
}
END_TEST

START_TEST(an_exponent_needs_its_constant)
{
    hv_problem *problem = hv_builtin_create("TRIDIA", N, NULL);
    hv_solver *solver = make_solver("newton-cg holder_exponent=0.5");
    double x[N] = {0};
    hv_error error = {HV_OK};
    ck_assert_int_eq(hv_solve(solver, problem, x, &error), HV_ERROR_ARGUMENT);
    ck_assert(strstr(error.message, "set lipschitz"));
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, algorithm_1_solves_the_damped_system, 0, 3);
    tcase_add_test(tests, algorithm_2_halves_gamma_down_to_its_floor);
    tcase_add_loop_test(tests, negative_curvature_sets_the_length, 0, 3);
    tcase_add_loop_test(tests, a_curvature_search_is_bounded_by_23, 0, 3);
    tcase_add_test(tests, gamma_rises_as_far_as_algorithm_2_needs);
    tcase_add_test(tests, a_huge_constant_is_not_taken_for_a_failed_product);
    tcase_add_test(tests, a_solution_search_is_bounded_by_21);
    tcase_add_test(tests, a_full_search_raises_gamma_afterwards);
    tcase_add_test(tests, a_short_solution_must_end_the_solve);
    tcase_add_loop_test(tests, a_saddle_is_left_by_the_papers_step, 0, 2);
    tcase_add_loop_test(tests, a_preconditioner_saves_products, 0, 2);
    tcase_add_test(tests, an_exponent_needs_its_constant);
}
