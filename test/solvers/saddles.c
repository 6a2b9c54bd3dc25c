/* A solve leaves a saddle, or says that it could not tell. It reports none that is not there. */
#include "test/support/problems/scenario.h"
#include "test/support/problems/well.h"
#include "test/support/suite.h"

#include <string.h>

enum { DRAWS = 24 };

static bool is_inconclusive(const hv_result *result)
{
    return strstr(result->message, "inconclusive") != NULL;
}

/* At the saddle the error is 0.1. A method for convex problems need only not pass it. */
static void leave_weak_saddle(const variant *which, int n, int draw, int seed)
{
    well w = well_make(n, seed % MIXINGS, draw % SUPPLIES, seed);
    w.curvature[seed % n] = -0.01;
    well_start(&w, draw % 2);
    well_solve(&w, which, which->traits & CONVEX_ONLY ? "max_iterations=100" : "");
    const bool converged = w.result.outcome == HV_CONVERGED;
    assert_of_well(&w, which, converged ? well_error(&w) <= 1e-4 : which->traits & CONVEX_ONLY);
}

START_TEST(each_variant_leaves_a_weak_saddle)
{
    for (int draw = 0; draw < 2 * SUPPLIES; draw++)
        leave_weak_saddle(&VARIANTS[_i], 2 + (_i + 5 * draw) % 14, draw, _i + draw / 2);
}
END_TEST

START_TEST(each_method_leaves_it_among_many_variables)
{
    for (int draw = 0; draw < 2 * SUPPLIES; draw++)
        leave_weak_saddle(&DEFAULTS[_i], draw % SUPPLIES == BY_MATRIX ? 101 : WELL_MAX, draw,
                          _i + draw / 2);
}
END_TEST

START_TEST(a_negative_eigenvalue_is_found_in_a_random_spectrum_and_random_units)
{
    const variant *which = &DEFAULTS[_i / DRAWS];
    if (which->traits)
        return;
    const int sizes[] = {2, 7, 16, 40};
    well w = well_make(sizes[_i % 4], _i / 5 % MIXINGS, _i % SUPPLIES, _i);
    const bool rescaled = _i / 12 % 2;
    const double top = log10(well_draw(&w, 0, 4));
    for (int i = 0; i < w.n; i++) {
        w.curvature[i] = well_draw(&w, -1, top);
        w.unit[i] = rescaled ? well_draw(&w, -9, 9) : 1;
    }
    const double lowest = w.curvature[_i / 4 % w.n] = -well_draw(&w, -2, 0);
    w.height = rescaled ? well_draw(&w, -9, 9) : 1;
    well_start(&w, well_draw(&w, -1, 1) < 1);
    well_solve(&w, which, "");
    assert_of_well(&w, which, w.result.outcome <= HV_PRECISION_LIMIT);
    assert_of_well(&w, which, well_error(&w) <= 0.01 * sqrt(-lowest));
}
END_TEST

/* Lanczos needs hundreds of steps to see the lowest eigenvalue of this one. */
static well stiff_well(double lowest)
{
    well w = well_make(WELL_MAX, FULL, BY_PRODUCTS, 0);
    for (int i = 0; i < w.n; i++)
        w.curvature[i] = i ? well_draw(&w, 0, 4) : lowest;
    return w;
}

START_TEST(a_check_that_runs_out_says_so_and_a_certificate_decides)
{
    const variant *which = &DEFAULTS[_i];
    well w = stiff_well(1);
    well_start(&w, 1e-6);
    well certified = w;
    well_solve(&w, which, "rtol=0.5");
    assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && is_inconclusive(&w.result));
    ck_assert_str_eq(w.result.second_order, "inconclusive");
    if (_i > 0)
        return;
    well_solve(&certified, which, "rtol=0.5 second_order=certify");
    assert_of_well(&certified, which, !is_inconclusive(&certified.result));
    ck_assert_str_eq(certified.result.second_order, "certify");
}
END_TEST

START_TEST(a_stationary_start_gets_the_full_check_unless_a_limit_ends_it)
{
    well w = stiff_well(-1);
    well_solve(&w, &DEFAULTS[0], "max_products=20");
    assert_of_well(&w, &DEFAULTS[0], w.result.iterations == 0 && is_inconclusive(&w.result));
    well_solve(&w, &DEFAULTS[0], "");
    assert_of_well(&w, &DEFAULTS[0], well_error(&w) <= 1e-4);
}
END_TEST

