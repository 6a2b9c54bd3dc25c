/* The public eigenpair function, on diagonal matrices: among them, all that trip ARPACK up. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/suite.h"

#include <pthread.h>
#include <string.h>

enum { N = 1000, SHORT = 100 };

static const char *const SOLVERS[] = {
    "lanczos",
#ifdef HV_HAVE_ARPACK
    "arpack",
#endif
};

/* diag(first, slope, 2 slope, ...), with faults to order. */
typedef struct {
    const char *solver;
    int64_t n;
    double first, slope;
    double skew;         /* times the next entry of v, which breaks the symmetry */
    int64_t bad_product; /* counted from 1, it gives `bad_value` and `bad_status` */
    double bad_value;
    hv_status bad_status;
    bool solve_inside;
    const double *start;
    const char *options[4];

    int64_t products;
    hv_error error;
    hv_eigen_result result;
    double vector[N];
} ramp;

static bool solve(ramp *s);

/* NOLINTNEXTLINE(misc-no-recursion): a solve inside a product is one of the cases */
static hv_status apply(void *user, const double *v, double *out)
{
    ramp *s = user;
    for (int i = 0; i < s->n; i++)
        out[i] = (i ? s->slope * i : s->first) * v[i] + s->skew * v[i + 1 < s->n ? i + 1 : 0];
    if (s->solve_inside) {
        ramp inner = {s->solver, 30, -1, 1};
        ck_assert(solve(&inner) && inner.result.converged);
        assert_near(inner.result.value, -1, 1e-12);
    }
    if (++s->products != s->bad_product)
        return HV_OK;
    out[0] = s->bad_value;
    return s->bad_status;
}

/* False after an error. Otherwise the result must be true of its vector. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static bool solve(ramp *s)
{
    const char *options[COUNT(s->options) + 3] = {"eigensolver", s->solver};
    memcpy(options + 2, s->options, sizeof s->options);
    hv_operator *op = hv_operator_create(s->n, apply, s, NULL);
    hv_eigen_result *result = hv_operator_leftmost(op, s->start, options, &s->error);
    hv_operator_free(op);
    if (!result)
        return false;
    s->result = *result;
    hv_copy(s->n, result->vector, s->vector);
    hv_eigen_result_free(result);
    ck_assert_int_eq(s->result.products, s->products);
    const double norm = fmax(fabs(s->first), s->slope * (double)(s->n - 1)) + s->skew;
    double product[N];
    apply(&(ramp){NULL, s->n, s->first, s->slope, s->skew}, s->vector, product);
    hv_axpy(s->n, -s->result.value, s->vector, product);
    assert_near(hv_norm(s->n, s->vector), 1, 1e-14);
    assert_near(s->result.residual, hv_norm(s->n, product), 1e-15 * norm);
    ck_assert(s->skew != 0 || s->result.norm <= 2 * norm);
    return true;
}

static void finds_first(ramp *s)
{
    ck_assert(solve(s) && s->result.converged);
    ck_assert_double_le(s->result.residual, 1e-8 * s->result.norm);
    assert_near(s->result.value, s->first, 1e-9);
}

START_TEST(eigenvalues_at_and_near_zero_are_found)
{
    const double firsts[] = {0, -1e-12, 1e-12, -3};
    for (int k = 0; k < COUNT(firsts); k++)
        finds_first(&(ramp){SOLVERS[_i], N, firsts[k], 1});
}
END_TEST

START_TEST(zero_and_tiny_operators_are_right)
{
    const int sizes[] = {1, 2, 3, 21, SHORT};
    for (int k = 0; k < COUNT(sizes); k++) {
        finds_first(&(ramp){SOLVERS[_i], sizes[k], 0, 0});
        finds_first(&(ramp){SOLVERS[_i], sizes[k], -1, 0});
        finds_first(&(ramp){SOLVERS[_i], sizes[k], 0.5, 1});
    }
}
END_TEST

START_TEST(a_good_start_helps_and_a_bad_one_does_no_harm)
{
    const double starts[][N] = {{0}, {0, 1}, {1e300}};
    ramp runs[COUNT(starts)];
    for (int k = 0; k < COUNT(starts); k++) {
        runs[k] = (ramp){SOLVERS[_i], N, 0, 1, .start = starts[k]};
        finds_first(&runs[k]);
    }
    ck_assert_int_lt(runs[2].products, runs[0].products);
}
END_TEST

START_TEST(the_product_limit_holds)
{
    for (int k = 2; k < 120; k++) {
        char limit[16];
        hv_format(limit, sizeof limit, "%d", k / 2);
        ramp s = {SOLVERS[_i], N, 0, 1,
                  .options = {"max_products", limit, "basis_megabytes", k % 2 ? "0" : "1"}};
        ck_assert(solve(&s) && !s.result.converged);
        ck_assert_int_le(s.products, k / 2);
        ck_assert(k < 60 || s.result.value < 50);
    }
}
END_TEST

START_TEST(what_cannot_be_reached_is_not_claimed)
{
    ramp exact = {SOLVERS[_i], SHORT, 0.5, 1, .options = {"tol", "1e-30"}};
    ck_assert(solve(&exact) && !exact.result.converged);
    assert_near(exact.result.value, 0.5, 1e-13);
    ramp rotation = {SOLVERS[_i], 31, .skew = 1, .options = {"tol", "1e-12"}};
    ck_assert(solve(&rotation) && !rotation.result.converged);
}
END_TEST

/* diag(first, ..., last), in geometric steps. */
typedef struct {
    int n;
    double first, last;
} spread;

