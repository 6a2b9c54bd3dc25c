/* Options at the ends of their ranges, and out of order. */
#include "lib/base/text.h"
#include "test/support/problems/network.h"
#include "test/support/solving/path.h"
#include "test/support/solving/variants.h"
#include "test/support/suite.h"

#include <string.h>

static const char *const WITH_RATIO_TEST[] = {
    "arc", "an2ce", "an2ckyu", "hsodm-adaptive", "regularized-newton", "trust-region"};

START_TEST(crossed_ratios_are_an_error)
{
    char words[128];
    hv_format(words, sizeof words, "%s eta1=0.5 eta2=0.1", WITH_RATIO_TEST[_i]);
    assert_refused(words, "make eta1 the smaller");
}
END_TEST

/* With these, the method's own step from a saddle is always far too long, too short, or undefined.
 */
static const char *const CANNOT_LEAVE[] = {
    "an2ce sigma=1e-300",
    "an2cku sigma=1e-3 gamma2=1.001",
    "hsodm-adaptive gamma3=1e300",
    "hsodm-adaptive varsigma=1e300",
    "hsodm-adaptive varsigma=1e300 second_order=certify",
};

/* f = x^4 / 4 - x^2, from its maximum. */
START_TEST(a_saddle_is_left_whatever_the_weights)
{
    dense_model model = {.n = 1, .h = {-2}};
    const trace *path = trace_dense(CANNOT_LEAVE[_i], "max_iterations=1", &model, 0);
    ck_assert_msg(path->result.f < 0, "%s: %s", CANNOT_LEAVE[_i], path->result.message);
}
END_TEST

/* The value nearest to one end of a range such as "(0, inf]". */
static double end_of_range(const hv_option_info *option, bool upper)
{
    char *rest = NULL;
    const double low = hv_strtod(option->range + 1, &rest);
    const double high = hv_strtod(rest + 1, &rest);
    if (upper)
        return *rest == ']' ? high : option->type == HV_REAL ? nextafter(high, low) : 0x1p53;
    return option->range[0] == '[' ? low : nextafter(low, high);
}

/* The function is smooth and its derivatives are right, so no outcome may blame it. */
static void solve_with(const variant *which, const char *name, double value)
{
    char label[256];
    hv_format(label, sizeof label, "%s %s=%.17g", which->words, name, value);
    network net = {3, false, 1, 1, 1};
    hv_problem *problem = network_problem(&net);
    hv_solver *solver = variant_solver(which, 30);
    set_options(solver, "max_iterations=10 max_products=300");
    assert_ok(hv_solver_set_number(solver, name, value, NULL));
    const hv_result result =
        audited_solve((audit){label, solver, problem, net.x, &net.calls, .may_refuse = true});
    ck_assert_msg(result.outcome != HV_EVALUATION_ERROR &&
                      (result.outcome != HV_PRECISION_LIMIT || result.gradient_norm < 1e-6) &&
                      !strstr(result.message, "as its gradient says"),
                  "%s: %s", label, result.message);
    hv_solver_free(solver);
    network_free(&net, problem);
}

START_TEST(no_extreme_option_is_blamed_on_the_problem)
{
    const variant *which = &VARIANTS[_i];
    char method[64];
    hv_format(method, sizeof method, "%.*s", (int)strcspn(which->words, " "), which->words);
    const char *const tables[] = {NULL, method};
    const hv_option_info *option = NULL;
    for (int t = 0; t < COUNT(tables); t++)
        for (int k = 0; (option = hv_option_at(tables[t], k)); k++) {
            const bool number = option->type == HV_REAL || option->type == HV_INTEGER;
            for (int upper = 0; number && upper < 2; upper++)
                solve_with(which, option->name, end_of_range(option, upper));
        }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, crossed_ratios_are_an_error, 0, COUNT(WITH_RATIO_TEST));
    tcase_add_loop_test(tests, a_saddle_is_left_whatever_the_weights, 0, COUNT(CANNOT_LEAVE));
    tcase_add_loop_test(tests, no_extreme_option_is_blamed_on_the_problem, 0, VARIANT_COUNT);
}
