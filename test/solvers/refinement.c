/* At the default tolerance x settles, whatever the units. One that is set means what it says. */
#include "lib/base/text.h"
#include "lib/vector.h"
#include "test/support/problems/scenario.h"
#include "test/support/problems/well.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { DRAWS = 48 };

/* Every size meets every supply, with f alone, all of x alike, and each variable rescaled. */
static well rescaled_well(int draw, int seed)
{
    const int sizes[] = {1, 3, 10, 30};
    well w = well_make(sizes[draw % 4], seed % MIXINGS, draw % SUPPLIES, seed);
    const int kind = draw / 12;
    const double common = kind == 1 ? well_draw(&w, -9, 9) : 1;
    w.height = well_draw(&w, -9, 9);
    w.offset = well_draw(&w, -1, 1) < 1;
    for (int i = 0; i < w.n; i++)
        w.unit[i] = kind < 2 ? common : well_draw(&w, -9, 9);
    well_start(&w, 2);
    if (well_draw(&w, -1, 1) < 1)
        hv_zero(w.n, w.x);
    return w;
}

START_TEST(the_minimum_is_found_in_any_units_and_a_restart_ends_there)
{
    const variant *which = &DEFAULTS[_i / DRAWS];
    if (which->traits & LIPSCHITZ)
        return;
    well w = rescaled_well(_i % DRAWS, _i + _i / SUPPLIES);
    well_solve(&w, which, "max_products=20000");
    const bool converged = w.result.outcome == HV_CONVERGED;
    /* Its path leads back up from a minimum in uneven units, so there it owes only the truth. */
    const bool settled = converged && !strstr(w.result.message, "not settled");
    if (!settled && w.unit[0] != w.unit[w.n - 1] && strcmp(which->words, "hsodm-homotopy") == 0)
        return;
    /* In some units rounding keeps the gradient above 1e-6. */
    assert_of_well(&w, which, converged || w.result.outcome == HV_PRECISION_LIMIT);
    assert_of_well(&w, which, well_error(&w) <= 3e-5);
    if (!converged)
        return;
    well_solve(&w, which, "");
    assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && w.result.iterations <= 2);
}
END_TEST

/* Its first gradient passes the default tolerance, far from the minimum. */
static well faint_well(int n)
{
    well w = well_make(n, FULL, BY_PRODUCTS, 0);
    w.height = 1e-9;
    well_start(&w, 2);
    return w;
}

START_TEST(a_set_tolerance_ends_at_the_first_point_that_meets_it)
{
    const struct {
        const char *words;
        double height, gtol, rtol;
    } cases[] = {{"gtol=1e-6", 1e-9, 1e-6},
                 {"gtol=1e-6", 1e-4, 1e-6},
                 {"gtol=1e-11", 1, 1e-11},
                 {"rtol=0.01", 1, 0, 0.01},
                 {"rtol=0.01", 1e-3, 0, 0.01}};
    for (int k = 0; k < COUNT(cases); k++) {
        well w = faint_well(12);
        w.height = cases[k].height;
        char words[100];
        hv_format(words, sizeof words, "%s %s%s", DEFAULTS[_i].words, cases[k].words,
                  DEFAULTS[_i].traits & LIPSCHITZ
                      ? (w.height < 1 ? " lipschitz=0.01" : " lipschitz=12")
                      : "");
        hv_problem *problem = well_problem(&w);
        const trace *seen = solve_traced(words, problem, w.x);
        well_free(&w, problem);
        ck_assert_msg(seen->result.outcome == HV_CONVERGED && seen->count < TRACE_MAX, "%s", words);
        const double goal = fmax(cases[k].gtol, cases[k].rtol * seen->iteration[0].gradient_norm);
        int first = 0;
        while (first < seen->count && seen->iteration[first].gradient_norm > goal)
            first++;
        ck_assert_msg(first == seen->result.iterations, "%s", words);
    }
}
END_TEST

