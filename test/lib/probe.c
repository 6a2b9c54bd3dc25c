/* The search for negative curvature, on diagonal matrices. */
#include "lib/eigen/probe.h"

#include "test/support/suite.h"

enum { N = 500 };

typedef struct {
    double entry[N];
    double metric[N]; /* the preconditioner M */
    double megabytes;
    int products;
    hv_operator op;
    hv_curvature_probe probe;
    double v[N];
} fixture;

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    t->products++;
    for (int i = 0; i < t->op.n; i++)
        out[i] = t->entry[i] * v[i];
    return HV_OK;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const fixture *t = context;
    for (int i = 0; i < t->op.n; i++)
        out[i] = v[i] / t->metric[i];
    return HV_OK;
}

/* `first`, and then a geometric series from `least` to `most`. */
static void fill(fixture *t, int n, double first, double least, double most)
{
    *t = (fixture){.megabytes = 10, .op = {.n = n, .context = t, .apply = apply}};
    for (int i = 0; i < n; i++) {
        t->entry[i] = i ? least * pow(most / least, (i - 1.0) / (n - 2)) : first;
        t->metric[i] = 1;
    }
}

static hv_oracle_answer search(fixture *t, hv_oracle_request request, int seed)
{
    hv_resources resources = {.basis_megabytes = t->megabytes, .random = {seed}};
    t->products = 0;
    assert_ok(hv_curvature_probe_start(&t->probe, &resources, &t->op, request.max_steps, t->v));
    assert_ok(hv_curvature_probe_run(&t->probe, request));
    return t->probe.answer;
}

static const hv_oracle_request USUAL = {0, 1e-3, 400};

