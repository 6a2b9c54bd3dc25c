/* Units from products, on a tridiagonal matrix whose variables have been rescaled. */
#include "lib/factor/units.h"

#include "test/support/suite.h"

enum { N = 60 };

typedef struct {
    double truth[N]; /* the units in which the matrix is (-1, 4, -1) */
    int products, failing_product;
    hv_operator op;
    hv_random random;
    double units[N];
} fixture;

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    const double *u = t->truth;
    for (int i = 0; i < N; i++) {
        const double before = i > 0 ? v[i - 1] / u[i - 1] : 0;
        const double after = i + 1 < N ? v[i + 1] / u[i + 1] : 0;
        out[i] = (4 * v[i] / u[i] - before - after) / u[i];
    }
    return ++t->products == t->failing_product ? HV_CANNOT_EVALUATE : HV_OK;
}

static void fill(fixture *t, double decades, int seed)
{
    *t = (fixture){.op = {.n = N, .context = t, .apply = apply}, .random = {seed}};
    for (int i = 0; i < N; i++)
        t->truth[i] = pow(10, decades * (2 * hv_random_uniform(&t->random) - 1));
}

static bool find(fixture *t, const double *guess)
{
    bool changed = false;
    assert_ok(hv_find_units(&t->op, &t->random, guess, t->units, &changed));
    return changed;
}

START_TEST(eighteen_decades_are_evened_out_by_powers_of_two)
{
    fixture t;
    fill(&t, 9, _i);
    ck_assert(find(&t, NULL));
    double least = INFINITY, most = 0;
    for (int i = 0; i < N; i++) {
        ck_assert(t.units[i] == ldexp(1, ilogb(t.units[i])));
        least = fmin(least, t.units[i] / t.truth[i]);
        most = fmax(most, t.units[i] / t.truth[i]);
    }
    ck_assert_double_le(most / least, 1e4);
    ck_assert_int_le(t.products, 24);
}
END_TEST

START_TEST(even_units_or_a_right_guess_cost_two_products)
{
    fixture t;
    fill(&t, _i % 2 ? 9 : 0.2, _i);
    ck_assert(!find(&t, _i % 2 ? t.truth : NULL));
    ck_assert_int_eq(t.products, 2);
}
END_TEST

START_TEST(the_steps_of_differences_serve_as_a_guess)
{
    fixture t;
    fill(&t, 9, 0);
    t.op.steps = t.truth;
    ck_assert(find(&t, NULL));
    ck_assert_int_eq(t.products, 2);
}
END_TEST

START_TEST(a_failed_product_ends_the_search)
{
    fixture t;
    fill(&t, 9, 0);
    t.failing_product = 3;
    bool changed = false;
    ck_assert_int_eq(hv_find_units(&t.op, &t.random, NULL, t.units, &changed), HV_CANNOT_EVALUATE);
    ck_assert_int_eq(t.products, 3);
}
END_TEST

START_TEST(the_true_units_give_back_the_matrix)
{
    fixture t;
    fill(&t, 9, 0);
    hv_rescaled rescaled;
    double v[N] = {[7] = 1}, out[N], work[N];
    assert_ok(hv_operator_apply(hv_rescale(&rescaled, &t.op, t.truth, work), v, out));
    for (int i = 0; i < N; i++)
        assert_near(out[i], i == 7 ? 4 : -(i == 6 || i == 8), 1e-14);
}
END_TEST

START_TEST(what_has_no_size_gets_the_mean_unit)
{
    double units[] = {5, 0, 100, INFINITY, NAN};
    const double expected[] = {4, 16, 64, 16, 16};
    hv_round_units(COUNT(units), units);
    ck_assert_mem_eq(units, expected, sizeof units);
    double none = 0;
    hv_round_units(1, &none);
    ck_assert(none == 1);
}
END_TEST

START_TEST(chance_and_zeros_are_not_unevenness)
{
    enum { DRAWS = 200 };
    hv_random random = {1};
    int uneven = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        double x[N];
        hv_random_normal(&random, N, x);
        x[0] = 0;
        uneven += hv_is_uneven(N, x, 1);
        x[1] = -1e9;
        ck_assert(hv_is_uneven(N, x, 1));
    }
    ck_assert_int_le(uneven, DRAWS / 25);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, eighteen_decades_are_evened_out_by_powers_of_two, 0, 20);
    tcase_add_loop_test(tests, even_units_or_a_right_guess_cost_two_products, 0, 10);
    tcase_add_test(tests, the_steps_of_differences_serve_as_a_guess);
    tcase_add_test(tests, a_failed_product_ends_the_search);
    tcase_add_test(tests, the_true_units_give_back_the_matrix);
    tcase_add_test(tests, what_has_no_size_gets_the_mean_unit);
    tcase_add_test(tests, chance_and_zeros_are_not_unevenness);
}
