/* Single precision and noise: a solve gets as near as they allow, and then names the cause. */
#include "test/support/problems/scenario.h"
#include "test/support/problems/well.h"
#include "test/support/suite.h"

#include <stdlib.h>
#include <string.h>

enum { DRAWS = 2 * SUPPLIES };

static bool says(const well *w, const char *words)
{
    return strstr(w->result.message, words) != NULL;
}

/* The distance to the minimum that the message gives; NaN if it gives none. */
static double claimed_error(const well *w)
{
    const char *const words = "within about ";
    const char *found = strstr(w->result.message, words);
    return found ? strtod(found + strlen(words), NULL) : NAN;
}

static well drawn_well(int draw)
{
    well w = well_make(draw % 2 ? 20 : 4, draw / DRAWS % MIXINGS, draw % SUPPLIES, draw);
    w.offset = 1;
    well_start(&w, 2);
    return w;
}

/* At the nearest floats the gradient is about 1e-4. */
START_TEST(single_precision_is_named_with_the_true_distance)
{
    const variant *which = &DEFAULTS[_i / DRAWS];
    if (which->traits & LIPSCHITZ)
        return;
    for (int told = 0; told < 2; told++) {
        well w = drawn_well(_i);
        w.single = true;
        w.height = 1e3;
        well_solve(&w, which, told ? "precision=single" : "");
        assert_of_well(&w, which, w.result.outcome == HV_PRECISION_LIMIT);
        assert_of_well(&w, which, says(&w, "single precision") && w.result.iterations <= 100);
        assert_of_well(&w, which,
                       well_error(&w) <= 3 * claimed_error(&w) && claimed_error(&w) <= 1e-3);
    }
}
END_TEST

START_TEST(a_tolerance_that_floats_can_meet_costs_little_more)
{
    const variant *which = &DEFAULTS[_i / DRAWS];
    well exact = drawn_well(_i), w = exact;
    w.single = true;
    well_solve(&exact, which, "gtol=1e-4");
    well_solve(&w, which, "gtol=1e-4");
    assert_of_well(&w, which, w.result.outcome == HV_CONVERGED);
    assert_of_well(&w, which, w.calls.gradients <= 2 * exact.calls.gradients + 20);
}
END_TEST

START_TEST(the_option_overrules_the_digits)
{
    for (int single = 0; single < 2; single++) {
        well w = drawn_well(_i);
        w.mixing = FULL;
        w.single = single;
        w.curvature[0] = -2; /* so that no x has a gradient of exactly zero */
        well_solve(&w, &DEFAULTS[0],
                   single ? "gtol=0 precision=double" : "gtol=0 precision=single");
        assert_of_well(&w, &DEFAULTS[0], w.result.outcome == HV_PRECISION_LIMIT);
        assert_of_well(&w, &DEFAULTS[0], says(&w, "single precision") == !single);
    }
}
END_TEST

/* The gradient is exact, so it leads on where the values cannot. */
START_TEST(noise_in_the_values_does_not_stop_a_solve)
{
    const variant *which = &DEFAULTS[_i / DRAWS];
    well w = drawn_well(_i);
    w.noise = well_draw(&w, -10, -6);
    well_solve(&w, which, "");
    assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && well_error(&w) <= 3e-5);
    assert_of_well(&w, which, w.calls.values <= 1000);
}
END_TEST

START_TEST(noise_is_named_only_where_there_is_some)
{
    const variant *which = &DEFAULTS[_i];
    for (int noisy = 0; noisy < 2 && !which->traits; noisy++) {
        well w = well_make(6, FULL, BY_PRODUCTS, _i);
        w.curvature[0] = -2;
        w.noise = noisy * 1e-8;
        well_start(&w, 2);
        well_solve(&w, which, "gtol=0");
        assert_of_well(&w, which, w.result.outcome == HV_PRECISION_LIMIT);
        assert_of_well(&w, which, says(&w, "noise") == noisy && !says(&w, "single"));
        assert_of_well(&w, which, well_error(&w) <= 3 * claimed_error(&w));
    }
}
END_TEST

static jet floats_with_the_wrong_sign(int i, double x)
{
    return (jet){(float)(i + cosh(x)), (float)-sinh(x), cosh(x)};
}

START_TEST(single_precision_does_not_excuse_a_wrong_gradient)
{
    scenario s = {floats_with_the_wrong_sign,   2, {0.7, -1.3}, .lipschitz = 2, .convex = true,
                  .options = "precision=single"};
    ends(&s, &DEFAULTS[_i], HV_STALLED);
    ck_assert_msg(strstr(s.result.message, "check the derivatives"), "%s", s.result.message);
}
END_TEST

void add_tests(TCase *tests)
{
    const int all = DRAWS * DEFAULT_COUNT;
    tcase_add_loop_test(tests, single_precision_is_named_with_the_true_distance, 0, all);
    tcase_add_loop_test(tests, a_tolerance_that_floats_can_meet_costs_little_more, 0, all);
    tcase_add_loop_test(tests, the_option_overrules_the_digits, 0, DRAWS);
    tcase_add_loop_test(tests, noise_in_the_values_does_not_stop_a_solve, 0, all);
    tcase_add_loop_test(tests, noise_is_named_only_where_there_is_some, 0, DEFAULT_COUNT);
    tcase_add_loop_test(tests, single_precision_does_not_excuse_a_wrong_gradient, 0, DEFAULT_COUNT);
}