START_TEST(a_weak_eigenvalue_is_found_with_its_vector_at_any_scale)
{
    const double scale = pow(1e9, _i % 3 - 1);
    fixture t;
    fill(&t, N, -0.01 * scale, 0.5 * scale, 5 * scale);
    if (_i % 4 == 1)
        t.megabytes = 0;
    if (_i % 4 == 2)
        t.op.precondition = precondition;
    for (int i = 0; t.op.precondition && i < N; i++) {
        t.metric[i] = 1 + i % 50;
        t.entry[i] *= t.metric[i];
    }
    ck_assert_int_eq(search(&t, USUAL, _i), HV_NEGATIVE_CURVATURE);
    assert_ok(hv_curvature_probe_vector(&t.probe, t.v));
    double square = 0, curvature = 0;
    for (int i = 0; i < N; i++) {
        square += t.metric[i] * t.v[i] * t.v[i];
        curvature += t.entry[i] * t.v[i] * t.v[i];
    }
    assert_near(square, 1, 1e-9);
    assert_near(curvature, t.probe.lowest, 1e-9 * scale);
    assert_near(curvature, -0.01 * scale, 1e-4 * scale);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

/* Chebyshev's polynomial for the spectrum is a witness that so many steps give enough evidence. */
START_TEST(a_definite_matrix_takes_the_steps_that_its_condition_needs)
{
    const double condition = pow(4, _i + 1), root = sqrt(condition);
    fixture t;
    fill(&t, N, 1, 1, condition);
    ck_assert_int_eq(search(&t, USUAL, _i), HV_CERTIFIED);
    const double steps = acosh(sqrt(N) / USUAL.risk) / log((root + 1) / (root - 1));
    ck_assert(t.products <= ceil(steps) && t.products >= steps / 2);
    ck_assert_double_ge(t.probe.lowest, 1);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(saddles_pass_no_more_often_than_the_risk)
{
    enum { DRAWS = 300 };
    const hv_oracle_request careless = {0, 0.2, 400};
    fixture t;
    fill(&t, 100, -1e-3, 0.5, 5);
    int passed = 0;
    for (int seed = 0; seed < DRAWS; seed++)
        passed += search(&t, careless, seed) == HV_CERTIFIED;
    ck_assert(passed > 0 && passed <= careless.risk * DRAWS);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(a_short_search_decides_nothing_and_can_go_on)
{
    fixture t;
    fill(&t, N, -1, 1, 1e3);
    const hv_oracle_request brief = {0, 1e-3, 8};
    ck_assert_int_eq(search(&t, brief, _i), HV_NONE_SEEN);
    ck_assert(t.products == 8 && hv_curvature_probe_steps_left(&t.probe, brief) > 8);
    assert_ok(hv_curvature_probe_run(&t.probe, USUAL));
    ck_assert_int_eq(t.probe.answer, HV_NEGATIVE_CURVATURE);
    assert_near(t.probe.lowest, -1, 0.1);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(n_steps_decide_a_small_stiff_matrix)
{
    const double first[] = {-1e-3, 0, 1e-3};
    fixture t;
    fill(&t, 30, first[_i], 1, 1e7);
    ck_assert_int_eq(search(&t, USUAL, _i), _i ? HV_CERTIFIED : HV_NEGATIVE_CURVATURE);
    ck_assert_int_le(t.products, 30);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(a_tolerance_passes_what_is_well_above_it)
{
    fixture t;
    fill(&t, N, -0.01, 0.5, 5);
    ck_assert_int_eq(search(&t, (hv_oracle_request){0.03, 1e-3, 400}, 0), HV_CERTIFIED);
    ck_assert_int_eq(search(&t, (hv_oracle_request){0.009, 1e-3, 400}, 0), HV_NEGATIVE_CURVATURE);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

/* Chebyshev's polynomial for 0.5 to 5 falls by 1.92 a step. With a root at zero, the value at
 * -0.005 is 1000 times smaller beside the rest. */
START_TEST(a_null_eigenvalue_ends_the_search_once_the_rest_is_bounded)
{
    fixture t;
    fill(&t, N, 0, 0.5, 5);
    ck_assert_int_eq(search(&t, USUAL, _i), HV_CERTIFIED);
    ck_assert_int_le(t.products, 2 + log(2 * 1000 * sqrt(N) / USUAL.risk) / log(1.92));
    assert_near(t.probe.gap, 0.5, 0.06);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(a_weak_eigenvalue_is_found_beside_a_null_space)
{
    fixture t;
    fill(&t, N, -1e-3, 0.5, 5);
    for (int i = 1; i < 50; i++)
        t.entry[i] = 0;
    ck_assert_int_eq(search(&t, USUAL, _i), HV_NEGATIVE_CURVATURE);
    ck_assert(t.probe.lowest >= -1.001e-3 && t.probe.lowest < 0);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

START_TEST(a_zero_matrix_passes_at_once)
{
    fixture t = {.megabytes = 1, .op = {.n = N, .context = &t, .apply = apply}};
    ck_assert_int_eq(search(&t, USUAL, 0), HV_CERTIFIED);
    ck_assert_int_eq(t.products, 1);
    hv_curvature_probe_release(&t.probe);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_weak_eigenvalue_is_found_with_its_vector_at_any_scale, 0, 12);
    tcase_add_loop_test(tests, a_definite_matrix_takes_the_steps_that_its_condition_needs, 0, 4);
    tcase_add_test(tests, saddles_pass_no_more_often_than_the_risk);
    tcase_add_loop_test(tests, a_short_search_decides_nothing_and_can_go_on, 0, 4);
    tcase_add_loop_test(tests, n_steps_decide_a_small_stiff_matrix, 0, 3);
    tcase_add_test(tests, a_tolerance_passes_what_is_well_above_it);
    tcase_add_loop_test(tests, a_null_eigenvalue_ends_the_search_once_the_rest_is_bounded, 0, 4);
    tcase_add_loop_test(tests, a_weak_eigenvalue_is_found_beside_a_null_space, 0, 20);
    tcase_add_test(tests, a_zero_matrix_passes_at_once);
}
