/* Capped CG against Lemma 16 of its paper, with each way out of Algorithm 3. */
#include "lib/step/capped_cg.h"
#include "lib/vector.h"
#include "test/support/problems/dense.h"
#include "test/support/suite.h"

enum { MAX_N = 1000 };

/* A dense or a tridiagonal matrix, an optional diagonal M, and the answer. */
typedef struct {
    int n;
    const dense_model *dense;
    double diagonal[MAX_N], coupling[MAX_N];
    double weight[MAX_N];
    double g[MAX_N], d[MAX_N];
    int64_t max_inner;

    int products, solves;
    hv_step step;
    double residual;
} fixture;

static hv_status apply(void *user, const double *v, double *out)
{
    fixture *s = user;
    s->products++;
    if (s->dense)
        hv_dense_multiply(s->n, s->dense->h, v, out);
    for (int i = 0; i < s->n && !s->dense; i++)
        out[i] = s->diagonal[i] * v[i] + (i > 0 ? s->coupling[i - 1] * v[i - 1] : 0) +
                 (i + 1 < s->n ? s->coupling[i] * v[i + 1] : 0);
    return HV_OK;
}

static hv_status precondition(void *user, const double *v, double *out)
{
    fixture *s = user;
    s->solves++;
    for (int i = 0; i < s->n; i++)
        out[i] = v[i] / s->weight[i];
    return HV_OK;
}

static hv_status call(fixture *s, hv_capped_request request)
{
    static double work[HV_CAPPED_VECTORS * MAX_N];
    const hv_operator op = {s->n, s, apply, s->weight[0] != 0 ? precondition : NULL};
    const hv_resources resources = {.max_inner = s->max_inner > 0 ? s->max_inner : INT64_MAX};
    s->step.d = s->d;
    s->products = s->solves = 0;
    return hv_capped_cg(&resources, &op, s->g, request, work, &s->step);
}

/* Runs it, and checks what it says of its step against a product of our own. */
static void solve(fixture *s, hv_capped_request request, hv_step_kind kind)
{
    assert_ok(call(s, request));
    ck_assert_int_eq(s->step.kind, kind);
    double product[MAX_N] = {0};
    apply(s, s->d, product);
    s->products--;
    double norm = s->residual = 0;
    for (int i = 0; i < s->n; i++) {
        const double m = s->weight[0] != 0 ? s->weight[i] : 1;
        const double r = product[i] + 2 * request.damping * m * s->d[i] + s->g[i];
        norm = hypot(norm, sqrt(m) * s->d[i]);
        s->residual = hypot(s->residual, r / sqrt(m));
    }
    const double curvature = hv_dot(s->n, s->d, product);
    assert_near(s->step.norm, norm, 1e-12 * norm);
    assert_near(s->step.curvature, curvature, 1e-8 * norm * norm);
    assert_near(s->step.slope, hv_dot(s->n, s->g, s->d), 1e-12 * norm * hv_norm(s->n, s->g));
    ck_assert_double_le(s->step.slope, 0);
    ck_assert((curvature < -request.damping * norm * norm) == (kind == HV_CURVATURE_STEP));
}

static fixture from_dense(const dense_model *model, bool preconditioned)
{
    fixture s = {model->n, model};
    hv_copy(s.n, model->g, s.g);
    for (int i = 0; i < s.n && preconditioned; i++)
        s.weight[i] = 0.5 + i % 4;
    return s;
}

START_TEST(a_solution_is_as_accurate_as_the_lemma_says)
{
    const dense_model model = dense_random(_i % 2 ? SINGULAR : DEFINITE, 60, 1);
    fixture s = from_dense(&model, _i >= 2);
    solve(&s, (hv_capped_request){0.01, 0.5}, HV_KRYLOV_STEP);
    ck_assert_double_le(s.residual, 0.5 * 0.01 * s.step.norm / 2);
    assert_near(s.step.residual, s.residual, 1e-10);
    ck_assert_int_eq(s.solves, _i >= 2 ? s.products + 1 : 0);
}
END_TEST

/* With |H| = 9 the bound U is at most 9, and the first product shows it to be above 4. */
START_TEST(it_stops_at_zeta_hat)
{
    fixture s = {200};
    for (int i = 0; i < s.n; i++) {
        s.diagonal[i] = 9.0 * (i + 1) / s.n;
        s.g[i] = 1e100;
    }
    const hv_capped_request request = {0.05, 0.3};
    const double norm = hv_norm(s.n, s.g);
    solve(&s, request, HV_KRYLOV_STEP);
    ck_assert_double_le(s.residual, 0.3 / (3 * (4 / 0.05 + 2)) * norm);
    s.max_inner = s.products - 1;
    solve(&s, request, HV_KRYLOV_STEP);
    ck_assert_int_eq(s.products, s.max_inner);
    ck_assert_double_gt(s.residual, 0.3 / (3 * (9 / 0.05 + 2)) * norm);
}
END_TEST