static hv_status apply_spread(void *user, const double *v, double *out)
{
    const spread *s = user;
    for (int i = 0; i < s->n; i++)
        out[i] = s->first * pow(s->last / s->first, i / (s->n - 1.0)) * v[i];
    return HV_OK;
}

static hv_eigen_result solve_spread(const char *solver, spread s, const char *name,
                                    const char *value)
{
    hv_operator *op = hv_operator_create(s.n, apply_spread, &s, NULL);
    hv_eigen_result *found = hv_operator_leftmost(
        op, NULL, (const char *[]){"eigensolver", solver, name, value, NULL}, NULL);
    ck_assert_ptr_nonnull(found);
    const hv_eigen_result result = *found;
    hv_eigen_result_free(found);
    hv_operator_free(op);
    return result;
}

START_TEST(the_default_finds_the_low_end_of_a_wide_spectrum)
{
    const spread cases[] = {{SHORT, 1, 1e10}, {5, 1, 1e10},         {2, 1, 1e12},
                            {40, 1, 1e13},    {40, 1e-200, 1e-190}, {40, 1e200, 1e210}};
    for (int k = 0; k < COUNT(cases); k++) {
        const hv_eigen_result result = solve_spread(SOLVERS[_i], cases[k], NULL, NULL);
        ck_assert(result.converged);
        assert_near(result.value / cases[k].first, 1, 1e-5);
    }
}
END_TEST

START_TEST(the_default_claims_no_value_without_digits)
{
    ck_assert(!solve_spread(SOLVERS[_i], (spread){SHORT, 1, 1e20}, NULL, NULL).converged);
    for (int limit = 10; limit < 200; limit++) {
        char text[16];
        hv_format(text, sizeof text, "%d", limit);
        const hv_eigen_result result =
            solve_spread(SOLVERS[_i], (spread){20, 1, 1e10}, "max_products", text);
        ck_assert_int_le(result.products, limit);
        ck_assert(!result.converged || fabs(result.value - 1) < 1e-5);
    }
}
END_TEST

START_TEST(a_given_tolerance_is_relative_to_the_norm)
{
    const hv_eigen_result result = solve_spread("lanczos", (spread){SHORT, 1, 1e10}, "tol", "1e-8");
    ck_assert(result.converged && result.residual <= 1e-8 * result.norm && result.residual > 1);
}
END_TEST

START_TEST(the_default_costs_little_more_on_ordinary_spectra)
{
    const double firsts[] = {-3, 0, 0.5};
    for (int k = 0; k < COUNT(firsts); k++) {
        ramp given = {SOLVERS[_i], N, firsts[k], 1, .options = {"tol", "1e-8"}};
        ramp by_default = {SOLVERS[_i], N, firsts[k], 1};
        finds_first(&given);
        finds_first(&by_default);
        ck_assert_int_le(by_default.products,
                         firsts[k] < 0 ? given.products : 1.4 * given.products);
    }
}
END_TEST

