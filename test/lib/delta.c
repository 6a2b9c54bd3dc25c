/* The search on delta, on both back ends, against dense eigen-decompositions. */
#include "lib/step/delta.h"
#include "lib/vector.h"
#include "test/support/backend.h"
#include "test/support/suite.h"

enum { N = 20, BACKENDS = 2, SEEDS = 4 };

static const setup BACKEND[BACKENDS] = {KRYLOV_ORTHOGONAL, FACTOR_PRODUCTS};

/* Far below and far above any delta that is sought. */
static const double STARTS[] = {-1e8, 0, 1e8};

/* Gives the delta at which the search ended. */
static double search(fixture *t, hv_delta_aim aim, double target, double delta)
{
    hv_delta_search state = {aim, target * (1 - 1e-9), target * (1 + 1e-9), delta};
    assert_ok(t->backend->solve(t->backend, hv_delta_rule, &state,
                                (hv_inexactness){.forcing = 1e-12}, &t->step));
    return state.delta;
}

static void assert_is_eigenvector(const fixture *t, double delta)
{
    double vector[N + 1];
    assert_near(t->step.shift, -dense_homogeneous(&t->model, delta, vector), 1e-8);
    for (int i = 0; i < N; i++)
        assert_near(t->d[i], vector[i] / vector[N], 1e-7 * t->step.norm);
}

START_TEST(each_aim_is_met_by_an_eigenvector)
{
    const hv_delta_aim aims[] = {HV_AIM_AT_LENGTH, HV_AIM_AT_SHIFT, HV_AIM_AT_WEIGHT};
    const double targets[] = {0.05, 4, 0.5};
    for (dense_kind kind = DEFINITE; kind <= SINGULAR; kind++) {
        fixture t;
        open_fixture(&t, BACKEND[_i % BACKENDS], dense_random(kind, N, _i / BACKENDS), NULL);
        for (int k = 0; k < COUNT(aims) * COUNT(STARTS); k++) {
            const int a = k % COUNT(aims);
            assert_is_eigenvector(&t, search(&t, aims[a], targets[a], STARTS[k / COUNT(aims)]));
            const double length = hv_norm(N, t.d);
            const double reached[] = {length, t.step.shift, t.step.shift / length};
            assert_near(reached[a], targets[a], 2e-9 * targets[a]);
            ck_assert(!t.step.hard_case);
        }
        /* All nine searches shared one basis, or one matrix. */
        ck_assert_int_le(t.products, _i % BACKENDS ? N + 2 : N);
        close_fixture(&t);
    }
}
END_TEST

START_TEST(a_length_out_of_reach_gives_the_newton_step)
{
    fixture t;
    double newton[N];
    open_fixture(&t, BACKEND[_i], dense_random(DEFINITE, N, 1), NULL);
    dense_step(&t.model, 0, newton);
    for (int k = 0; k < COUNT(STARTS); k++) {
        /* It ends at the bound of Lemma 3.3. */
        assert_near(search(&t, HV_AIM_AT_LENGTH, 1e200, STARTS[k]), -hv_dot(N, t.model.g, newton),
                    1e-12);
        ck_assert_double_eq(t.step.shift, 0);
        for (int i = 0; i < N; i++)
            assert_near(t.d[i], newton[i], 1e-11);
    }
    close_fixture(&t);
}
END_TEST

START_TEST(the_hard_case_ends_at_the_pole)
{
    fixture t;
    open_fixture(&t, FACTOR_PRODUCTS, dense_random(HARD_CASE, N, 2), NULL);
    for (hv_delta_aim aim = HV_AIM_AT_LENGTH; aim <= HV_AIM_AT_WEIGHT; aim++) {
        search(&t, aim, aim == HV_AIM_AT_LENGTH ? 5 : 0.4, STARTS[_i]);
        ck_assert(t.step.hard_case);
        assert_near(t.step.shift, 2, 1e-7);
        assert_near(dense_residual(&t.model, 2, t.d), 0, 1e-6);
        if (aim != HV_AIM_AT_SHIFT)
            assert_near(hv_norm(N, t.d), 5, 1e-7);
    }
    /* Corollary 3.2 (a): a lower delta has t != 0. */
    assert_is_eigenvector(&t, search(&t, HV_AIM_AT_LENGTH, 0.01, STARTS[_i]));
    ck_assert(!t.step.hard_case);
    close_fixture(&t);
}
END_TEST

START_TEST(a_delta_that_serves_is_kept)
{
    fixture t;
    open_fixture(&t, BACKEND[_i], dense_random(INDEFINITE, N, 3), NULL);
    hv_delta_search state = {HV_AIM_AT_WEIGHT, 1e-3, INFINITY, -5};
    assert_ok(t.backend->solve(t.backend, hv_delta_rule, &state, (hv_inexactness){0}, &t.step));
    assert_near(state.delta, -5, 1e-5);
    assert_is_eigenvector(&t, state.delta);
    close_fixture(&t);
}
END_TEST

START_TEST(a_shift_lost_in_rounding_ends_the_search)
{
    fixture t;
    open_fixture(&t, BACKEND[_i], dense_random(DEFINITE, N, 4), NULL);
    search(&t, HV_AIM_AT_SHIFT, 1e-30, 0);
    assert_near(dense_residual(&t.model, 0, t.d), 0, 1e-11);
    ck_assert_int_le(t.resources.factorizations, 100);
    close_fixture(&t);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_aim_is_met_by_an_eigenvector, 0, BACKENDS * SEEDS);
    tcase_add_loop_test(tests, a_length_out_of_reach_gives_the_newton_step, 0, BACKENDS);
    tcase_add_loop_test(tests, the_hard_case_ends_at_the_pole, 0, COUNT(STARTS));
    tcase_add_loop_test(tests, a_delta_that_serves_is_kept, 0, BACKENDS);
    tcase_add_loop_test(tests, a_shift_lost_in_rounding_ends_the_search, 0, BACKENDS);
}
