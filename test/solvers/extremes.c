/* Options at the ends of their ranges, and out of order. */
#include "lib/base/text.h"
#include "test/support/path.h"
#include "test/support/suite.h"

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

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, crossed_ratios_are_an_error, 0, COUNT(WITH_RATIO_TEST));
    tcase_add_loop_test(tests, a_saddle_is_left_whatever_the_weights, 0, COUNT(CANNOT_LEAVE));
}
