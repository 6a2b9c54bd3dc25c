/* arc and cr: steps against the conditions for a global minimum of the cubic model, which are
 * (H + sigma |d| I) d = -g and sigma |d| >= -lambda_min, and the rules for sigma worked by hand. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 30 };

static const char *const SOLVERS[] = {
    "subproblem=secular",
    "backend=factor",
    "subproblem=unconstrained",
    "subproblem=unconstrained inner=barzilai-borwein",
    "subproblem=constrained",
    "subproblem=constrained inner=barzilai-borwein",
#ifdef HV_HAVE_ARPACK
    "subproblem=unconstrained eigensolver=arpack",
#endif
};

/* From 0, where the problem's quadratic model is `model` itself. */
static const trace *solve(dense_model *model, const char *words, const char *more)
{
    char all[400];
    hv_format(all, sizeof all, "%s lengthen=off %s", words, more);
    hv_problem *problem = dense_problem(model);
    double x[DENSE_MAX] = {0};
    const trace *seen = solve_traced(all, problem, x);
    hv_problem_free(problem);
    return seen;
}

static double sigma_of(const trace *seen, int k)
{
    return seen->iteration[k].shift / seen->iteration[k].step_norm;
}

START_TEST(the_step_is_the_global_minimum_of_the_model)
{
    const dense_kind kind = (dense_kind)(_i % DENSE_KINDS);
    const int solver = _i / DENSE_KINDS;
    dense_model model = dense_random(kind, N, 1 + (uint64_t)kind);
    const trace *seen = solve(&model,
                              "arc sigma=3 max_iterations=1 forcing=1e-7 search_tol=1e-9 "
                              "epsilon1=inf",
                              SOLVERS[solver]);
    const double shift = 3 * hv_norm(N, seen->x[1]);
    ck_assert_int_eq(seen->result.rejected_steps, 0);
    /* A basis started from g is blind to the hard case. */
    const bool blind = kind == HARD_CASE && solver == 0;
    ck_assert((shift >= -dense_lowest(&model) - 1e-5) != blind);
    ck_assert_double_le(dense_residual(&model, shift, seen->x[1]), kind == HARD_CASE ? 2e-3 : 1e-5);
    ck_assert_int_eq(seen->result.curvature_steps, kind == HARD_CASE && solver >= 2);
}
END_TEST

START_TEST(condition_18_chooses_the_reformulation)
{
    const char *const options[] = {"epsilon1=2 epsilon2=0.1", "epsilon1=0.5",
                                   "epsilon2=2.5 epsilon1=2"};
    dense_model model = dense_random(HARD_CASE, N, 5);
    const trace *seen = solve(&model, "arc preset=paper sigma=3 max_iterations=1", options[_i]);
    ck_assert((fabs(3 * hv_norm(N, seen->x[1]) - 2) < 0.01) == (_i == 0));
}
END_TEST

/* The least of the model along -g, by bisection on its slope. */
static double cauchy_value(const dense_model *model, double sigma)
{
    double u[DENSE_MAX];
    const double slope = hv_norm(N, model->g);
    hv_scale(N, -1 / slope, model->g, u);
    const double curvature = 2 * (dense_value(model, u) + slope);
    double t = 0;
    for (int k = 0; k < 60; k++) {
        const double next = t + ldexp(16, -k);
        t = next * (curvature + sigma * next) < slope ? next : t;
    }
    return t * (t * (curvature / 2 + t * sigma / 3) - slope);
}

/* A product that is not symmetric misleads the descent. */
START_TEST(no_step_is_worse_than_the_cauchy_point)
{
    int64_t fallbacks = 0;
    for (uint64_t seed = 0; seed < 10; seed++) {
        dense_model model = dense_random(INDEFINITE, N, seed);
        for (int i = 1; i < N; i++) {
            model.h[i * N + i - 1] += 20;
            model.h[(i - 1) * N + i] -= 20;
        }
        const trace *seen = solve(&model, "arc subproblem=unconstrained epsilon1=0 max_inner=10",
                                  "max_iterations=1");
        const double cubic_term = sigma_of(seen, 1) * pow(hv_norm(N, seen->x[1]), 3) / 3;
        ck_assert_double_le(dense_value(&model, seen->x[1]) + cubic_term,
                            cauchy_value(&model, sigma_of(seen, 1)) + 1e-12);
        fallbacks += seen->result.gradient_steps;
    }
    ck_assert_int_gt(fallbacks, 0);
}
END_TEST

/* For g x + x^4 / 4, |d| = sqrt(g / sigma) and the ratio is 3 / 2 - 3 |d|^3 / (8 g). */
START_TEST(the_classic_rule_doubles_keeps_and_lowers_sigma)
{
    const char *words = "arc preset=paper max_iterations=2 forcing=0";
    dense_model model = {1, {0}, {1}};
    const trace *seen = solve(&model, words, "sigma=0.125"); /* ratios -7, -1.5 and 0.44 */
    ck_assert_int_eq(seen->result.rejected_steps, 2);
    assert_near(sigma_of(seen, 1), 0.5, 1e-7);
    assert_near(sigma_of(seen, 2), 0.5, 1e-7);
    model.g[0] = 2;
    seen = solve(&model, words, "sigma=50");
    assert_near(sigma_of(seen, 2), 2, 1e-7);
}
END_TEST

