/* The AN2C methods, step by step against the paper's formulas worked out densely. */
#include "lib/base/text.h"
#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

enum { N = 12, SEEDS = 4 };

typedef enum { AN2CE, AN2CER, AN2CKU, AN2CKYU, VARIANT_COUNT } variant;
static const char *const NAMES[] = {"an2ce", "an2cer", "an2cku", "an2ckyu"};

/* The paper's algorithm, and how often each of its branches was taken. */
typedef struct {
    variant which;
    double kappa_c, theta, kappa_a, kappa_b;
    double reach; /* (1 + kappa_theta) / varsigma1 */
    double sigma;
    int size; /* of the Krylov space, which a refusal keeps */
    int regular, indefinite, too_long, convex, shifted, curved, mixed, refused, kept, lowered;
} reference;

static double curvature(const dense_model *model, const double *u)
{
    double product[N];
    hv_dense_multiply(model->n, model->h, u, product);
    return hv_dot(model->n, u, product) / hv_dot(model->n, u, u);
}

static bool reg_step(reference *r, const dense_model *model, double *s)
{
    const double g = hv_norm(N, model->g);
    const double shift = sqrt(r->kappa_a * r->sigma * g);
    dense_step(model, shift, s);
    int *branch = dense_lowest(model) <= -shift                                  ? &r->indefinite
                  : hv_norm(N, s) > r->reach * sqrt(g / (r->kappa_a * r->sigma)) ? &r->too_long
                                                                                 : &r->regular;
    ++*branch;
    return branch == &r->regular;
}

/* Bisection for the u = y + tau v, leaning towards v, whose curvature is `wanted`. */
static bool mix(const dense_model *model, const double *v, double wanted, double *y)
{
    const int n = model->n;
    double u[N];
    double low = -hv_dot(n, y, v);
    double high = 1e3 * hv_norm(n, y);
    hv_add(n, y, low, v, u);
    if (n == 1 || curvature(model, u) <= wanted)
        return false;
    for (int k = 0; k < 100; k++) {
        hv_add(n, y, (low + high) / 2, v, u);
        *(curvature(model, u) > wanted ? &low : &high) = (low + high) / 2;
    }
    hv_copy(n, u, y);
    return true;
}

/* True for a curvature step. */
static bool newton_eigen_step(reference *r, const dense_model *model, double *s)
{
    const int n = model->n;
    const double g = hv_norm(n, model->g);
    dense_model eigen = *model;
    dense_eigen(n, eigen.h, eigen.g);
    const double lambda = eigen.g[0];
    dense_step(model, sqrt(r->sigma * g) + fmax(-lambda, 0), s);
    if (lambda > -r->kappa_c * sqrt(r->sigma * g)) {
        ++*(lambda > 0 ? &r->convex : &r->shifted);
        return false;
    }
    hv_scale(n, hv_dot(n, eigen.h, model->g) > 0 ? -1 : 1, eigen.h, eigen.h);
    if (r->which == AN2CKYU)
        r->mixed += mix(model, eigen.h, r->theta * lambda, s);
    else
        hv_copy(n, eigen.h, s);
    hv_scale(n, r->theta * r->kappa_c * sqrt(g / r->sigma) / hv_norm(n, s), s, s);
    r->curved++;
    return true;
}

/* An orthonormal basis of the Krylov spaces by Gram-Schmidt, and the model on the first p. */
static dense_model project(const dense_model *model, int p, double basis[N][N])
{
    dense_model small = {.n = p};
    double next[N];
    hv_copy(N, model->g, next);
    for (int j = 0; j < p; j++) {
        for (int k = 0; k < 2 * j; k++)
            hv_axpy(N, -hv_dot(N, basis[k % j], next), basis[k % j], next);
        hv_scale(N, 1 / hv_norm(N, next), next, basis[j]);
        hv_dense_multiply(N, model->h, basis[j], next);
        small.g[j] = hv_dot(N, basis[j], model->g);
        for (int i = 0; i <= j; i++)
            small.h[i * p + j] = small.h[j * p + i] = hv_dot(N, basis[i], next);
    }
    return small;
}

/* Algorithm 5.1, with its test in the form (2.13). */
static void krylov_step(reference *r, const dense_model *model, double *s)
{
    for (;; r->size++) {
        double basis[N][N];
        double y[N];
        const dense_model small = project(model, r->size, basis);
        const bool curved = newton_eigen_step(r, &small, y);
        hv_zero(N, s);
        for (int j = 0; j < r->size; j++)
            hv_axpy(N, y[j], basis[j], s);
        if (curved || r->size == N ||
            dense_residual(model, 0, s) <= r->kappa_b * dense_residual(&small, 0, y))
            return;
    }
}

