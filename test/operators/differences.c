/* Products by differences and their steps, against exact products. */
#include "lib/vector.h"
#include "operators/differences/steps.h"
#include "test/support/problems/well.h"
#include "test/support/suite.h"

#include <float.h>

enum { N = 12 };

static double multiply(well *w, well_supply supply, hv_hessian_hints hints, const double *v,
                       double *out)
{
    w->supply = supply;
    hv_problem *problem = well_problem(w);
    const hv_operator *op = NULL;
    hints.first = hints.tune = true;
    assert_ok(hv_problem_linearize(problem, &(hv_hessian_request){w->x, NULL, hints}, &op));
    assert_ok(hv_operator_apply(op, v, out));
    const double noise = op->noise;
    well_free(w, problem);
    hv_multiply(N, w->unit, out, out);
    return noise;
}

/* The relative error of a product in the true units, which must be near the one that is declared.
 */
static double product_error(well *w, hv_hessian_hints hints)
{
    double v[N], exact[N], found[N];
    hv_random_signs(&w->random, N, v);
    hv_multiply(N, w->unit, v, v);
    multiply(w, BY_PRODUCTS, hints, v, exact);
    const double declared = multiply(w, BY_DIFFERENCES, hints, v, found);
    hv_axpy(N, -1, exact, found);
    const double error = hv_norm(N, found) / hv_norm(N, exact);
    ck_assert_double_le(error, 30 * declared);
    return error;
}

START_TEST(products_are_right_in_any_units)
{
    well w = well_make(N, _i % MIXINGS, BY_DIFFERENCES, _i);
    w.height = well_draw(&w, -9, 9);
    for (int i = 0; i < N; i++)
        w.unit[i] = well_draw(&w, -9, 9);
    well_start(&w, 1);
    /* Zeros say nothing of the units. */
    if (_i % 2)
        hv_zero(N, w.x);
    ck_assert_double_le(product_error(&w, (hv_hessian_hints){0}), 3e-5);
}
END_TEST

START_TEST(a_gradient_of_floats_gives_three_digits_declared_or_not)
{
    well w = well_make(N, FULL, BY_DIFFERENCES, _i);
    w.single = true;
    well_start(&w, 1);
    const hv_hessian_hints hints = {.epsilon = _i % 2 ? FLT_EPSILON : 0};
    ck_assert_double_le(product_error(&w, hints), 3e-3);
}
END_TEST

START_TEST(central_differences_give_more_digits)
{
    well w = well_make(N, FULL, BY_DIFFERENCES, _i);
    well_start(&w, 1);
    ck_assert_double_le(product_error(&w, (hv_hessian_hints){.precise = true}), 1e-9);
}
END_TEST

START_TEST(steps_tuned_near_zero_still_suit_where_x_has_reached_its_size)
{
    well w = well_make(N, FULL, BY_DIFFERENCES, _i);
    double near_zero[N], out[N], exact[N];
    for (int i = 0; i < N; i++) {
        w.unit[i] = 1e8;
        near_zero[i] = _i % 2;
    }
    well_start(&w, 1);
    hv_problem *problem = well_problem(&w);
    const hv_operator *op = NULL;
    assert_ok(hv_problem_linearize(problem, &(hv_hessian_request){near_zero, NULL, {.first = true}},
                                   &op));
    assert_ok(hv_problem_hessian(problem, w.x, &op));
    assert_ok(hv_operator_apply(op, w.unit, out));
    well_free(&w, problem);
    multiply(&w, BY_PRODUCTS, (hv_hessian_hints){0}, w.unit, exact);
    for (int i = 0; i < N; i++)
        assert_near(w.unit[i] * out[i], exact[i], 1e-4 * hv_norm(N, exact));
}
END_TEST

/* Tunes the usual steps at x. Tells whether they changed. */
static bool tune(hv_problem *problem, const double *x, hv_difference_steps *steps)
{
    const int64_t n = hv_problem_size(problem);
    double g[N], before[N];
    assert_ok(hv_problem_evaluate(problem, x, NULL, g));
    hv_difference_steps_reset(steps, n, x, DBL_EPSILON);
    for (int i = 0; i < n; i++)
        before[i] = hv_difference_step(steps, x, i);
    assert_ok(hv_difference_steps_tune(steps, problem, x, g));
    bool changed = false;
    for (int i = 0; i < n; i++)
        changed |= hv_difference_step(steps, x, i) != before[i];
    return changed;
}

START_TEST(steps_that_suit_are_kept_for_two_gradients)
{
    well w = well_make(N, _i % MIXINGS, BY_DIFFERENCES, _i);
    well_start(&w, 1);
    hv_problem *problem = well_problem(&w);
    ck_assert(!tune(problem, w.x, &(hv_difference_steps){(double[N]){0}}));
    ck_assert_int_eq(w.calls.gradients, 1 + 2);
    well_free(&w, problem);
}
END_TEST

static hv_status plane(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = x[0] + x[1];
    if (g)
        g[0] = g[1] = 1;
    return HV_OK;
}

START_TEST(without_curvature_the_steps_stay)
{
    hv_problem *problem = hv_problem_create(2, plane, NULL, NULL, NULL);
    ck_assert(!tune(problem, (double[N]){1, 2}, &(hv_difference_steps){(double[N]){0}}));
    ck_assert_int_le(problem->calls.gradients, 60);
    hv_problem_free(problem);
}
END_TEST

/* x^2 / 2 - log y */
static hv_status barrier(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = x[0] * x[0] / 2 - log(x[1]);
    if (g) {
        g[0] = x[0];
        g[1] = -1 / x[1];
    }
    return x[1] > 0 ? HV_OK : HV_CANNOT_EVALUATE;
}

START_TEST(steps_shrink_to_fit_beside_the_edge_of_the_domain)
{
    const double x[] = {1, pow(1e-3, _i + 2)}, v[] = {1, x[1]};
    hv_problem *problem = hv_problem_create(2, barrier, NULL, NULL, NULL);
    const hv_operator *op = NULL;
    double out[2];
    assert_ok(hv_problem_linearize(problem, &(hv_hessian_request){x, NULL, {.first = true}}, &op));
    assert_ok(hv_operator_apply(op, v, out));
    assert_near(out[0], 1, 1e-4);
    assert_near(out[1] * x[1], 1, 1e-4);
    hv_problem_free(problem);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, products_are_right_in_any_units, 0, 30);
    tcase_add_loop_test(tests, a_gradient_of_floats_gives_three_digits_declared_or_not, 0, 8);
    tcase_add_loop_test(tests, central_differences_give_more_digits, 0, 4);
    tcase_add_loop_test(tests, steps_tuned_near_zero_still_suit_where_x_has_reached_its_size, 0, 4);
    tcase_add_loop_test(tests, steps_that_suit_are_kept_for_two_gradients, 0, 6);
    tcase_add_test(tests, without_curvature_the_steps_stay);
    tcase_add_loop_test(tests, steps_shrink_to_fit_beside_the_edge_of_the_domain, 0, 3);
}
