/* The minimum-eigenvalue oracle, on matrices whose spectra are known. */
#include "lib/eigen/oracle.h"

#include "lib/vector.h"
#include "test/support/problems/dense.h"
#include "test/support/suite.h"

enum { N = 40, LONG = 2000 };

static const double RISK = 1e-3;

/* A dense model, or else a diagonal that holds `first` and then rises evenly from 0 to 1. */
typedef struct {
    const dense_model *model;
    double first;
    double noise;
    int products;
    double lowest;
    double direction[LONG];
} fixture;

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    t->products++;
    if (t->model)
        hv_dense_multiply(N, t->model->h, v, out);
    else
        for (int i = 0; i < LONG; i++)
            out[i] = (i ? (i - 1.0) / (LONG - 2) : t->first) * v[i];
    return HV_OK;
}

static hv_oracle_answer consult(fixture *t, double tolerance, int64_t max_steps, int seed)
{
    hv_resources resources = {.basis_megabytes = 10, .random = {seed}};
    /* Curvature is that of the operator itself, so its preconditioner must not be used. */
    const hv_operator op = {.n = t->model ? N : LONG,
                            .context = t,
                            .apply = apply,
                            .precondition = apply,
                            .noise = t->noise};
    const hv_oracle_request request = {tolerance, RISK, max_steps};
    hv_oracle_answer answer = HV_NONE_SEEN;
    assert_ok(hv_curvature_oracle(&resources, &op, request, &answer, &t->lowest, t->direction));
    return answer;
}

START_TEST(negative_curvature_comes_with_its_direction)
{
    const dense_model model = dense_random(_i % 2 ? HARD_CASE : INDEFINITE, N, _i);
    fixture t = {&model};
    ck_assert_int_eq(consult(&t, 1, INT64_MAX, _i), HV_NEGATIVE_CURVATURE);
    double product[N];
    hv_dense_multiply(N, model.h, t.direction, product);
    assert_near(hv_norm(N, t.direction), 1, 1e-14);
    assert_near(hv_dot(N, t.direction, product), t.lowest, 1e-12);
    ck_assert_double_le(t.lowest, -0.5);
}
END_TEST

START_TEST(n_steps_certify_a_small_matrix)
{
    const dense_model model = dense_random(_i % 2 ? SINGULAR : DEFINITE, N, _i);
    fixture t = {&model};
    ck_assert_int_eq(consult(&t, 1e-30, INT64_MAX, _i), HV_CERTIFIED);
    ck_assert_int_le(t.products, N);
    assert_near(t.lowest, dense_lowest(&model), 1e-12);
}
END_TEST

START_TEST(a_large_matrix_takes_the_steps_of_the_formula)
{
    const double tolerance = 1e-2;
    fixture t = {.first = 0};
    ck_assert_int_eq(consult(&t, tolerance, INT64_MAX, 0), HV_CERTIFIED);
    const double steps = 1 + ceil(log(2.75 * LONG / (RISK * RISK)) / 2 / sqrt(tolerance));
    ck_assert(t.products >= steps && t.products <= 1.2 * steps);
}
END_TEST

START_TEST(one_eigenvalue_just_past_the_tolerance_is_found)
{
    fixture t = {.first = -1.01e-3};
    ck_assert_int_eq(consult(&t, 1e-3, INT64_MAX, _i), HV_NEGATIVE_CURVATURE);
}
END_TEST

START_TEST(a_short_run_certifies_nothing)
{
    fixture t = {.first = -1.01e-3};
    ck_assert_int_eq(consult(&t, 1e-3, 8, 0), HV_NONE_SEEN);
    ck_assert(t.products == 8 && t.lowest > 0);
}
END_TEST

START_TEST(curvature_within_the_noise_is_not_negative)
{
    fixture t = {.first = -5e-3, .noise = 1e-2};
    ck_assert_int_eq(consult(&t, 1e-6, INT64_MAX, 0), HV_CERTIFIED);
    t.noise = 0;
    ck_assert_int_eq(consult(&t, 1e-6, INT64_MAX, 0), HV_NEGATIVE_CURVATURE);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, negative_curvature_comes_with_its_direction, 0, 8);
    tcase_add_loop_test(tests, n_steps_certify_a_small_matrix, 0, 8);
    tcase_add_test(tests, a_large_matrix_takes_the_steps_of_the_formula);
    tcase_add_loop_test(tests, one_eigenvalue_just_past_the_tolerance_is_found, 0, 10);
    tcase_add_test(tests, a_short_run_certifies_nothing);
    tcase_add_test(tests, curvature_within_the_noise_is_not_negative);
}