/* The cubic term matches x^4 / 4 at sigma = 3 |d| / 4, but d may shrink only 2 to 10 times. */
START_TEST(a_refused_step_fits_sigma)
{
    const char *const first[] = {"sigma=0.25", "sigma=0.36", "sigma=0.01"};
    const double fitted[] = {1.5, 4 * 0.36, 100 * 0.01};
    dense_model model = {1, {0}, {1}};
    const trace *seen = solve(&model, "arc max_iterations=2 search_tol=1e-10", first[_i]);
    assert_near(sigma_of(seen, 1), fitted[_i], 1e-8);
    ck_assert_int_ge(seen->result.rejected_steps, 1);
}
END_TEST

START_TEST(a_rejected_step_finds_no_new_eigenpair)
{
    /* With so loose a forcing term the products are one for H g, and those of the eigenpair. */
    const char *words =
        "arc subproblem=unconstrained epsilon1=inf forcing=0.999999 max_iterations=1";
    dense_model model = dense_random(HARD_CASE, N, 6);
    const hv_result first = solve(&model, words, "sigma=3")->result;
    const hv_result later = solve(&model, words, "sigma=0.01 fit_sigma=off")->result;
    ck_assert(first.rejected_steps == 0 && later.rejected_steps >= 5);
    ck_assert_int_le(later.products, first.products + later.rejected_steps);
}
END_TEST

START_TEST(the_eigenpair_is_warm_started_and_a_convex_problem_needs_none)
{
    /* The steps are so short that H hardly changes, and the descent has nothing to do. */
    const char *words =
        "cr lipschitz=1e6 gtol=1e-16 forcing=0.999999 max_iterations=5 lengthen=off";
    dense_model model = dense_random(SINGULAR, 60, 7);
    hv_problem *problem = dense_problem(&model);
    double x[2][DENSE_MAX] = {{0}};
    const trace *seen = solve_traced(words, problem, x[0]);
    ck_assert_int_lt(seen->result.products, 5 * seen->iteration[1].products * 9 / 10);
    hv_problem_set_convex(problem, true);
    ck_assert_int_eq(solve_traced(words, problem, x[1])->result.products, 5);
    hv_problem_free(problem);
}
END_TEST

/* With L = 6 and epsilon = 1e-6, (7) or (8) holds to epsilon / 9. In the hard case the step is
 * |alpha| / L along the eigenvector. */
START_TEST(algorithms_1_and_2_take_the_proved_step)
{
    const char *const methods[] = {"cr lipschitz=6", "cr lipschitz=6 inner=barzilai-borwein",
                                   "arc algorithm=proved sigma=3"};
    const dense_kind kind = (dense_kind)(_i % DENSE_KINDS);
    dense_model model = dense_random(kind, N, 8);
    const trace *seen = solve(&model, methods[_i / DENSE_KINDS], "preset=paper max_iterations=1");
    const double *d = seen->x[1];
    const double norm = hv_norm(N, d);
    const double added = (kind == INDEFINITE ? 2 : 3) * sqrt(6e-6) / 3;
    if (kind != HARD_CASE) {
        ck_assert_double_le(dense_residual(&model, added + 3 * norm, d), 1e-6 / 9);
        return;
    }
    assert_near(norm, 2.0 / 6, 1e-6);
    assert_near(2 * (dense_value(&model, d) - hv_dot(N, model.g, d)), -2 * norm * norm, 1e-6);
    ck_assert_double_le(hv_dot(N, model.g, d), 0);
}
END_TEST

/* epsilon_E = 0.1, so the condition number is about 1e4. Steps without momentum would need several
 * times that many products. */
START_TEST(algorithm_3_is_accelerated)
{
    dense_model model = {N};
    for (int i = 0; i < N; i++) {
        model.h[i * N + i] = 1e4 * pow(i / (N - 1.0), 2);
        model.g[i] = 1e-7;
    }
    const trace *seen =
        solve(&model, "cr preset=paper lipschitz=9e6 gtol=1e-8", "max_iterations=1");
    const double shift = 0.3 + 4.5e6 * hv_norm(N, seen->x[1]);
    ck_assert_double_le(dense_residual(&model, shift, seen->x[1]), 1e-8 / 9);
    ck_assert_int_lt(seen->result.products, 2000);
}
END_TEST

/* Steps on a diagonal quadratic, all of the length s's / s'y, to a relative residual. */
static int steps_of_the_long_length(const dense_model *model, double forcing)
{
    double r[DENSE_MAX], product[DENSE_MAX];
    const int n = model->n;
    hv_copy(n, model->g, r);
    int steps = 0;
    for (double length = 0; hv_norm(n, r) > forcing * hv_norm(n, model->g); steps++) {
        for (int i = 0; i < n; i++)
            product[i] = model->h[i * n + i] * r[i];
        const double next = hv_dot(n, r, r) / hv_dot(n, r, product);
        hv_axpy(n, -(steps > 0 ? length : next), product, r);
        length = next;
    }
    return steps;
}

