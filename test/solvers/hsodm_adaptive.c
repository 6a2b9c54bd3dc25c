#include "lib/vector.h"
#include "test/support/solving/path.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 12, SEEDS = 8 };

static const char *const WAYS[] = {"hsodm-adaptive", "hsodm-adaptive backend=factor"};

/* gamma1 = gamma2 = 2, gamma3 = 4, gamma4 = 0.1, eta1 = 0.1 and eta2 = 0.9 */
#define PAPER "preset=paper forcing=1e-13 search_tol=1e-6 "

static void assert_within(double value, double low, double high)
{
    ck_assert_double_ge(value, low * (1 - 1e-5));
    ck_assert_double_le(value, high * (1 + 1e-5));
}

/* The step is v / t for the leftmost eigenvector. It gives delta, by (3.6). */
static double delta_of(const dense_move *move)
{
    double vector[N + 1];
    const double delta = -hv_dot(N, move->local.g, move->d) - move->shift;
    assert_near(move->shift, -dense_homogeneous(&move->local, delta, vector), 1e-8);
    for (int i = 0; i < N; i++)
        assert_near(move->d[i], vector[i] / vector[N], 1e-7);
    return delta;
}

static double ratio_of(const dense_move *move)
{
    return -move->decrease /
           (dense_value(&move->local, move->d) + move->shift * move->norm * move->norm / 3);
}

START_TEST(steps_are_eigenvectors_with_sigma_in_algorithm_2s_interval)
{
    int very_successful = 0, successful = 0, unsuccessful = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        dense_model model = dense_random(seed % 2 ? INDEFINITE : SINGULAR, N, seed);
        const trace *path = trace_dense(WAYS[_i], PAPER, &model, 0);
        ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
        double low = 0, high = INFINITY;
        for (int k = 0; k + 1 < path->count && path->iteration[k].gradient_norm > 1e-4; k++) {
            const dense_move move = move_at(&model, path, k);
            const double sigma = move.shift / move.norm;
            const double ratio = ratio_of(&move);
            delta_of(&move);
            assert_within(sigma, low * pow(2, move.refusals), high * pow(4, move.refusals));
            ck_assert_double_ge(ratio, 0.1);
            low = ratio > 0.9 ? sigma / 10 : sigma / 2;
            high = ratio > 0.9 ? sigma : 2 * sigma;
            very_successful += ratio > 0.9;
            successful += ratio <= 0.9;
            unsuccessful += move.refusals;
        }
    }
    ck_assert(very_successful > 0 && successful > 0 && unsuccessful > 0);
}
END_TEST

START_TEST(the_first_step_has_the_given_delta)
{
    dense_model model = dense_random(DEFINITE, N, 1);
    const dense_move move = move_at(&model, trace_dense(WAYS[_i], PAPER "delta=-3", &model, 0), 0);
    assert_near(delta_of(&move), -3, 1e-6);
}
END_TEST

START_TEST(the_papers_preset_has_section_6s_residual)
{
    dense_model model = dense_random(DEFINITE, 60, 3);
    assert_residuals(&model, trace_dense(WAYS[0], "preset=paper", &model, 1), 1e-5, 1e-2);
}
END_TEST

START_TEST(the_tuned_sigma_falls_to_its_floor)
{
    dense_model model = dense_random(DEFINITE, N, 1);
    const trace *path = trace_dense(
        WAYS[_i], "delta=-100 sigma_min=5 lengthen=off width=1 search_tol=1e-6", &model, 0);
    double sigma = 0;
    for (int k = 0; k < 7; k++) {
        const dense_move move = move_at(&model, path, k);
        if (k > 0)
            assert_within(move.shift / move.norm, fmax(sigma / 10, 5), fmax(sigma / 10, 5));
        sigma = move.shift / move.norm;
    }
    assert_within(sigma, 5, 5);
}
END_TEST

/* For f = -x + x^4 / 4 the first step has the length s with s - 1 / s = delta. The sigma that
 * explains the value there is 3 s / 4, and the next step has the length 1 / sqrt(sigma). */
