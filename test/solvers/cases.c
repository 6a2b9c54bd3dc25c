/* Small functions that break solvers, run through every variant of every method. */
#include "lib/vector.h"
#include "test/solvers/variants.h"
#include "test/support/solve.h"
#include "test/support/suite.h"

#include <pthread.h>
#include <string.h>

enum { MAX_N = 6 };

/* A function of one variable: its value and first two derivatives. */
typedef struct {
    double value, slope, curvature;
} jet;

/* f(x) = sum of term(i, x_i), with faults to order. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is for the reader */
typedef struct {
    jet (*term)(int i, double x);
    int n;
    double x[MAX_N];
    double lipschitz; /* of the Hessian, over the level set; 0 if there is none */
    bool convex;
    const char *options;

    int64_t bad_product; /* this product, counted from 1, gives `bad_value`; all of them if -1 */
    double bad_value;
    double skew;        /* added to the product's first row, and taken from its second */
    bool differences;   /* no product is given */
    int64_t stop_at;    /* the iteration callback gives up at this step */
    int64_t give_up_at; /* the objective gives up at this value */
    bool solve_inside;  /* the product runs a solve of its own */
    const variant *variant;

    int64_t values, gradients, products;
    double lowest; /* among accepted points */
    hv_result result;
} scenario;

static jet square(int i, double x)
{
    return (jet){(i + 1) * x * x, 2 * (i + 1) * x, 2 * (i + 1)};
}

static jet constant(int i, double x)
{
    return (jet){3 + 0 * (i + x), 0, 0};
}

static jet cosine(int i, double x)
{
    (void)i;
    return (jet){cos(x), -sin(x), -cos(x)};
}

static jet hard(int i, double x)
{
    return i == 0 ? (jet){(x - 1) * (x - 1), 2 * (x - 1), 2}
                  : (jet){pow(x * x - 1, 2), 4 * x * (x * x - 1), 12 * x * x - 4};
}

static jet barrier(int i, double x)
{
    (void)i;
    return x > 0 ? (jet){x - log(x), 1 - 1 / x, 1 / (x * x)} : (jet){NAN, NAN, NAN};
}

/* Convex, with its minimum at x = 1 and a third derivative below i + 1. */
static jet hyperbola(int i, double x)
{
    const double root = hypot(1, x - 1);
    return (jet){(i + 1) * root, (i + 1) * (x - 1) / root, (i + 1) / pow(root, 3)};
}

static jet wrong_sign(int i, double x)
{
    const jet right = square(i, x);
    return (jet){right.value, -right.slope, right.curvature};
}

static jet concave(int i, double x)
{
    const jet up = square(i, x);
    return (jet){-up.value, -up.slope, -up.curvature};
}

static jet linear(int i, double x)
{
    return (jet){x, 1, 0 * i};
}

static jet offset(int i, double x)
{
    const jet small = hyperbola(i, x);
    return (jet){1e12 + small.value, small.slope, small.curvature};
}

static scenario smooth(void)
{
    return (scenario){hyperbola, MAX_N, {3, -1, 2.5, 0, 4, -2}, .lipschitz = 6, .convex = true};
}

static void solve(scenario *s, const variant *which);

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    scenario *s = user;
    s->values += f != NULL;
    s->gradients += g != NULL;
    double sum = 0;
    for (int i = 0; i < s->n; i++) {
        const jet term = s->term(i, x[i]);
        sum += term.value;
        if (g)
            g[i] = term.slope;
    }
    if (f)
        *f = sum;
    return f && s->values == s->give_up_at ? HV_GIVE_UP : HV_OK;
}

/* NOLINTNEXTLINE(misc-no-recursion): a solve inside a product is one of the cases */
static hv_status product(void *user, const double *x, const double *v, double *out)
{
    scenario *s = user;
    for (int i = 0; i < s->n; i++)
        out[i] = s->term(i, x[i]).curvature * v[i];
    if (s->skew != 0) {
        out[0] += s->skew * v[1];
        out[1] -= s->skew * v[0];
    }
    if (++s->products == s->bad_product || s->bad_product < 0)
        out[0] = s->bad_value;
    if (s->solve_inside && s->products == 2) {
        scenario inner = smooth();
        solve(&inner, s->variant);
        ck_assert_int_eq(inner.result.outcome, HV_CONVERGED);
    }
    return HV_OK;
}

