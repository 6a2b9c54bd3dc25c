/* Random functions in any units, through every method. Every solve is audited, and the tuned
 * methods must converge. HVOPT_DRAWS=N makes N random draws for each variant, in place of a few. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/problems/network.h"
#include "test/support/solving/solve.h"
#include "test/support/solving/variants.h"
#include "test/support/suite.h"

#include <stdlib.h>
#include <string.h>

enum { SMALL = 8, MEDIUM = 80, LARGE = NETWORK_MAX, DRAWS = 10 };

static const char SHORT_RUN[] = "max_iterations=40 max_products=1000 max_inner=100";

static const double RTOL = 1e-8;

/* The height of f, and the width of x. */
static const double UNITS[][2] = {{1, 1},      {1e-8, 1},   {1e8, 1},   {1, 1e-8},   {1, 1e8},
                                  {1e-8, 1e8}, {1e8, 1e-8}, {1e8, 1e8}, {1e-8, 1e-8}};

/* These find the problem's units by themselves. A low limit on steps curbs auto's secant steps. */
static const char *const METHODS[] = {
    "auto",
    "auto max_iterations=20000",
    "lbfgs max_iterations=20000",
    "hsodm",
    "hsodm-adaptive",
    "an2ckyu",
    "newton-cg",
    "arc",
    "trust-region",
#ifdef HV_HAVE_CHOLMOD
    "trust-region backend=factor",
#endif
};

