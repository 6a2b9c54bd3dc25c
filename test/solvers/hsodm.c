/* HSODM's iterates against a dense eigen-decomposition of the homogenised matrix. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

enum { N = 20, SEEDS = 4 };

static const char *const EXACT_SOLVERS[] = {
    "",
    "backend=factor",
    "basis_megabytes=0",
#ifdef HV_HAVE_ARPACK
    "eigensolver=arpack",
#endif
    "eigen_start=plain",
};

static const trace *run(dense_model *model, const char *words, const char *more)
{
    char all[256];
    hv_format(all, sizeof all, "hsodm second_order=off %s %s", words, more);
    hv_problem *problem = dense_problem(model);
    double x[N] = {0};
    const trace *seen = solve_traced(all, problem, x);
    hv_problem_free(problem);
    return seen;
}

/* Lines 2 to 11 of Algorithm 1. Returns the shift. */
static double paper_direction(const dense_model *local, double delta, double *d)
{
    double vector[N + 1];
    const double value = dense_homogeneous(local, -delta, vector);
    const double t = vector[N];
    hv_scale(N, t >= 0.01 ? 1 / t : hv_dot(N, local->g, vector) > 0 ? -1 : 1, vector, d);
    return -value;
}

static double objective(const dense_model *model, const double *x)
{
    return dense_value(model, x) + pow(hv_norm(N, x), 4) / 4;
}

/* Algorithm 2, with gamma = 5 and beta = 0.5. */
static double paper_length(const dense_model *model, const double *x, const double *d)
{
    double length = 2;
    double next[N];
    do {
        length /= 2;
        hv_add(N, x, length, d, next);
    } while (objective(model, x) - objective(model, next) < 5 * pow(length * hv_norm(N, d), 3) / 6);
    return length;
}

START_TEST(exact_steps_are_those_of_algorithm_1)
{
    for (int k = 0; k < 2 * HARD_CASE * SEEDS; k++) {
        const bool fixed = k % 2;
        dense_model model = dense_random(k / 2 % HARD_CASE, N, k);
        const trace *seen = run(&model,
                                fixed ? "eigen_accuracy=exact delta=0.1 max_iterations=2 "
                                        "step_rule=radius radius=0.02"
                                      : "eigen_accuracy=exact delta=0.1 max_iterations=2 "
                                        "step_rule=backtracking gamma=5",
                                EXACT_SOLVERS[_i]);
        ck_assert_int_eq(seen->count, 3);
        for (int j = 0; j < 2; j++) {
            const dense_model local = dense_at(&model, seen->x[j]);
            double d[N];
            assert_near(seen->iteration[j + 1].shift, paper_direction(&local, 0.1, d), 1e-9);
            const double length =
                fixed ? 0.02 / hv_norm(N, d) : paper_length(&model, seen->x[j], d);
            for (int i = 0; i < N; i++)
                assert_near(seen->x[j + 1][i], seen->x[j][i] + length * d[i], 1e-7);
        }
    }
}
END_TEST

/* There t = 0, and the step is along the Hessian's own eigenvector, which g lacks. */
START_TEST(the_hard_case_is_seen_from_the_skewed_start_only)
{
    dense_model model = dense_random(HARD_CASE, N, 7);
    dense_model eigen = model;
    dense_eigen(N, eigen.h, eigen.g);
    const bool plain = _i == COUNT(EXACT_SOLVERS) - 1;
    const trace *seen = run(&model, "forcing=1e-3 max_iterations=1", EXACT_SOLVERS[_i]);
    assert_near(fabs(hv_dot(N, seen->x[1], eigen.h)) / hv_norm(N, seen->x[1]), !plain, 1e-3);
    ck_assert_int_eq(seen->result.curvature_steps, !plain);
}
END_TEST

START_TEST(a_small_step_is_whole_and_clears_delta)
{
    dense_model model = dense_random(DEFINITE, N, 1);
    const trace *seen = run(&model, "eigen_accuracy=exact delta=0.5 radius=5",
                            _i ? "preset=paper" : "step_rule=radius");
    for (int j = 0; j < 2; j++) {
        const dense_model local = dense_at(&model, seen->x[j]);
        double d[N];
        assert_near(seen->iteration[j + 1].shift, paper_direction(&local, j ? 0 : 0.5, d), 1e-9);
        assert_near(seen->iteration[j + 1].step_norm, hv_norm(N, d), 1e-9);
    }
}
END_TEST

/* Lines 5 to 7 of Algorithm 3: the loose eigenpair of a small step is found again, with the
 * corner lowered to at least 3 sqrt(epsilon). */
START_TEST(a_loose_small_step_is_solved_again)
{
    dense_model model = dense_random(DEFINITE, N, 2);
    hv_scale(N, 1e-4, model.g, model.g);
    const trace *seen = run(&model, "preset=paper step_rule=radius", _i ? "eigen_start=plain" : "");
    const double shift = seen->iteration[1].shift;
    assert_near(shift, 3e-3, 1e-6);
    assert_near(dense_residual(&model, shift, seen->x[1]), 0, 1e-12);
    ck_assert_int_eq(seen->result.outcome, HV_CONVERGED);
}
END_TEST

