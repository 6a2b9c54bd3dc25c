/* One suite for both eigen solvers, against a dense eigen-decomposition. */
#include "lib/eigen/homogeneous.h"
#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 50, SEEDS = 4 };

typedef struct {
    hv_eigen_method method;
    double vectors; /* that the memory budget holds */
} setup;

static const setup SETUPS[] = {
    {HV_LANCZOS, 1e4},
    {HV_LANCZOS, 6.5},
#ifdef HV_HAVE_ARPACK
    {HV_ARPACK, 1e4},
    {HV_ARPACK, 6.5},
#endif
};

/* The operator is W H W, the gradient W g and the preconditioner W W, for a diagonal W. So W times
 * an eigenvector is one of the dense model, whatever W is. */
typedef struct {
    dense_model model;
    double weight[N];
    double gradient[N];
    hv_resources resources;
    hv_operator op;
    double vector[N + 1];
    hv_eigenpair pair;
    int products;
} fixture;

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    double weighted[N];
    t->products++;
    hv_multiply(t->op.n, t->weight, v, weighted);
    hv_dense_multiply(t->op.n, t->model.h, weighted, out);
    hv_multiply(t->op.n, t->weight, out, out);
    return HV_OK;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const fixture *t = context;
    for (int i = 0; i < t->op.n; i++)
        out[i] = v[i] / (t->weight[i] * fabs(t->weight[i]));
    return HV_OK;
}

static void open_fixture(fixture *t, int index, dense_model model, bool preconditioned)
{
    *t = (fixture){.model = model,
                   .resources = {.eigensolver = SETUPS[index].method,
                                 .max_inner = INT64_MAX,
                                 .basis_megabytes = SETUPS[index].vectors * model.n * 8e-6},
                   .op = {.n = model.n,
                          .context = t,
                          .apply = apply,
                          .precondition = preconditioned ? precondition : NULL},
                   .pair = {.vector = t->vector}};
    for (int i = 0; i < model.n; i++)
        t->weight[i] = preconditioned ? 2 + i % 5 : 1;
    hv_multiply(model.n, t->weight, model.g, t->gradient);
    hv_random_normal(&t->resources.random, model.n, t->vector);
}

/* Leaves the vector in the dense model's coordinates. */
static hv_status solve(fixture *t, const hv_operator *op, hv_eigen_tolerance tolerance)
{
    hv_lanczos basis = {.resources = &t->resources};
    const hv_status status = hv_leftmost(&basis, op, tolerance, &t->pair);
    hv_lanczos_release(&basis);
    hv_multiply(t->op.n, t->weight, t->vector, t->vector);
    return status;
}

static void solve_homogeneous(fixture *t, double corner, double skew, hv_eigen_tolerance tolerance)
{
    hv_homogeneous model = {&t->op, t->gradient, 1, corner};
    const hv_operator matrix = hv_homogeneous_operator(&model);
    double work[N];
    assert_ok(hv_skewed_start(&model, skew, &t->resources.random, t->vector, work));
    assert_ok(solve(t, &matrix, tolerance));
    ck_assert(t->pair.converged);
}

/* |(H - value I) v + last g| */
static double residual(const fixture *t, double last)
{
    dense_model model = t->model;
    hv_scale(model.n, last, model.g, model.g);
    return dense_residual(&model, -t->pair.value, t->vector);
}

static void check_lowest(int index, dense_model model, bool preconditioned, double scale)
{
    fixture t;
    const double lowest = dense_lowest(&model);
    hv_scale((int64_t)model.n * model.n, scale, model.h, model.h);
    open_fixture(&t, index, model, preconditioned);
    assert_ok(solve(&t, &t.op, (hv_eigen_tolerance){.absolute = 1e-9 * scale}));
    ck_assert(t.pair.converged);
    assert_near(t.pair.value / scale, lowest, 1e-12);
    assert_near(hv_norm(model.n, t.vector), 1, 1e-6);
    assert_near(t.pair.residual / scale, residual(&t, 0) / scale, 1e-13);
    ck_assert_double_le(t.pair.residual, 1e-9 * scale);
}

START_TEST(the_lowest_pair_is_found)
{
    for (dense_kind kind = 0; kind < DENSE_KINDS; kind++)
        for (int seed = 0; seed < 2 * SEEDS; seed++)
            check_lowest(_i, dense_random(kind, N, seed), seed % 2, 1);
}
END_TEST

START_TEST(tiny_sizes_are_right)
{
    for (dense_kind kind = 0; kind < DENSE_KINDS; kind++)
        for (int n = 1; n <= 5; n++) {
            check_lowest(_i, dense_random(kind, n, n), false, 1);
            check_lowest(_i, dense_random(kind, n, n), true, 1);
        }
}
END_TEST

START_TEST(the_scale_does_not_matter)
{
    for (int power = -100; power <= 100; power += 40)
        check_lowest(_i, dense_random(SINGULAR, N, 1), power > 0, pow(10, power));
}
END_TEST

START_TEST(the_homogeneous_pair_is_found)
{
    for (dense_kind kind = 0; kind < DENSE_KINDS; kind++)
        for (int seed = 0; seed < SEEDS; seed++) {
            fixture t;
            double expected[N + 1];
            open_fixture(&t, _i, dense_random(kind, N, seed), seed % 2);
            solve_homogeneous(&t, -0.1, 1e-3, (hv_eigen_tolerance){1e-9, 1e-9, true});
            assert_near(t.pair.value, dense_homogeneous(&t.model, -0.1, expected), 1e-12);
            assert_near(fabs(hv_dot(N + 1, t.vector, expected)), 1, 1e-6);
        }
}
END_TEST