#define require(condition)                                                                         \
    ck_assert_msg(condition, "%s: %s, and not %s", label, result.message, #condition)

static hv_result solve_variant(network net, variant which, const char *options, bool must_converge)
{
    char label[400];
    hv_format(label, sizeof label, "%s %s, n %d, convex %d, seed %d, units %g and %g", which.words,
              options, net.n, net.convex, (int)net.seed, net.height, net.width);
    hv_problem *problem = network_problem(&net);
    hv_solver *solver = variant_solver(&which, 30 * net.height / pow(net.width, 3));
    set_options(solver, "gtol=0 max_iterations=500");
    assert_ok(hv_solver_set_number(solver, "rtol", RTOL, NULL));
    set_options(solver, options);
    /* A variant's own limit prevails. */
    set_options(solver, which.words + strcspn(which.words, " "));
    double g[NETWORK_MAX];
    network_value(&net, net.x, g);
    const double goal = RTOL * hv_norm(net.n, g);

    const hv_result result =
        audited_solve((audit){label, solver, problem, net.x, &net.calls, net.bad_product > 0});
    const bool converged = result.outcome == HV_CONVERGED;
    require(strncmp(which.words, result.method, strlen(result.method)) == 0);
    require(converged || !must_converge);
    /* These functions are smooth and bounded below, and their derivatives are right. */
    require(result.outcome != HV_UNBOUNDED && result.outcome != HV_EVALUATION_ERROR);
    require(result.outcome != HV_STOPPED && !strstr(result.message, "as its gradient says"));
    require(result.outcome != HV_PRECISION_LIMIT || result.gradient_norm <= 100 * goal);
    for (int i = 0; i < net.n && converged && net.convex && net.grading == 0; i++)
        require(fabs(net.x[i] / net.unit[i] - net.center[i]) <=
                100 * goal * net.width / net.height);
    hv_solver_free(solver);
    network_free(&net, problem);
    return result;
}

static hv_result solve(network net, const char *method, const char *options, bool must_converge)
{
    return solve_variant(net, (variant){method}, options, must_converge);
}

static int pick(hv_random *random, int count)
{
    return (int)(hv_random_bits(random) % (uint64_t)count);
}

static bool owes_convergence(const variant *which, bool convex)
{
    return !(which->traits & RIGID) && (convex || !(which->traits & CONVEX_ONLY));
}

START_TEST(every_variant_is_truthful_at_the_corners)
{
    const variant *which = &VARIANTS[_i];
    for (int k = 0; k < COUNT(UNITS); k++) {
        const network net = {SMALL, (_i + k) % 2, _i + k, UNITS[k][0], UNITS[k][1]};
        const bool owed = owes_convergence(which, net.convex);
        solve_variant(net, *which, owed ? "max_iterations=200" : SHORT_RUN, owed);
    }
}
END_TEST

/* The size, the shape, the two units, what the Hessian offers and the options are all drawn. */
static void solve_a_draw(const variant *which, uint64_t seed)
{
    static const int sizes[] = {1, 2, 3, SMALL, SMALL, 20, 20, NETWORK_SPARSE};
    static const char *const checks[] = {"off", "probe", "certify"};
    static const char *const limits[] = {"max_iterations", "max_products", "max_inner"};
    hv_random random = {seed};
    network net = {.seed = seed};
    net.n = sizes[pick(&random, COUNT(sizes))];
    net.convex = pick(&random, 2);
    net.declared_convex = net.convex && pick(&random, 2);
    net.height = pow(10, 16 * hv_random_uniform(&random) - 8);
    net.width = pow(10, 16 * hv_random_uniform(&random) - 8);
    net.extra[0] = net.extra[1] = pick(&random, EXTRAS);
    net.grading = pick(&random, 4) ? 0 : 1e3;
    const char *check = checks[pick(&random, COUNT(checks))];
    const bool owed = pick(&random, 3) && net.grading == 0 && owes_convergence(which, net.convex);
    const bool limited = !owed && pick(&random, 2);
    char limit[32];
    hv_format(limit, sizeof limit, "%s=%d", limits[seed % COUNT(limits)], 1 + pick(&random, 20));
    char options[256];
    hv_format(options, sizeof options, "seed=%d second_order=%s curvature_tol=%g %s %s %s",
              (int)seed, check, 1e-4 * net.height / net.width / net.width,
              pick(&random, 5) ? "" : "basis_megabytes=0", owed ? "" : SHORT_RUN,
              limited ? limit : "");
    solve_variant(net, *which, options, owed);
}

START_TEST(every_variant_is_truthful_on_random_draws)
{
    const char *wanted = getenv("HVOPT_DRAWS");
    const long draws = wanted ? strtol(wanted, NULL, 10) : DRAWS;
    for (long k = 0; k < draws; k++)
        solve_a_draw(&VARIANTS[_i], (uint64_t)(k * VARIANT_COUNT + _i));
}
END_TEST

START_TEST(the_unlimited_mixture_is_truthful_on_random_draws)
{
    for (uint64_t seed = 0; seed < 200; seed++)
        solve_a_draw(&(variant){"auto max_iterations=20000 max_products=inf"}, seed);
}
END_TEST

START_TEST(methods_converge_in_any_units)
{
    for (int k = 0; k < 4 * COUNT(UNITS); k++)
        solve((network){k / 2 % 2 ? LARGE : SMALL, k % 2, k, UNITS[k / 4][0], UNITS[k / 4][1]},
              METHODS[_i], "", true);
}
END_TEST

/* A preconditioner takes the units out of the Hessian, and not out of the gradient. */
START_TEST(a_preconditioner_serves_in_any_units)
{
    for (int k = 0; k < COUNT(UNITS); k++)
        solve((network){MEDIUM, k % 2, k, UNITS[k][0], UNITS[k][1],
                        .extra = {PRECONDITIONER, PRECONDITIONER}},
              METHODS[_i], "max_iterations=60", true);
}
END_TEST

START_TEST(a_first_step_too_short_to_move_x_is_stretched)
{
    for (int k = 0; k < 4; k++)
        solve((network){SMALL, k % 2, k, k < 2 ? 1 : 1e34, 1e17}, METHODS[_i], "", true);
}
END_TEST

START_TEST(a_first_step_that_rounding_distorts_is_outgrown)
{
    for (int k = 0; k < 12; k++)
        solve((network){SMALL, k % 2, k, 1e30, ldexp(1e14, k / 2)}, METHODS[_i], "", true);
}
END_TEST

START_TEST(a_zero_tolerance_ends_at_the_precision_limit)
{
    for (int k = 0; k < 2 * COUNT(UNITS); k++) {
        const network net = {SMALL, k % 2, k, UNITS[k / 2][0], UNITS[k / 2][1]};
        const hv_result result = solve(net, METHODS[_i], "rtol=0", false);
        ck_assert_msg(result.outcome == HV_PRECISION_LIMIT || result.gradient_norm == 0, "%d: %s",
                      k, result.message);
    }
}
END_TEST

static hv_status quartic(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = pow(x[0], 4) + 1000 * pow(x[1], 4);
    for (int i = 0; g && i < 2; i++)
        g[i] = (i ? 4000 : 4) * pow(x[i], 3);
    return HV_OK;
}

static hv_status quartic_product(void *user, const double *x, const double *v, double *out)
{
    (void)user;
    for (int i = 0; i < 2; i++)
        out[i] = (i ? 12000 : 12) * x[i] * x[i] * v[i];
    return HV_OK;
}

static hv_status halve(void *user, const double *x, const double *v, double *out)
{
    (void)user;
    (void)x;
    hv_scale(2, 0.5, v, out);
    return HV_OK;
}

/* The gradient passes 1e-162, where g' inverse(M) g underflows, long before f does. */
START_TEST(underflow_is_not_blamed_on_the_hessian)
{
    hv_problem *problem = hv_problem_create(2, quartic, quartic_product, NULL, NULL);
    hv_problem_set_preconditioner(problem, halve);
    double x[] = {1, 2};
    const hv_result result =
        solve_traced(_i ? "trust-region gtol=0" : "auto gtol=0", problem, x)->result;
    ck_assert_int_eq(result.outcome, HV_PRECISION_LIMIT);
    ck_assert_double_le(result.f, 1e-300);
    hv_problem_free(problem);
}
END_TEST

/* A third of the solves have room for three Lanczos vectors. */
START_TEST(extras_may_come_and_go)
{
    for (int k = 0; k < EXTRAS * EXTRAS; k++)
        solve((network){MEDIUM, k % 2, k, 1, 1, .extra = {k / EXTRAS, k % EXTRAS}}, METHODS[_i],
              k % 3 ? "" : "basis_megabytes=0.002", true);
}
END_TEST

START_TEST(a_diagonal_spares_the_products_that_estimate_the_scale)
{
    network net = {MEDIUM, true, 1, 1, 1, .grading = 1e6};
    const hv_result without = solve(net, "auto assemble=off", "", true);
    net.extra[0] = net.extra[1] = DIAGONAL;
    ck_assert_int_lt(solve(net, "auto assemble=off", "", true).products, without.products);
}
END_TEST

START_TEST(any_one_product_may_fail)
{
    for (int k = 0; k < 60; k++)
        solve((network){MEDIUM, k % 2, k, 1, 1, .grading = k % 4 < 2 ? 1e3 : 0,
                        .extra = {k % 3 ? NO_EXTRA : SHORT_PATTERN}, .bad_product = k + 1},
              METHODS[_i < 2 ? _i : COUNT(METHODS) - 1], "", true);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_variant_is_truthful_at_the_corners, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, every_variant_is_truthful_on_random_draws, 0, VARIANT_COUNT);
    tcase_add_test(tests, the_unlimited_mixture_is_truthful_on_random_draws);
    tcase_add_loop_test(tests, methods_converge_in_any_units, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_preconditioner_serves_in_any_units, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_first_step_too_short_to_move_x_is_stretched, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_first_step_that_rounding_distorts_is_outgrown, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, a_zero_tolerance_ends_at_the_precision_limit, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, underflow_is_not_blamed_on_the_hessian, 0, 2);
    tcase_add_loop_test(tests, extras_may_come_and_go, 0, COUNT(METHODS));
    tcase_add_test(tests, a_diagonal_spares_the_products_that_estimate_the_scale);
    tcase_add_loop_test(tests, any_one_product_may_fail, 0, 3);
}
