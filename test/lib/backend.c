/* One suite for both step back ends, against a dense eigen-decomposition. */
#include "test/support/backend.h"
#include "lib/step/secular.h"
#include "lib/vector.h"
#include "test/support/suite.h"

enum { N = 30, SEEDS = 5 };

static double weight(int i)
{
    return 1 + i % 5;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    (void)context;
    for (int i = 0; i < N; i++)
        out[i] = v[i] / (weight(i) * weight(i));
    return HV_OK;
}

static void solve(fixture *t, hv_secular equation)
{
    assert_ok(t->backend->solve(t->backend, hv_secular_rule, &equation,
                                (hv_inexactness){.forcing = 1e-11}, &t->step));
}

/* What makes a step a global minimiser, given its length; and what the step says of itself. */
static void check_optimality(const fixture *t)
{
    const hv_step *step = &t->step;
    assert_near(dense_residual(&t->model, step->shift, t->d), 0, 1e-7);
    ck_assert_double_ge(step->shift, fmax(0, -dense_lowest(&t->model) - 1e-9));
    assert_near(step->norm, hv_norm(N, t->d), 1e-7);
    assert_near(step->slope, hv_dot(N, t->model.g, t->d), 1e-7);
    assert_near(hv_model_decrease(step, 1), -dense_value(&t->model, t->d), 1e-6);
}

START_TEST(the_three_equations_are_solved)
{
    for (int k = 0; k < HARD_CASE * SEEDS; k++) {
        fixture t;
        open_fixture(&t, _i, dense_random(k % HARD_CASE, N, k), NULL);
        const double scales[] = {4, 0.01, 0.3};
        for (int s = 0; s < COUNT(scales); s++) {
            solve(&t, hv_radius_equation(scales[s], 1e-10));
            check_optimality(&t);
            assert_near(t.step.shift > 0 ? t.step.norm : fmax(t.step.norm, scales[s]), scales[s],
                        1e-8);
            solve(&t, hv_cubic_equation(1 + scales[s], 1e-10));
            check_optimality(&t);
            assert_near(t.step.shift, (1 + scales[s]) * t.step.norm, 1e-8);
            double vector[N + 1];
            solve(&t, hv_corner_equation(-scales[s] / 10, 1, 1e-12));
            assert_near(t.step.shift, -dense_homogeneous(&t.model, -scales[s] / 10, vector), 1e-9);
            for (int i = 0; i < N; i++)
                assert_near(t.d[i], vector[i] / vector[N], 1e-6 * (1 + t.step.norm));
        }
        close_fixture(&t);
    }
}
END_TEST

START_TEST(a_shorter_step_costs_no_product)
{
    fixture t;
    open_fixture(&t, _i, dense_random(INDEFINITE, N, 1), NULL);
    solve(&t, hv_radius_equation(2, 1e-10));
    const int products = t.products;
    solve(&t, hv_radius_equation(0.5, 1e-10));
    check_optimality(&t);
    /* Unless the basis was forgotten: then all but the four stored vectors are made again. */
    ck_assert_int_eq(t.products - products, _i == KRYLOV_FORGETFUL ? (products - 4) / 2 : 0);
    close_fixture(&t);
}
END_TEST

START_TEST(factors_solve_the_hard_case)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        fixture t;
        open_fixture(&t, _i, dense_random(HARD_CASE, N, seed), NULL);
        solve(&t, hv_radius_equation(3, 1e-10));
        check_optimality(&t);
        ck_assert(t.step.hard_case);
        assert_near(t.step.norm, 3, 1e-9);
        solve(&t, hv_cubic_equation(1, 1e-10));
        check_optimality(&t);
        assert_near(t.step.norm, 2, 1e-8);
        double vector[N + 1];
        dense_homogeneous(&t.model, 0, vector);
        solve(&t, hv_corner_equation(0, 1, 1e-10));
        ck_assert(t.step.hard_case);
        assert_near(fabs(hv_dot(N, t.d, vector)), 1, 1e-9);
        close_fixture(&t);
    }
}
END_TEST

/* With M = W^2, the step is that of the model in the variables W d. */
START_TEST(a_preconditioner_sets_the_norm)
{
    fixture t;
    open_fixture(&t, _i, dense_random(INDEFINITE, N, 2), precondition);
    solve(&t, hv_radius_equation(1.5, 1e-10));
    close_fixture(&t);
    for (int i = 0; i < N; i++) {
        t.d[i] *= weight(i);
        t.model.g[i] /= weight(i);
        for (int j = 0; j < N; j++)
            t.model.h[i * N + j] /= weight(i) * weight(j);
    }
    check_optimality(&t);
    assert_near(t.step.norm, 1.5, 1e-8);
}
END_TEST

START_TEST(the_residual_is_known_before_the_step_is_formed)
{
    fixture t;
    open_fixture(&t, _i, dense_random(DEFINITE, N, 3), NULL);
    hv_secular equation = hv_radius_equation(100, 1e-10);
    assert_ok(t.backend->solve(t.backend, hv_secular_rule, &equation,
                               (hv_inexactness){.forcing = 0.01}, &t.step));
    assert_near(t.step.residual, dense_residual(&t.model, 0, t.d), 1e-12);
    ck_assert(t.step.residual > 1e-4 && t.step.residual <= 0.01 * hv_norm(N, t.model.g));
    close_fixture(&t);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_three_equations_are_solved, 0, SETUPS);
    tcase_add_loop_test(tests, a_shorter_step_costs_no_product, 0, SETUPS);
    tcase_add_loop_test(tests, factors_solve_the_hard_case, FACTOR, SETUPS);
    tcase_add_loop_test(tests, a_preconditioner_sets_the_norm, 0, FACTOR);
    tcase_add_loop_test(tests, the_residual_is_known_before_the_step_is_formed, 0, FACTOR);
}