START_TEST(inexactness_ends_it_sooner)
{
    const dense_model model = dense_random(DEFINITE, 60, 2);
    const hv_inexactness rules[] = {{.forcing = 0.1}, {.slack = 2}, {.enough = 0.1}};
    fixture s = from_dense(&model, false);
    solve(&s, (hv_capped_request){0.01, 0.5}, HV_KRYLOV_STEP);
    const int exact = s.products;
    solve(&s, (hv_capped_request){0.01, 0.5, rules[_i]}, HV_KRYLOV_STEP);
    const double bounds[] = {0.1 * hv_norm(s.n, s.g), 2 * 0.02 * s.step.norm, 0.1};
    ck_assert_double_le(s.residual, bounds[_i]);
    ck_assert_int_lt(s.products, exact);
}
END_TEST

START_TEST(the_gradient_may_curve_down)
{
    fixture s = {2, .diagonal = {-3, 1}, .g = {2, 1}};
    solve(&s, (hv_capped_request){0.1, 0.5}, HV_CURVATURE_STEP);
    ck_assert_int_eq(s.products, 1);
    assert_near(s.d[0], -2, 1e-15);
    assert_near(s.d[1], -1, 1e-15);
}
END_TEST

START_TEST(a_later_direction_may_curve_down)
{
    const dense_model model = dense_random(INDEFINITE, 40, 3);
    fixture s = from_dense(&model, _i);
    solve(&s, (hv_capped_request){0.1, 0.5}, HV_CURVATURE_STEP);
    ck_assert_int_gt(s.products, 1);
}
END_TEST

/* The matrix on which CG from e_1 has alpha_j = 1, beta_1 = first and then beta_j = rest. */
static fixture with_rates(double first, double rest, double damping, bool preconditioned)
{
    fixture s = {MAX_N, .g = {1}};
    const double m = preconditioned ? 4 : 1;
    for (int j = 0; j < s.n; j++) {
        s.diagonal[j] = m * (1 + (j == 0 ? 0 : j == 1 ? first : rest) - 2 * damping);
        s.coupling[j] = m * sqrt(j == 0 ? first : rest);
        s.weight[j] = preconditioned ? m : 0;
    }
    return s;
}

/* p_j'Ap_j / |p_j|^2 falls to 1 - beta, but that of y_j to (1 - beta)^2. */
START_TEST(an_iterate_may_curve_down)
{
    fixture s = with_rates(0.8, 0.8, 0.1, false);
    solve(&s, (hv_capped_request){0.1, 0.5}, HV_CURVATURE_STEP);
    /* Of an iterate, and not of a direction, -g'y = y'Ay is the sum of the |r_j|^2. */
    assert_near(-s.step.slope, (1 - pow(0.8, s.products)) / 0.2, 1e-12);
}
END_TEST

/* A good first step hides the low eigenvalues from every y_j and p_j, yet convergence is slow. */
START_TEST(slow_convergence_yields_a_difference_of_iterates)
{
    fixture s = with_rates(1e-3, 0.95, 0.045, _i);
    solve(&s, (hv_capped_request){0.045, 1e-12}, HV_CURVATURE_STEP);
    /* y_{j+1} - y_1 has j + 1 entries, and y_1 was made twice. */
    int entries = s.n;
    while (fabs(s.d[entries - 1]) < 1e-12)
        entries--;
    ck_assert_int_eq(s.products, entries + 1);
    assert_near(-s.step.slope * (_i ? 4 : 1), 1e-3 / 0.05, 1e-8);
    /* U is the length of a row of H, and j the first with |r_j|^2 > T tau^j. */
    const double kappa = sqrt(1.86 * 1.86 + 2 * 0.95) / 0.045 + 2;
    const double tau = sqrt(kappa) / (sqrt(kappa) + 1);
    const double t = 4 * pow(kappa, 4) / pow(1 - sqrt(tau), 2);
    assert_near(entries - 1, ceil(log(t * 0.95 / 1e-3) / log(0.95 / tau)), 0);
}
END_TEST

START_TEST(an_indefinite_preconditioner_is_an_error)
{
    fixture s = {2, .diagonal = {1, 2}, .weight = {-1, -1}, .g = {2, 1}};
    ck_assert_int_eq(call(&s, (hv_capped_request){0.1, 0.5}), HV_ERROR_ARGUMENT);
    s.weight[0] = NAN;
    ck_assert_int_eq(call(&s, (hv_capped_request){0.1, 0.5}), HV_CANNOT_EVALUATE);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_solution_is_as_accurate_as_the_lemma_says, 0, 4);
    tcase_add_test(tests, it_stops_at_zeta_hat);
    tcase_add_loop_test(tests, inexactness_ends_it_sooner, 0, 3);
    tcase_add_test(tests, the_gradient_may_curve_down);
    tcase_add_loop_test(tests, a_later_direction_may_curve_down, 0, 2);
    tcase_add_test(tests, an_iterate_may_curve_down);
    tcase_add_loop_test(tests, slow_convergence_yields_a_difference_of_iterates, 0, 2);
    tcase_add_test(tests, an_indefinite_preconditioner_is_an_error);
}