/* Line search included, they must beat the long length with no search at all. The counts are
 * erratic, so they are summed over several matrices. */
START_TEST(two_barzilai_borwein_lengths_beat_one)
{
    int64_t products = 0, plain = 0;
    for (int n = 20; n < 30; n++) {
        dense_model model = {n};
        for (int i = 0; i < n; i++) {
            model.h[i * n + i] = pow(1e4, i / (n - 1.0));
            model.g[i] = 1e-3;
        }
        const trace *seen = solve(&model, "arc subproblem=unconstrained epsilon1=0 sigma=1e-9",
                                  "forcing=1e-5 second_order=off max_iterations=1");
        ck_assert_double_le(dense_residual(&model, 0, seen->x[1]), 1.01e-5 * hv_norm(n, model.g));
        products += seen->result.products;
        plain += steps_of_the_long_length(&model, 1e-5);
    }
    ck_assert_int_lt(products, plain);
}
END_TEST

START_TEST(algorithm_2_moves_sigma_by_gamma_and_never_climbs)
{
    /* |d| is about 1 / sigma, and f falls only for |x| < 1.43: sigma = 0.1 * 1.5^5 is the first. */
    dense_model model = {1, {-1}, {0.01}};
    const trace *seen = solve(&model, "arc algorithm=proved sigma=0.1 gamma=1.5 gtol=1e-14",
                              "preset=paper lipschitz=1 max_iterations=2");
    assert_near(sigma_of(seen, 1), 0.1 * pow(1.5, 5), 1e-6);
    assert_near(sigma_of(seen, 2), 0.1 * pow(1.5, 4), 1e-6);
    ck_assert_double_lt(seen->iteration[1].f, 0);
}
END_TEST

START_TEST(a_saddle_is_left_by_line_16)
{
    dense_model model = {1, {-3}, {1e-8}};
    const trace *seen = solve(&model, _i ? "arc sigma=5" : "cr lipschitz=10", "");
    assert_near(seen->x[1][0], -0.3, 1e-15);
    assert_near(seen->result.f, -2.25, 1e-7);
}
END_TEST

START_TEST(too_small_a_constant_still_descends)
{
    dense_model model = dense_random(INDEFINITE, N, 9);
    const trace *seen = solve(&model, "cr lipschitz=1e-3", "");
    ck_assert_int_eq(seen->result.outcome, HV_CONVERGED);
    for (int k = 1; k < seen->count; k++)
        ck_assert_double_le(seen->iteration[k].f, seen->iteration[k - 1].f + 1e-14);
}
END_TEST

START_TEST(options_that_cannot_work_are_refused)
{
    const char *const cases[][2] = {
        {"cr", "set the option lipschitz"},
        {"arc algorithm=proved subproblem=secular", "leave subproblem out"},
        {"arc algorithm=proved backend=factor", "leave backend out"},
        {"arc subproblem=constrained backend=factor", "leave backend out"}};
    hv_problem *problem = hv_builtin_create("TRIDIA", N, NULL);
    for (int k = 0; k < COUNT(cases); k++) {
        hv_solver *solver = make_solver(cases[k][0]);
        double x[N] = {0};
        hv_error error = {HV_OK};
        ck_assert_int_eq(hv_solve(solver, problem, x, &error), HV_ERROR_ARGUMENT);
        ck_assert_msg(strstr(error.message, cases[k][1]), "%s", error.message);
        hv_solver_free(solver);
    }
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_step_is_the_global_minimum_of_the_model, 0,
                        COUNT(SOLVERS) * DENSE_KINDS);
    tcase_add_loop_test(tests, condition_18_chooses_the_reformulation, 0, 3);
    tcase_add_test(tests, no_step_is_worse_than_the_cauchy_point);
    tcase_add_test(tests, the_classic_rule_doubles_keeps_and_lowers_sigma);
    tcase_add_loop_test(tests, a_refused_step_fits_sigma, 0, 3);
    tcase_add_test(tests, a_rejected_step_finds_no_new_eigenpair);
    tcase_add_test(tests, the_eigenpair_is_warm_started_and_a_convex_problem_needs_none);
    tcase_add_loop_test(tests, algorithms_1_and_2_take_the_proved_step, 0, 3 * DENSE_KINDS);
    tcase_add_test(tests, algorithm_3_is_accelerated);
    tcase_add_test(tests, two_barzilai_borwein_lengths_beat_one);
    tcase_add_test(tests, algorithm_2_moves_sigma_by_gamma_and_never_climbs);
    tcase_add_loop_test(tests, a_saddle_is_left_by_line_16, 0, 2);
    tcase_add_test(tests, too_small_a_constant_still_descends);
    tcase_add_test(tests, options_that_cannot_work_are_refused);
}