START_TEST(the_tuned_sigma_rises_to_fit_a_refused_step)
{
    dense_model model = {.n = 1, .g = {-1}};
    const trace *path = trace_dense(WAYS[_i], "delta=1.5 lengthen=off", &model, 0);
    const dense_move move = move_at(&model, path, 0);
    ck_assert_int_eq(move.refusals, 1);
    assert_within(move.shift / move.norm, 1.5, 3 * 1.01);
}
END_TEST

static int first_curvature_step(const trace *path)
{
    int k = 0;
    while (k + 1 < path->count && strcmp(path->iteration[k + 1].step, "curvature") != 0)
        k++;
    return k;
}

/* (H + shift I) d + g = g - phi, which (4.41) makes a multiple of the leftmost eigenvector. */
static void assert_perturbed(const dense_move *move, double varsigma, double last_sigma)
{
    const int n = move->local.n;
    dense_model eigen = move->local;
    dense_eigen(n, eigen.h, eigen.g);
    const double lowest = eigen.g[0];
    const double size = varsigma * pow(lowest / (4 * last_sigma), 2);
    assert_near(dense_residual(&move->local, move->shift, move->d), size, 1e-5 * size);
    assert_near((lowest + move->shift) * fabs(hv_dot(n, eigen.h, move->d)), size, 1e-5 * size);
    assert_within(move->shift / move->norm, 2 * last_sigma, 4 * last_sigma);
    ck_assert_double_le(size, varsigma * move->norm * move->norm); /* Assumption 4.1 */
}

START_TEST(the_hard_case_perturbs_the_gradient)
{
    dense_model model = dense_random(HARD_CASE, N, _i);
    const trace *path = trace_dense(WAYS[1], PAPER "varsigma=0.5", &model, 0);
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    const int k = first_curvature_step(path);
    ck_assert(k > 0 && path->iteration[k].gradient_norm > 1e-5);
    const dense_move before = move_at(&model, path, k - 1);
    const dense_move move = move_at(&model, path, k);
    assert_perturbed(&move, 0.5, before.shift / before.norm);
}
END_TEST

START_TEST(a_perturbation_too_large_is_refused_and_shrinks)
{
    dense_model model = dense_random(HARD_CASE, N, 1);
    const double minimum = trace_dense("trust-region", "", &model, 0)->result.f;
    const trace *path = trace_dense(WAYS[1], PAPER "varsigma=1e4", &model, 0);
    const int k = first_curvature_step(path);
    const dense_move move = move_at(&model, path, k);
    ck_assert(path->iteration[k].gradient_norm > 1e-5 && move.refusals > 0);
    ck_assert_double_le(dense_residual(&move.local, move.shift, move.d),
                        1e4 * move.norm * move.norm);
    assert_near(path->result.f, minimum, 1e-10);
}
END_TEST

START_TEST(a_saddle_is_left_by_the_same_perturbation)
{
    dense_model model = {.n = 1, .h = {-2}};
    const trace *path = trace_dense(WAYS[_i], PAPER, &model, 0);
    const dense_move move = move_at(&model, path, 0);
    assert_perturbed(&move, 0.1, 1);
    assert_near(path->result.f, -1, 1e-12);
}
END_TEST

START_TEST(factors_out_of_order_are_an_error)
{
    assert_refused("hsodm-adaptive gamma2=50", "make gamma2 the smaller");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, steps_are_eigenvectors_with_sigma_in_algorithm_2s_interval, 0,
                        COUNT(WAYS));
    tcase_add_loop_test(tests, the_first_step_has_the_given_delta, 0, COUNT(WAYS));
    tcase_add_loop_test(tests, the_tuned_sigma_falls_to_its_floor, 0, COUNT(WAYS));
    tcase_add_loop_test(tests, the_tuned_sigma_rises_to_fit_a_refused_step, 0, COUNT(WAYS));
    tcase_add_loop_test(tests, a_saddle_is_left_by_the_same_perturbation, 0, COUNT(WAYS));
    tcase_add_loop_test(tests, the_hard_case_perturbs_the_gradient, 0, 3);
    tcase_add_test(tests, a_perturbation_too_large_is_refused_and_shrinks);
    tcase_add_test(tests, the_papers_preset_has_section_6s_residual);
    tcase_add_test(tests, factors_out_of_order_are_an_error);
}