/* With a wide radius, line 6 is mostly U_H radius^2, and the shift is a little above delta. */
START_TEST(the_second_delta_counts_the_norm_of_the_hessian)
{
    dense_model model = dense_random(DEFINITE, N, 2);
    hv_scale(N, 1e-3, model.g, model.g);
    const trace *seen =
        run(&model, "preset=paper radius=1 max_iterations=1", _i ? "eigen_start=plain" : "");
    ck_assert_double_ge(seen->iteration[1].shift, dense_lowest(&model));
}
END_TEST

START_TEST(a_convex_problem_takes_the_plain_start)
{
    dense_model model = dense_random(DEFINITE, N, 4);
    hv_problem *problem = dense_problem(&model);
    double x[2][N] = {{0}};
    for (int convex = 0; convex < 2; convex++) {
        hv_problem_set_convex(problem, convex);
        char words[128];
        hv_format(words, sizeof words, "hsodm max_iterations=1 %s %s",
                  convex ? "" : "eigen_start=plain", EXACT_SOLVERS[_i]);
        ck_assert_int_eq(solve_traced(words, problem, x[convex])->result.iterations, 1);
    }
    ck_assert_mem_eq(x[0], x[1], sizeof x[0]);
    hv_problem_free(problem);
}
END_TEST

#ifdef HV_HAVE_ARPACK
START_TEST(a_basis_of_the_start_alone_gives_a_gradient_step)
{
    dense_model model = dense_random(DEFINITE, N, 5);
    const trace *seen =
        run(&model, "max_inner=1 max_iterations=1", "eigen_start=plain eigensolver=arpack");
    ck_assert_int_eq(seen->result.gradient_steps, 1);
    assert_near(hv_dot(N, seen->x[1], model.g) / hv_norm(N, seen->x[1]), -hv_norm(N, model.g),
                1e-12);
}
END_TEST
#endif

START_TEST(inexact_steps_meet_the_forcing_term_and_wolfe)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        dense_model model = dense_random(DEFINITE, N, seed);
        hv_scale(N, 30, model.g, model.g);
        const trace *seen = run(&model, "forcing=0.01 max_iterations=1", "");
        const dense_model after = dense_at(&model, seen->x[1]);
        const double *s = seen->x[1];
        const double slope = hv_dot(N, model.g, s);
        ck_assert_double_le(fabs(hv_dot(N, after.g, s)), -0.2 * slope);
        /* On a convex function |d| <= 1, so the search has lengthened the step. */
        ck_assert_double_gt(hv_norm(N, s), 1.5);
        double d[N];
        paper_direction(&model, 1e-3, d);
        assert_near(hv_dot(N, s, d) / hv_norm(N, s) / hv_norm(N, d), 1, 1e-3);
    }
}
END_TEST

static hv_status divide_by_diagonal(void *user, const double *x, const double *v, double *out)
{
    const dense_model local = dense_at(user, x);
    for (int i = 0; i < N; i++)
        out[i] = v[i] / local.h[i * N + i];
    return HV_OK;
}

START_TEST(a_preconditioner_is_used)
{
    dense_model model = dense_random(DEFINITE, N, 3);
    for (int i = 0; i < N * N; i++) {
        const int row = i / N;
        model.h[i] *= pow(1.5, row + i % N);
    }
    hv_problem *problem = dense_problem(&model);
    hv_problem_set_preconditioner(problem, divide_by_diagonal);
    double x[2][N] = {{0}};
    const hv_result with = solve_traced("hsodm second_order=off", problem, x[0])->result;
    const hv_result without =
        solve_traced("hsodm second_order=off precondition=off", problem, x[1])->result;
    ck_assert(with.outcome == HV_CONVERGED && 3 * with.products < without.products);
    ck_assert_double_le(hv_norm(N, dense_at(&model, x[0]).g), 1e-6);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, exact_steps_are_those_of_algorithm_1, 0, COUNT(EXACT_SOLVERS));
    tcase_add_loop_test(tests, the_hard_case_is_seen_from_the_skewed_start_only, 0,
                        COUNT(EXACT_SOLVERS));
    tcase_add_loop_test(tests, a_small_step_is_whole_and_clears_delta, 0, 2);
    tcase_add_loop_test(tests, the_second_delta_counts_the_norm_of_the_hessian, 0, 2);
    tcase_add_loop_test(tests, a_convex_problem_takes_the_plain_start, 0, COUNT(EXACT_SOLVERS));
#ifdef HV_HAVE_ARPACK
    tcase_add_test(tests, a_basis_of_the_start_alone_gives_a_gradient_step);
#endif
    tcase_add_loop_test(tests, a_loose_small_step_is_solved_again, 0, 2);
    tcase_add_test(tests, inexact_steps_meet_the_forcing_term_and_wolfe);
    tcase_add_test(tests, a_preconditioner_is_used);
}