/* An indefinite model with a short gradient has a small t; a definite one, a short v. */
START_TEST(the_homogeneous_tolerance_bounds_the_newton_residual)
{
    for (int k = 0; k < 2 * SEEDS; k++) {
        fixture t;
        const double length = k < SEEDS ? 1e-3 : 1e-9;
        dense_model model = dense_random(k < SEEDS ? INDEFINITE : DEFINITE, N, k);
        hv_scale(N, length, model.g, model.g);
        open_fixture(&t, _i, model, k % 2);
        solve_homogeneous(&t, 0, 1e-3 * length, (hv_eigen_tolerance){1e-3 * length, 0, true});
        ck_assert_double_le(residual(&t, t.vector[N]) / fabs(t.vector[N]), 1e-3 * length);
    }
}
END_TEST

/* The random part may happen to be all but orthogonal to the curvature, so the claim is a rate. */
START_TEST(the_skewed_start_finds_curvature_that_the_plain_start_misses)
{
    const double tolerance = 1e-3;
    int found = 0;
    for (int seed = 0; seed < 40; seed++) {
        fixture t;
        open_fixture(&t, _i, dense_random(HARD_CASE, N, seed), seed % 2);
        solve_homogeneous(&t, 0, hv_skew_weight(tolerance, 8),
                          (hv_eigen_tolerance){tolerance, tolerance, true});
        found += fabs(t.pair.value + 2) <= tolerance;
        /* ARPACK is never left with a plain start. */
        solve_homogeneous(&t, 0, 0, (hv_eigen_tolerance){tolerance, tolerance, true});
        ck_assert((t.pair.value < -1) == (SETUPS[_i].method == HV_ARPACK));
    }
    ck_assert_int_ge(found, 36);
}
END_TEST

START_TEST(the_skewed_start_leans_downhill)
{
    for (int seed = 0; seed < 10; seed++) {
        fixture t;
        double work[N];
        open_fixture(&t, 0, dense_random(DEFINITE, N, seed), seed % 2);
        const hv_homogeneous model = {&t.op, t.gradient, 1, 0};
        assert_ok(hv_skewed_start(&model, 0.25, &t.resources.random, t.vector, work));
        precondition(&t, t.vector, work);
        assert_near(hv_dot(N, t.vector, work), 0.25 * 0.25, 1e-15);
        ck_assert(hv_dot(N, t.gradient, work) < 0 && t.vector[N] == 1);
    }
}
END_TEST

START_TEST(a_limit_gives_the_best_pair_so_far)
{
    for (int limit = 1; limit <= 45; limit++) {
        fixture t;
        open_fixture(&t, _i, dense_random(DEFINITE, N, 3), limit % 2);
        t.resources.max_inner = limit;
        assert_ok(solve(&t, &t.op, (hv_eigen_tolerance){.absolute = 1e-12}));
        ck_assert(!t.pair.converged);
        assert_near(t.pair.residual, residual(&t, 0), 1e-9);
        const double excess = t.pair.value - dense_lowest(&t.model);
        ck_assert(excess > 0 && (limit < 20 || excess < 0.2));
        const bool second_pass = SETUPS[_i].method == HV_LANCZOS && limit > SETUPS[_i].vectors;
        ck_assert_int_le(t.products, second_pass ? 2 * limit : limit);
    }
}
END_TEST

START_TEST(an_indefinite_preconditioner_is_an_error)
{
    fixture t;
    open_fixture(&t, _i, dense_random(DEFINITE, N, 0), true);
    hv_scale(N / 2, -1, t.weight, t.weight);
    ck_assert_int_eq(solve(&t, &t.op, (hv_eigen_tolerance){.absolute = 1e-9}), HV_ERROR_ARGUMENT);
}
END_TEST

#ifdef HV_HAVE_ARPACK
START_TEST(arpack_needs_no_good_start)
{
    fixture t;
    open_fixture(&t, COUNT(SETUPS) - 1, dense_random(SINGULAR, N, 0), false);
    dense_model eigen = t.model;
    dense_eigen(N, eigen.h, eigen.g);
    /* Zero, or the second eigenvector. */
    hv_scale(N, _i, eigen.h + N, t.vector);
    assert_ok(solve(&t, &t.op, (hv_eigen_tolerance){.absolute = 1e-6}));
    assert_near(t.pair.value, 0, 1e-10);
}
END_TEST
#else
START_TEST(a_missing_arpack_is_an_error_before_any_evaluation)
{
    dense_model model = dense_random(DEFINITE, 2, 0);
    hv_problem *problem = dense_problem(&model);
    hv_solver *solver = make_solver("hsodm eigensolver=arpack");
    hv_error error;
    ck_assert_int_eq(hv_solve(solver, problem, model.g, &error), HV_ERROR_UNAVAILABLE);
    ck_assert(strstr(error.message, "-Darpack=enabled") && problem->calls.values == 0);
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST
#endif

void add_tests(TCase *tests)
{
    const TTest *const for_each_setup[] = {
        the_lowest_pair_is_found,
        tiny_sizes_are_right,
        the_scale_does_not_matter,
        the_homogeneous_pair_is_found,
        the_homogeneous_tolerance_bounds_the_newton_residual,
        the_skewed_start_finds_curvature_that_the_plain_start_misses,
        a_limit_gives_the_best_pair_so_far,
        an_indefinite_preconditioner_is_an_error,
        NULL,
    };
    for (int k = 0; for_each_setup[k]; k++)
        tcase_add_loop_test(tests, for_each_setup[k], 0, COUNT(SETUPS));
    tcase_add_test(tests, the_skewed_start_leans_downhill);
#ifdef HV_HAVE_ARPACK
    tcase_add_loop_test(tests, arpack_needs_no_good_start, 0, 2);
#else
    tcase_add_test(tests, a_missing_arpack_is_an_error_before_any_evaluation);
#endif
}