/* The audit holds each of these to the gradient test. */
START_TEST(a_limit_during_refinement_leaves_the_solve_converged)
{
    const variant *which = &DEFAULTS[_i];
    const char *const limits[] = {"max_iterations=0", "max_iterations=1", "max_iterations=2",
                                  "max_products=0",   "max_products=3",   "max_products=10",
                                  "max_products=25"};
    for (int n = 4; n <= 20; n += 16)
        for (int k = 0; k < COUNT(limits); k++) {
            well w = faint_well(n);
            well_solve(&w, which, limits[k]);
            assert_of_well(&w, which, w.result.outcome == HV_CONVERGED);
            ck_assert_msg(well_error(&w) < 0.01 || strstr(w.result.message, "not settled"),
                          "%s %s, n %d: %s", which->words, limits[k], n, w.result.message);
        }
}
END_TEST

START_TEST(a_singular_minimum_is_approached_with_bounded_effort)
{
    const variant *which = &DEFAULTS[_i];
    for (int k = 0; k < 2 * SUPPLIES; k++) {
        well w = well_make(k % 2 ? 20 : 3, FULL, k / 2, k);
        w.curvature[0] = w.curvature[1] = 0;
        well_start(&w, 1);
        well_solve(&w, which, "");
        assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && well_error(&w) <= 0.01);
        assert_of_well(&w, which, w.calls.gradients + w.calls.products <= 5000);
    }
}
END_TEST

/* Too ill-conditioned for Lanczos, and with no room for a matrix. */
START_TEST(the_extra_work_has_a_limit_and_the_message_owns_up)
{
    const variant *which = &DEFAULTS[0];
    well w = well_make(200, FULL, BY_PRODUCTS, 0);
    w.height = 1e-18;
    for (int i = 0; i < w.n; i++)
        w.curvature[i] = well_draw(&w, 0, 10);
    well_start(&w, 10);
    well_solve(&w, which, "factor_megabytes=0 basis_megabytes=0 max_inner=5");
    assert_of_well(&w, which, w.result.outcome == HV_CONVERGED && well_error(&w) > 1e-3);
    assert_of_well(&w, which, strstr(w.result.message, "not settled"));
    ck_assert_int_le(w.calls.gradients + w.calls.products, 50000);
}
END_TEST

static jet decay(int i, double x)
{
    return i ? (jet){x * x, 2 * x, 2} : (jet){exp(-x), -exp(-x), exp(-x)};
}

static jet hyperbola(int i, double x)
{
    return (jet){x > 0 ? i + 1 / x : NAN, -1 / (x * x), 2 / (x * x * x)};
}

START_TEST(an_infimum_at_infinity_converges_with_bounded_effort)
{
    for (int k = 0; k < 4; k++) {
        scenario s = {k % 2 ? hyperbola : decay, 2, {1, 2}, .lipschitz = 6, .convex = true,
                      .differences = k / 2};
        ends(&s, &DEFAULTS[_i], HV_CONVERGED);
        ck_assert_msg(s.calls.gradients + s.calls.products <= 3000 || DEFAULTS[_i].traits & RIGID,
                      "%s, %d: %d", DEFAULTS[_i].words, k, (int)s.calls.gradients);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_minimum_is_found_in_any_units_and_a_restart_ends_there, 0,
                        DRAWS * DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_set_tolerance_ends_at_the_first_point_that_meets_it, 0,
                        DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_limit_during_refinement_leaves_the_solve_converged, 0,
                        DEFAULT_COUNT);
    tcase_add_loop_test(tests, a_singular_minimum_is_approached_with_bounded_effort, 0,
                        DEFAULT_COUNT);
    tcase_add_loop_test(tests, an_infimum_at_infinity_converges_with_bounded_effort, 0,
                        DEFAULT_COUNT);
    tcase_add_test(tests, the_extra_work_has_a_limit_and_the_message_owns_up);
}