/* Algorithm 2.1, from x to the next iterate. */
static void advance(reference *r, hv_problem *problem, const dense_model *whole, double *x)
{
    const dense_model model = dense_at(whole, x);
    double s[N];
    double f = 0;
    double f_trial = 0;
    assert_ok(hv_problem_evaluate(problem, x, &f, NULL));
    for (r->size = 1;; r->refused++, r->sigma *= 10) {
        if (r->which >= AN2CKU)
            krylov_step(r, &model, s);
        else if (r->which == AN2CE || !reg_step(r, &model, s))
            newton_eigen_step(r, &model, s);
        const double predicted = -dense_value(&model, s);
        hv_axpy(N, 1, x, s);
        assert_ok(hv_problem_evaluate(problem, s, &f_trial, NULL));
        const double ratio = (f - f_trial) / predicted;
        if (ratio < 1e-4)
            continue;
        ++*(ratio >= 0.95 ? &r->lowered : &r->kept);
        r->sigma = ratio >= 0.95 ? fmax(1e-8, r->sigma / 2) : r->sigma;
        hv_copy(N, s, x);
        return;
    }
}

static void compare(reference *r, dense_model model, const char *options)
{
    char words[256];
    hv_format(words, sizeof words, "%s preset=paper gtol=1e-4 second_order=off sigma=%.17g %s",
              NAMES[r->which], r->sigma, options);
    hv_problem *problem = dense_problem(&model);
    double x[N] = {0};
    const trace *seen = solve_traced(words, problem, x);
    ck_assert_int_eq(seen->result.outcome, HV_CONVERGED);
    const int refused = r->refused;
    for (int k = 1; k < seen->count; k++) {
        hv_copy(N, seen->x[k - 1], x);
        advance(r, problem, &model, x);
        hv_axpy(N, -1, seen->x[k - 1], x);
        /* The driver may double a step that shows no positive curvature. */
        const dense_model local = dense_at(&model, seen->x[k - 1]);
        const double doublings = round(log2(seen->iteration[k].step_norm / hv_norm(N, x)));
        const bool doubled = k >= 3 && doublings > 0 && curvature(&local, x) <= 0;
        hv_add(N, seen->x[k - 1], doubled ? exp2(doublings) : 1, x, x);
        hv_axpy(N, -1, seen->x[k], x);
        ck_assert_msg(hv_norm(N, x) <= 1e-3 * seen->iteration[k].step_norm,
                      "%s: step %d is off by %g", words, k, hv_norm(N, x));
    }
    ck_assert_int_eq(seen->result.rejected_steps, r->refused - refused);
    hv_problem_free(problem);
}

START_TEST(iterates_are_the_papers)
{
    const bool krylov = _i >= AN2CKU;
    reference r = {_i};
    for (int k = 0; k < 2 * 2 * 3 * SEEDS; k++) {
        /* The paper's constants, and others that make its rare branches common. */
        const bool rare = k % 2;
        const char *const others[] = {"kappa_c=1.5",
                                      "kappa_c=1.5 kappa_a=2 kappa_theta=0.08 varsigma1=0.9",
                                      "kappa_c=1.5 kappa_b=1.01 theta=0.25"};
        r.kappa_c = rare ? 1.5 : krylov ? 3 : 1000;
        r.theta = !krylov ? 1 : rare ? 0.25 : 0.5;
        r.kappa_a = rare ? 2 : 100;
        r.reach = rare ? 1.2 : 4;
        r.kappa_b = rare ? 1.01 : 50;
        r.sigma = (k / 2 % 2 ? 1e-3 : 0.75) * pow(2, floor(k / 12.0));
        compare(&r, dense_random(k / 4 % 3, N, k), rare ? others[krylov ? 2 : _i] : "");
    }
    ck_assert(r.shifted && r.curved && r.refused && r.kept && r.lowered);
    if (_i == AN2CER)
        ck_assert_msg(r.regular && r.indefinite && r.too_long, "%d, %d, %d", r.regular,
                      r.indefinite, r.too_long);
    else
        ck_assert_int_gt(r.convex, 0);
    ck_assert(_i != AN2CKYU || (r.mixed > 0 && r.mixed < r.curved));
}
END_TEST

/* At the origin the gradient is zero and every curvature is -2. With sigma = 0.05, (4.5) gives the
 * lengths 40, 4 and 0.4, and f = t^4 / 4 - t^2 falls only at the last. */