START_TEST(the_options_decide_what_passes)
{
    const char *const options[] = {"second_order=off", "curvature_tol=0.1", "curvature_tol=0.001"};
    well w = well_make(_i % 2 ? 30 : 4, FULL, _i % SUPPLIES, _i);
    w.curvature[0] = -0.01;
    for (int k = 0; k < COUNT(options); k++) {
        well_solve(&w, &DEFAULTS[0], options[k]);
        ck_assert_int_eq(w.result.outcome, HV_CONVERGED);
        assert_near(well_error(&w), k < 2 ? 0.1 : 0, 1e-4);
    }
}
END_TEST

/* The least curvature is far below the error of a difference. */
START_TEST(the_error_of_differences_is_not_reported_as_curvature)
{
    const variant *which = &DEFAULTS[_i];
    for (int k = 0; k < 6; k++) {
        well w = well_make(k % 2 ? 20 : 5, FULL, BY_DIFFERENCES, 6 * _i + k);
        w.single = k / 2 == 1;
        for (int i = 0; i < w.n; i++) {
            w.curvature[i] = i % 2 ? 1e-14 : 1e3 * w.curvature[i];
            w.x[i] = w.centre[i] = (float)w.centre[i];
        }
        well_solve(&w, which, "");
        assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && w.result.iterations == 0);
        assert_of_well(&w, which, w.result.lowest_eigenvalue >= 0);
    }
}
END_TEST

/* Both have no slope or curvature at 0. Their minima are -1/12 at -1 and at +-1. */
static jet inflection(int i, double x)
{
    const double s = x * x;
    return i ? (jet){s, 2 * x, 2} : (jet){s * x / 3 + s * s / 4, s + s * x, 2 * x + 3 * s};
}

static jet flat_top(int i, double x)
{
    const double s = x * x;
    return i ? (jet){s, 2 * x, 2} : (jet){s * s * (s / 6 - 0.25), s * x * (s - 1), s * (5 * s - 3)};
}

START_TEST(a_saddle_of_higher_order_is_left)
{
    for (int k = 0; k < 8; k++) {
        scenario s = {k % 2 ? flat_top : inflection,
                      2,
                      {0, k & 2 ? 1 : 0},
                      .lipschitz = 30,
                      .differences = k & 4,
                      .options = "max_iterations=500"};
        if (ends(&s, &DEFAULTS[_i], HV_CONVERGED))
            ck_assert_msg(fabs(s.result.f + 1.0 / 12) < 1e-10, "%s, %d: f is %g",
                          DEFAULTS[_i].words, k, s.result.f);
    }
}
END_TEST

/* It is steep on the left of its minimum, 0 at log(2) / 1000, and soon level on the right. */
static jet ledge(int i, double x)
{
    const double e = exp(-1000 * x), r = e - 0.5;
    return (jet){i + r * r, -2000 * r * e, 2e6 * e * (e + r)};
}

/* The first products fail, so that a long step along the gradient lands on the level part. */
START_TEST(a_plateau_that_a_step_has_reached_is_left)
{
    for (int k = 0; k < 4; k++) {
        scenario s = {
            ledge, 1, {-0.001 * k}, .bad_product = {1, NAN}, .options = "max_iterations=500"};
        if (ends(&s, &DEFAULTS[_i], HV_CONVERGED))
            assert_near(s.x[0], log(2) / 1000, 1e-8);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_variant_leaves_a_weak_saddle, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, each_method_leaves_it_among_many_variables, 0, DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_negative_eigenvalue_is_found_in_a_random_spectrum_and_random_units,
                        0, DRAWS * DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_check_that_runs_out_says_so_and_a_certificate_decides, 0,
                        DEFAULT_COUNT);
    tcase_add_test(tests, a_stationary_start_gets_the_full_check_unless_a_limit_ends_it);
    tcase_add_loop_test(tests, the_options_decide_what_passes, 0, 2 * SUPPLIES);
    tcase_add_loop_test(tests, the_error_of_differences_is_not_reported_as_curvature, 0,
                        DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_saddle_of_higher_order_is_left, 0, DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_plateau_that_a_step_has_reached_is_left, 0, DEFAULT_COUNT);
}