static hv_status watch(void *user, const hv_iteration *iteration)
{
    scenario *s = user;
    s->lowest = iteration->iteration == 0 ? iteration->f : fmin(s->lowest, iteration->f);
    return s->stop_at > 0 && iteration->iteration == s->stop_at ? HV_GIVE_UP : HV_OK;
}

/* Whatever the outcome, the result must be true of the returned x. */
static void check_truth(const scenario *s, double gtol)
{
    const hv_result *result = &s->result;
    ck_assert_int_eq(result->f_evals, s->values);
    ck_assert_int_eq(result->g_evals, s->gradients);
    ck_assert(s->differences || result->products == s->products);
    ck_assert_int_eq(result->iterations, result->krylov_steps + result->factor_steps +
                                             result->curvature_steps + result->gradient_steps);
    ck_assert(hv_is_finite(s->n, s->x) && strlen(result->message) > 0);
    scenario copy = *s;
    double f = 0;
    double g[MAX_N] = {0};
    objective(&copy, s->x, &f, g);
    if (isnan(f)) {
        ck_assert(isnan(result->f) && result->outcome == HV_EVALUATION_ERROR);
        return;
    }
    ck_assert_double_eq(result->f, f);
    ck_assert_double_eq(result->gradient_norm, hv_norm(s->n, g));
    for (int i = 0; i < s->n; i++)
        ck_assert_double_eq(result->gradient[i], g[i]);
    if (result->outcome == HV_CONVERGED)
        ck_assert_double_le(result->gradient_norm, gtol);
    else
        ck_assert_double_eq(result->f, s->lowest);
    ck_assert((result->outcome == HV_UNBOUNDED) == (f < -1e20));
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void solve(scenario *s, const variant *which)
{
    s->variant = which;
    hv_problem *problem =
        hv_problem_create(s->n, objective, s->differences ? NULL : product, s, NULL);
    hv_solver *solver = make_solver(which->words);
    set_options(solver, s->options ? s->options : "");
    if (which->traits & LIPSCHITZ)
        assert_ok(
            hv_solver_set_number(solver, "lipschitz", s->lipschitz > 0 ? s->lipschitz : 1, NULL));
    hv_solver_set_callback(solver, watch, s);
    hv_error error = {HV_OK};
    const hv_status status = hv_solve(solver, problem, s->x, &error);
    ck_assert_msg(status == HV_OK, "%s: %s", which->words, error.message);
    double gtol = 0;
    assert_ok(hv_solver_get_number(solver, "gtol", &gtol, NULL));
    s->result = *hv_solver_result(solver);
    check_truth(s, gtol);
    hv_solver_free(solver);
    hv_problem_free(problem);
}

/* Solves, and checks the outcome. False if the variant is not meant for the function, and so owes
 * only the truth. */
static bool ends(scenario *s, int index, hv_outcome outcome)
{
    const variant *which = &VARIANTS[index];
    solve(s, which);
    if (((which->traits & CONVEX_ONLY) && !s->convex) ||
        ((which->traits & LIPSCHITZ) && s->lipschitz == 0))
        return false;
    ck_assert_msg(s->result.outcome == outcome, "%s: %s, not %s (%s)", which->words,
                  hv_outcome_name(s->result.outcome), hv_outcome_name(outcome), s->result.message);
    return true;
}

START_TEST(a_minimum_is_left_as_it_is)
{
    scenario cases[] = {{square, 1, .lipschitz = 1, .convex = true},
                        {constant, 2, {5, 5}, .lipschitz = 1, .convex = true}};
    for (int k = 0; k < COUNT(cases); k++) {
        ends(&cases[k], _i, HV_CONVERGED);
        ck_assert_int_eq(cases[k].result.iterations, 0);
        ck_assert_double_eq(cases[k].x[0], 5 * k);
        ck_assert_str_eq(cases[k].result.second_order, "probe");
        assert_near(cases[k].result.lowest_eigenvalue, 2 - 2 * k, 1e-12);
    }
}
END_TEST

START_TEST(a_maximum_is_left)
{
    scenario s = {cosine, 2, .lipschitz = 1};
    if (ends(&s, _i, HV_CONVERGED))
        assert_near(s.result.f, -2, 1e-11);
}
END_TEST

START_TEST(the_hard_case_is_solved)
{
    scenario s = {hard, 2, .lipschitz = 40, .options = "second_order=certify"};
    if (ends(&s, _i, HV_CONVERGED)) {
        assert_near(s.result.f, 0, 1e-11);
        assert_near(fabs(s.x[1]), 1, 1e-6);
        ck_assert_str_eq(s.result.second_order, "certify");
        assert_near(s.result.lowest_eigenvalue, 2, 1e-6);
    }
}
END_TEST

START_TEST(steps_back_off_where_f_is_undefined)
{
    scenario s = {barrier, 1, {10}, .convex = true};
    if (ends(&s, _i, HV_CONVERGED))
        assert_near(s.x[0], 1, 2e-6);
}
END_TEST

START_TEST(an_undefined_start_is_an_evaluation_error)
{
    scenario s = {barrier, 1, {-1}, .lipschitz = 1, .convex = true};
    ends(&s, _i, HV_EVALUATION_ERROR);
    ck_assert_double_eq(s.x[0], -1);
}
END_TEST

START_TEST(one_bad_product_is_survived)
{
    for (int k = 0; k < 2; k++) {
        scenario s = smooth();
        s.bad_product = 3;
        s.bad_value = k ? INFINITY : NAN;
        ends(&s, _i, HV_CONVERGED);
    }
}
END_TEST

START_TEST(a_product_that_is_always_bad_is_an_evaluation_error)
{
    scenario s = smooth();
    s.bad_product = -1;
    s.bad_value = NAN;
    s.options = "gtol=1e-12";
    ends(&s, _i, HV_EVALUATION_ERROR);
}
END_TEST

START_TEST(a_wrong_gradient_stalls)
{
    scenario s = {wrong_sign, 2, {1, 2}, .lipschitz = 1};
    if (ends(&s, _i, HV_STALLED))
        ck_assert(strstr(s.result.message, "check the derivatives"));
    ck_assert_int_ne(s.result.outcome, HV_CONVERGED);
}
END_TEST

static jet wrong_and_far(int i, double x)
{
    return wrong_sign(i, x - 1);
}

START_TEST(a_tiny_x_does_not_pass_for_the_limit_of_precision)
{
    scenario s = {wrong_and_far, 1, {1e-200}, .lipschitz = 1};
    ends(&s, _i, HV_STALLED);
}
END_TEST

START_TEST(an_unsymmetric_product_ends_truthfully)
{
    scenario s = smooth();
    s.skew = 5;
    s.options = "max_iterations=300";
    solve(&s, &VARIANTS[_i]);
    ck_assert_int_le(s.result.iterations, 300);
}
END_TEST

START_TEST(unbounded_problems_end_promptly)
{
    scenario cases[] = {{concave, 1, {1}, .lipschitz = 1}, {linear, 1, .lipschitz = 1}};
    for (int k = 0; k < COUNT(cases); k++)
        if (ends(&cases[k], _i, HV_UNBOUNDED))
            ck_assert_int_le(cases[k].result.f_evals, 200);
}
END_TEST

START_TEST(a_zero_tolerance_ends_cleanly)
{
    scenario s = {cosine, 1, {0.1}, .lipschitz = 1, .options = "gtol=0"};
    if (ends(&s, _i, HV_PRECISION_LIMIT)) {
        ck_assert_double_eq(s.result.f, -1);
        ck_assert_int_le(s.result.f_evals, 500);
    }
}
END_TEST

START_TEST(progress_goes_on_below_the_rounding_of_f)
{
    scenario s = smooth();
    s.term = offset;
    ends(&s, _i, HV_CONVERGED);
}
END_TEST

START_TEST(tiny_sizes_and_differences_converge)
{
    for (int n = 1; n <= 3; n++) {
        scenario s = smooth();
        s.n = n;
        s.differences = n == 3;
        ends(&s, _i, HV_CONVERGED);
        assert_near(s.x[n - 1], 1, 2e-6);
    }
}
END_TEST

START_TEST(callbacks_can_stop)
{
    scenario s = smooth();
    s.stop_at = 2;
    ends(&s, _i, HV_STOPPED);
    ck_assert_int_eq(s.result.iterations, 2);
    s = smooth();
    s.give_up_at = 3;
    ends(&s, _i, HV_STOPPED);
    ck_assert_int_eq(s.result.f_evals, 3);
}
END_TEST

START_TEST(limits_hold)
{
    scenario s = smooth();
    s.options = "max_iterations=1";
    ends(&s, _i, HV_ITERATION_LIMIT);
    ck_assert_int_eq(s.result.iterations, 1);
    s = smooth();
    s.options = "max_products=2";
    ends(&s, _i, HV_EVALUATION_LIMIT);
    ck_assert_int_eq(s.result.products, 2);
    s = smooth();
    s.options = "max_seconds=0";
    ends(&s, _i, HV_TIME_LIMIT);
    s = smooth();
    s.options = "max_inner=1 max_iterations=50";
    const scenario start = smooth();
    solve(&s, &VARIANTS[_i]);
    ck_assert(s.result.iterations > 0 && s.x[4] != start.x[4]);
}
END_TEST

static void *solve_in_thread(void *user)
{
    scenario *s = user;
    solve(s, s->variant);
    return NULL;
}

START_TEST(solves_do_not_disturb_each_other)
{
    scenario alone = smooth();
    ends(&alone, _i, HV_CONVERGED);
    scenario others[9];
    pthread_t threads[COUNT(others)];
    for (int k = 0; k < COUNT(others); k++) {
        others[k] = smooth();
        others[k].variant = &VARIANTS[_i];
        others[k].solve_inside = k == 0;
        ck_assert_int_eq(pthread_create(&threads[k], NULL, solve_in_thread, &others[k]), 0);
    }
    for (int k = 0; k < COUNT(others); k++) {
        ck_assert_int_eq(pthread_join(threads[k], NULL), 0);
        ck_assert_mem_eq(others[k].x, alone.x, sizeof alone.x);
        ck_assert_int_eq(others[k].result.products, alone.result.products);
    }
}
END_TEST

START_TEST(every_method_has_a_variant)
{
    const hv_method_info *method = NULL;
    for (int m = 0; (method = hv_method_at(m)); m++) {
        int k = 0;
        while (k < COUNT(VARIANTS) &&
               (strcspn(VARIANTS[k].words, " ") != strlen(method->name) ||
                strstr(VARIANTS[k].words, method->name) != VARIANTS[k].words))
            k++;
        ck_assert_msg(k < COUNT(VARIANTS), "%s is missing from variants.h", method->name);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    const TTest *const for_each_variant[] = {
        a_minimum_is_left_as_it_is,
        a_maximum_is_left,
        the_hard_case_is_solved,
        steps_back_off_where_f_is_undefined,
        an_undefined_start_is_an_evaluation_error,
        one_bad_product_is_survived,
        a_product_that_is_always_bad_is_an_evaluation_error,
        a_wrong_gradient_stalls,
        a_tiny_x_does_not_pass_for_the_limit_of_precision,
        an_unsymmetric_product_ends_truthfully,
        unbounded_problems_end_promptly,
        a_zero_tolerance_ends_cleanly,
        progress_goes_on_below_the_rounding_of_f,
        tiny_sizes_and_differences_converge,
        callbacks_can_stop,
        limits_hold,
        solves_do_not_disturb_each_other,
        NULL,
    };
    for (int k = 0; for_each_variant[k]; k++)
        tcase_add_loop_test(tests, for_each_variant[k], 0, COUNT(VARIANTS));
    tcase_add_test(tests, every_method_has_a_variant);
}
