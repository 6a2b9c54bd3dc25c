#include "lib/vector.h"
#include "test/support/solving/path.h"
#include "test/support/suite.h"

enum { N = 12 };

static const char *const STARTS[] = {
    "hsodm-homotopy warm_start=off",
    "hsodm-homotopy warm_start=previous",
    "hsodm-homotopy warm_start=rescaled",
#ifdef HV_HAVE_ARPACK
    "hsodm-homotopy eigensolver=arpack",
#endif
};

/* The model at x, with phi = g + mu offset in place of g. */
static dense_model penalized(const dense_model *model, const double *x, double mu,
                             const double *offset)
{
    dense_model local = dense_at(model, x);
    hv_axpy(N, mu, offset, local.g);
    return local;
}

START_TEST(the_proved_schedule_is_algorithms_4_and_5)
{
    const double beta = 2;
    const double start = 0.1;
    dense_model model = dense_random(SINGULAR, N, 1);
    const trace *path =
        trace_dense(STARTS[_i], "concordance=2 forcing=1e-12 max_iterations=100", &model, start);
    ck_assert_int_eq(path->count, 101);
    double x[N];
    double offset[N] = {0};
    hv_copy(N, path->x[0], x);
    double mu = 2 * (beta + 1) * (1 + pow(hv_norm(N, dense_at(&model, x).g), 2));
    for (int k = 1; k < path->count;) {
        const dense_model local = penalized(&model, x, mu, offset);
        if (hv_norm(N, local.g) <= mu / (1 + 3 * (beta + 1))) {
            const double term = 3 * (beta + 1) * (1 + hv_norm(N, offset));
            mu *= term / (1 + term);
            continue;
        }
        double vector[N + 1];
        assert_near(path->iteration[k].shift, -dense_homogeneous(&local, -mu, vector), 1e-10);
        for (int i = 0; i < N; i++) {
            x[i] += vector[i] / vector[N];
            offset[i] = x[i] - start;
            assert_near(path->x[k][i], x[i], 1e-9);
        }
        k++;
    }
}
END_TEST

START_TEST(the_practical_schedule_searches_along_eigenvectors)
{
    const bool paper = _i;
    dense_model model = dense_random(SINGULAR, N, 2);
    const trace *path = trace_dense(paper ? "hsodm-homotopy preset=paper" : "hsodm-homotopy",
                                    "forcing=1e-12 gtol=1e-5", &model, 3);
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    double mu = 0.1;
    for (int k = 0; k + 1 < path->count; k++) {
        const double *x = path->x[k];
        const double size = hv_norm(N, x);
        while (hv_norm(N, penalized(&model, x, mu, x).g) <=
               fmax(fmin(0.5, 10 * mu), mu * size / 10))
            mu *= 0.02;
        const dense_move move = move_at(&model, path, k);
        dense_model local = penalized(&model, x, mu, x);
        hv_scale(N, paper ? 1 : 1 / fmax(2 * size, 1), local.g, local.g);
        double v[N + 1];
        assert_near(move.shift, -dense_homogeneous(&local, -mu, v), 1e-9);
        assert_near(hv_dot(N, v, move.d) / hv_norm(N, v) / move.norm, 1, 1e-9);
        ck_assert_double_gt(move.decrease,
                            mu / 2 * (pow(hv_norm(N, path->x[k + 1]), 2) - size * size));
    }
    ck_assert_double_lt(mu, 1e-5);
}
END_TEST

/* At the centre phi = g for every mu, so the first step is taken at the first mu below
 * |g| (1 + 3 (beta + 1)). That is some two billion reductions away. */
START_TEST(a_long_run_of_reductions_is_made_at_once)
{
    dense_model model = {.n = 1, .h = {1}, .g = {1e-290}};
    const trace *path = trace_dense(
        "hsodm-homotopy", "concordance=1e6 gtol=0 max_iterations=1 max_seconds=5", &model, 0);
    ck_assert_int_ne(path->result.outcome, HV_TIME_LIMIT);

    model.g[0] = 1e-3;
    const double bound = model.g[0] * (1 + 3 * (1e6 + 1));
    path = trace_dense("hsodm-homotopy", "concordance=1e6 max_iterations=1", &model, 0);
    ck_assert_int_eq(path->count, 2);
    assert_near(path->iteration[1].shift / bound, 1 - 1 / 6e6, 1 / 6e6);
}
END_TEST

START_TEST(a_warm_start_saves_products_along_the_proved_path)
{
    dense_model model = dense_random(DEFINITE, 60, 3);
    const char *options = "concordance=2 max_iterations=150";
    const int64_t cold = trace_dense(STARTS[0], options, &model, 0)->result.products;
    ck_assert_int_lt(trace_dense(STARTS[_i], options, &model, 0)->result.products, cold);
}
END_TEST

/* (x + y - 2)^2 / 2, with a line of minimisers. */
static hv_status valley(void *user, const double *x, double *f, double *g)
{
    (void)user;
    const double residual = x[0] + x[1] - 2;
    if (f)
        *f = residual * residual / 2;
    if (g)
        g[0] = g[1] = residual;
    return HV_OK;
}

static hv_status uneven(void *user, const double *x, const double *v, double *out)
{
    (void)user;
    (void)x;
    out[0] = v[0];
    out[1] = 100 * v[1];
    return HV_OK;
}

/* Lemma 5.1 (c). A preconditioner must not change the norm. */
START_TEST(the_path_ends_at_the_minimizer_nearest_the_center)
{
    const char *const words[] = {"hsodm-homotopy forcing=1e-6",
                                 "hsodm-homotopy forcing=1e-6 center=start",
                                 "hsodm-homotopy forcing=1e-6 concordance=0"};
    double x[] = {5, -7};
    hv_problem *problem = hv_problem_create(2, valley, NULL, NULL, NULL);
    hv_problem_set_preconditioner(problem, uneven);
    ck_assert_int_eq(solve_traced(words[_i], problem, x)->result.outcome, HV_CONVERGED);
    assert_near(x[0], _i ? 7 : 1, _i ? 1e-4 : 0.1);
    hv_problem_free(problem);
}
END_TEST

START_TEST(a_distant_minimum_is_reached)
{
    dense_model model = dense_random(DEFINITE, N, 4);
    hv_scale(N, 1e15, model.g, model.g);
    const trace *path = trace_dense("hsodm-homotopy", "gtol=0 rtol=1e-12", &model, 0);
    ck_assert_int_eq(path->result.outcome, HV_CONVERGED);
    ck_assert_int_le(path->result.iterations, 20);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_proved_schedule_is_algorithms_4_and_5, 0, COUNT(STARTS));
    tcase_add_loop_test(tests, the_practical_schedule_searches_along_eigenvectors, 0, 2);
    tcase_add_loop_test(tests, a_warm_start_saves_products_along_the_proved_path, 1, 3);
    tcase_add_loop_test(tests, the_path_ends_at_the_minimizer_nearest_the_center, 0, 3);
    tcase_add_test(tests, a_long_run_of_reductions_is_made_at_once);
    tcase_add_test(tests, a_distant_minimum_is_reached);
}