/* Whichever product fails, the next solve is as if nothing had happened. */
START_TEST(a_bad_product_is_an_error_that_leaves_no_trace)
{
    ramp alone = {SOLVERS[_i], 40, 0, 1};
    finds_first(&alone);
    const struct {
        double value;
        hv_status status, reported;
    } faults[] = {{NAN, HV_OK, HV_CANNOT_EVALUATE},
                  {INFINITY, HV_OK, HV_CANNOT_EVALUATE},
                  {0, HV_GIVE_UP, HV_GIVE_UP},
                  {0, HV_CANNOT_EVALUATE, HV_CANNOT_EVALUATE},
                  {0, HV_ERROR_INPUT, HV_ERROR_ARGUMENT}};
    for (int k = 1; k <= alone.products; k++) {
        const int fault = k % COUNT(faults);
        ramp bad = {SOLVERS[_i], 40, 0, 1, 0, k, faults[fault].value, faults[fault].status};
        ck_assert(!solve(&bad));
        ck_assert(bad.error.status == faults[fault].reported && bad.products == k);
        ramp next = {SOLVERS[_i], 40, 0, 1};
        finds_first(&next);
        ck_assert_mem_eq(next.vector, alone.vector, sizeof next.vector);
    }
}
END_TEST

static void *solve_in_thread(void *user)
{
    finds_first(user);
    return NULL;
}

/* With slope 0 every basis meets an invariant subspace, where ARPACK would draw its own vector. */
START_TEST(threads_and_nested_solves_give_the_same_bits)
{
    for (int slope = 0; slope < 2; slope++) {
        const ramp problem = {SOLVERS[_i], SHORT, 0, slope};
        ramp alone = problem;
        finds_first(&alone);
        ramp others[8];
        pthread_t threads[COUNT(others)];
        for (int k = 0; k < COUNT(others); k++) {
            others[k] = problem;
            others[k].solve_inside = k == 0;
            ck_assert_int_eq(pthread_create(&threads[k], NULL, solve_in_thread, &others[k]), 0);
        }
        for (int k = 0; k < COUNT(others); k++) {
            ck_assert_int_eq(pthread_join(threads[k], NULL), 0);
            ck_assert_mem_eq(others[k].vector, alone.vector, sizeof alone.vector);
        }
        ramp reseeded = {SOLVERS[_i], SHORT, 0, slope, .options = {"seed", "1"}};
        finds_first(&reseeded);
        ck_assert_double_ne(reseeded.vector[1], alone.vector[1]);
    }
}
END_TEST

START_TEST(wrong_arguments_are_explained_before_any_product)
{
    const struct {
        ramp problem;
        const char *words;
    } cases[] = {
        {{"lanczos", 1, .options = {"toll", "1"}}, "did you mean 'tol'"},
        {{"lanczos", 1, .options = {"tol"}}, "has no value"},
        {{"lanczos", 1, .options = {"max_products", "0"}}, "[1, inf]"},
        {{"lanczos", 1, .start = (double[]){NAN}}, "start is not finite"},
        {{"lanczos", 0}, "operator is NULL"},
        {{"arpak", 1}, "did you mean 'arpack'"},
#ifndef HV_HAVE_ARPACK
        {{"arpack", 1}, "-Darpack=enabled"},
#endif
    };
    for (int k = 0; k < COUNT(cases); k++) {
        ramp s = cases[k].problem;
        ck_assert(!solve(&s) && s.products == 0);
        ck_assert_msg(strstr(s.error.message, cases[k].words), "%s", s.error.message);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    const TTest *const for_each_solver[] = {
        eigenvalues_at_and_near_zero_are_found,
        zero_and_tiny_operators_are_right,
        a_good_start_helps_and_a_bad_one_does_no_harm,
        the_product_limit_holds,
        what_cannot_be_reached_is_not_claimed,
        the_default_finds_the_low_end_of_a_wide_spectrum,
        the_default_claims_no_value_without_digits,
        the_default_costs_little_more_on_ordinary_spectra,
        a_bad_product_is_an_error_that_leaves_no_trace,
        threads_and_nested_solves_give_the_same_bits,
        NULL,
    };
    for (int k = 0; for_each_solver[k]; k++)
        tcase_add_loop_test(tests, for_each_solver[k], 0, COUNT(SOLVERS));
    tcase_add_test(tests, a_given_tolerance_is_relative_to_the_norm);
    tcase_add_test(tests, wrong_arguments_are_explained_before_any_product);
}