START_TEST(the_second_order_step_is_the_papers)
{
    dense_model model = {.n = 2, .h = {-2, 0, 0, -2}};
    hv_problem *problem = dense_problem(&model);
    char words[128];
    hv_format(words, sizeof words, "%s preset=paper second_order=certify sigma=0.05", NAMES[_i]);
    double x[2] = {0};
    const trace *seen = solve_traced(words, problem, x);
    ck_assert_str_eq(seen->iteration[1].step, "curvature");
    ck_assert_int_eq(seen->iteration[1].f_evals, 1 + 3);
    assert_near(hv_norm(2, seen->x[1]), 0.4, 1e-12);
    ck_assert_str_eq(seen->result.second_order, "certify");
    assert_near(seen->result.f, -1, 1e-12);
    hv_problem_free(problem);
}
END_TEST

START_TEST(a_second_order_point_is_reached_in_the_hard_case)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        dense_model model = dense_random(HARD_CASE, N, seed);
        hv_problem *problem = dense_problem(&model);
        char words[128];
        hv_format(words, sizeof words, "%s second_order=certify", NAMES[_i]);
        double x[N] = {0};
        ck_assert_int_eq(solve_traced(words, problem, x)->result.outcome, HV_CONVERGED);
        const dense_model local = dense_at(&model, x);
        ck_assert(hv_norm(N, local.g) <= 1e-6 && dense_lowest(&local) >= -1e-3);
        hv_problem_free(problem);
    }
}
END_TEST

/* A factor of the unshifted Hessian shows that no eigenvalue is needed; so does a declaration. */
START_TEST(a_convex_function_costs_no_eigenvalue)
{
    dense_model model = dense_random(DEFINITE, N, 0);
    hv_problem *problem = dense_problem(&model);
    problem->traits.convex = _i == 2;
    double x[N] = {0};
    const char *words = _i == 1 ? "an2cer sigma=1e-6 gtol=1e-6 second_order=off"
                                : "an2ce sigma=1e-6 gtol=1e-6 second_order=off";
    const hv_result *result = &solve_traced(words, problem, x)->result;
    ck_assert_int_eq(result->factorizations,
                     (_i == 0 ? 2 : 1) * result->iterations + result->rejected_steps);
    hv_problem_free(problem);
}
END_TEST

static hv_status inverse_diagonal(void *user, const double *x, const double *v, double *out)
{
    const dense_model local = dense_at(user, x);
    for (int i = 0; i < N; i++)
        out[i] = v[i] / local.h[i * N + i];
    return HV_OK;
}

/* With M = H, one product solves (H + mu M) s = -g. */
START_TEST(a_preconditioner_stands_in_for_the_identity)
{
    dense_model model = {.n = N};
    for (int i = 0; i < N; i++) {
        model.h[i * N + i] = pow(3, i);
        model.g[i] = 0.1;
    }
    hv_problem *problem = dense_problem(&model);
    problem->precondition = inverse_diagonal;
    double x[N] = {0};
    const trace *seen =
        solve_traced(_i ? "an2ckyu lengthen=off" : "an2cku lengthen=off", problem, x);
    ck_assert(seen->result.outcome == HV_CONVERGED && seen->iteration[1].products == 1);
    for (int i = 0; i < N; i++)
        assert_near(seen->x[1][i] * pow(3, i), -0.1 / (1 + sqrt(0.1 * sqrt(N))), 1e-12);
    hv_problem_free(problem);
}
END_TEST

/* The Newton step is 20 long and the minimum near 1. From mu = 1e-10, (2.5) alone takes some twenty
 * refusals to reach a mu that shortens it. */
START_TEST(a_fitted_sigma_spares_refusals)
{
    dense_model model = {.n = 1, .h = {0.05}, .g = {1}};
    hv_problem *problem = dense_problem(&model);
    for (int fitted = 0; fitted < 2; fitted++) {
        char words[128];
        hv_format(words, sizeof words, "%s sigma=1e-20 max_iterations=1 fit_sigma=%d", NAMES[_i],
                  fitted);
        const int64_t refusals = solve_traced(words, problem, (double[]){0})->result.rejected_steps;
        ck_assert(fitted ? refusals <= 4 : refusals >= 17);
    }
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, iterates_are_the_papers, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, the_second_order_step_is_the_papers, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, a_second_order_point_is_reached_in_the_hard_case, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, a_convex_function_costs_no_eigenvalue, 0, 3);
    tcase_add_loop_test(tests, a_preconditioner_stands_in_for_the_identity, 0, 2);
    tcase_add_loop_test(tests, a_fitted_sigma_spares_refusals, 0, VARIANT_COUNT);
}
