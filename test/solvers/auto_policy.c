/* The default method's policy and prices, played out on counts with no solve. */
#include "solvers/methods/auto/policy.h"
#include "test/support/suite.h"

/* A policy whose next assembly costs `next` products, and each later one `usual`. */
static hv_policy priced(double next, double usual)
{
    hv_policy policy = hv_policy_start();
    policy.price = (hv_price){next, usual};
    policy.priced = true;
    return policy;
}

/* The products of so many steps, each of which Lanczos would solve in `length`. Once the matrix is
 * assembled, the steps stay with it. */
static double cost_of_steps(hv_policy policy, int steps, double length)
{
    double cost = 0;
    for (int k = 0; k < steps; k++) {
        const double budget = hv_policy_product_budget(policy, false);
        if (length > budget)
            return cost + budget + policy.price.next + (steps - k - 1) * policy.price.usual;
        cost += length;
        policy = hv_policy_after_product_step(policy, length, false);
    }
    return cost;
}

/* The guarantee of the break-even rule. */
START_TEST(the_cost_is_at_most_twice_that_of_the_better_choice)
{
    const double usual = 5, next = (double[]){5, 40, 3000}[_i];
    for (int steps = 1; steps < 500; steps += 7)
        for (int length = 1; length < 10000; length += 1 + length / 3) {
            const double best = fmin(steps * length, next + (steps - 1) * usual);
            ck_assert_double_le(cost_of_steps(priced(next, usual), steps, length), 2 * best);
        }
}
END_TEST

START_TEST(short_solves_never_lead_to_an_assembly)
{
    ck_assert(cost_of_steps(priced(40, 5), 1000, 5) == 5000);
}
END_TEST

START_TEST(an_old_factor_is_held_to_shorter_solves)
{
    hv_policy plain = priced(40, 40), recycling = plain;
    for (int k = 0; k < 5; k++) {
        plain = hv_policy_after_product_step(plain, 20, false);
        recycling = hv_policy_after_product_step(recycling, 20, true);
    }
    ck_assert_double_ge(hv_policy_product_budget(plain, false), 20);
    ck_assert_double_lt(hv_policy_product_budget(recycling, true), 20);
    ck_assert(hv_policy_product_budget(hv_policy_after_assembly(recycling), true) == 40);
}
END_TEST

/* How many of so many points try products, if these spend their budget each time. */
static int tries_of_products(hv_policy policy, int points)
{
    int tries = 0;
    for (int k = 0; k < points; k++) {
        const bool again = policy.has_matrix && hv_policy_assembles_again(policy);
        policy = hv_policy_after_matrix_step(policy);
        if (!again) {
            tries++;
            policy = hv_policy_after_spent_budget(policy);
        }
        policy = hv_policy_after_assembly(policy);
    }
    return tries;
}

START_TEST(products_that_keep_failing_are_tried_logarithmically_often)
{
    const int tries = tries_of_products(priced(40, 40), 1024);
    ck_assert(tries >= 8 && tries <= 11);
    ck_assert_int_eq(tries_of_products(priced(4, 4), 1024), 1);
}
END_TEST

START_TEST(one_good_step_from_products_ends_the_backoff)
{
    hv_policy policy = hv_policy_after_spent_budget(hv_policy_after_assembly(priced(40, 40)));
    ck_assert(hv_policy_assembles_again(policy));
    policy = hv_policy_after_spent_budget(hv_policy_after_product_step(policy, 9, false));
    ck_assert(!hv_policy_assembles_again(policy));
}
END_TEST

START_TEST(failed_assemblies_cost_a_bounded_share)
{
    hv_policy policy = priced(40, 5);
    ck_assert(!hv_policy_keeps_pairs(policy, false) && hv_policy_keeps_pairs(policy, true));
    double failed = 0;
    for (int k = 0; k < 10; k++) {
        const double budget = hv_policy_assembly_budget(policy);
        failed += budget;
        policy = hv_policy_after_failed_assembly(policy, budget);
        ck_assert(hv_policy_assembly_budget(policy) == 2 * budget);
        ck_assert_double_ge(hv_policy_product_budget(policy, false), 2 * failed);
    }
    ck_assert(hv_policy_keeps_pairs(policy, false));
}
END_TEST

START_TEST(bad_scaling_justifies_a_dearer_first_assembly)
{
    ck_assert(hv_policy_assembles_at_start(priced(4, 4), false));
    ck_assert(!hv_policy_assembles_at_start(priced(50, 50), false));
    ck_assert(hv_policy_assembles_at_start(priced(50, 50), true));
    ck_assert(!hv_policy_assembles_at_start(priced(INFINITY, 50), true));
}
END_TEST

static int scale_estimates(double length, bool uneven)
{
    hv_policy policy = hv_policy_start();
    int estimates = 0;
    for (int k = 0; k < 1000; k++) {
        policy = hv_policy_after_product_step(policy, length, false);
        if (hv_policy_estimates_scale(policy)) {
            estimates++;
            policy = hv_policy_after_scale_estimate(policy, uneven);
        }
    }
    return estimates;
}

START_TEST(the_scale_is_estimated_seldom_and_only_for_long_solves)
{
    ck_assert_int_eq(scale_estimates(10, true), 0);
    const int even = scale_estimates(100, false), uneven = scale_estimates(100, true);
    ck_assert(even > 0 && even < uneven && uneven < 25);
}
END_TEST

START_TEST(prices_follow_the_flops)
{
    /* Two factorisations of 9e6 flops, against products of 1e6 with their work on vectors. */
    const hv_assembled_costs dense = {
        .n = 300, .products = 300, .dense = true, .pattern_known = true, .product_flops = 994e3};
    assert_near(hv_price_matrix_step(dense, 2).next, 318, 1e-9);
    assert_near(hv_price_matrix_step(dense, 2).usual, 318, 1e-9);

    /* A factor that fills can at most double the price. */
    hv_assembled_costs sparse = {.n = 1e4, .products = 9, .entries = 7e4, .factor_flops = 1e15};
    ck_assert(hv_price_matrix_step(sparse, 2).next == 18);

    /* Once its pattern is found, a matrix takes about one product for each entry of a column. */
    sparse = (hv_assembled_costs){.n = 1e4, .products = 15, .column_length = 7};
    ck_assert(hv_price_matrix_step(sparse, 2).usual == 8);

    /* Factors of a tridiagonal matrix are made at once, and those of a full one are not. */
    ck_assert(hv_policy_factorizes_at_once(hv_factor_price(1e4, 3e4, 2 * 4e4)));
    ck_assert(!hv_policy_factorizes_at_once(hv_factor_price(1e4, 1e8, 2 * 1e12 / 3)));
}
END_TEST

START_TEST(a_large_problem_is_charged_for_the_passes_over_its_matrix)
{
    hv_assembled_costs band = {1e6, 4, .pattern_known = true, .product_flops = 1e7};
    const double first = hv_price_matrix_step(band, 1).next;
    band.factor_flops = 1e7;
    const double later = hv_price_matrix_step(band, 1).next;
    ck_assert(first > 100 && later > 20 && later < first / 3);
    ck_assert(hv_price_product(1, 1e6, true) < 0.25 && hv_price_product(0.1, 1e6, true) == 0.1);
    ck_assert(hv_price_product(1, 1e6, false) == 1 && hv_price_product(1, 1e3, true) == 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_large_problem_is_charged_for_the_passes_over_its_matrix);
    tcase_add_loop_test(tests, the_cost_is_at_most_twice_that_of_the_better_choice, 0, 3);
    tcase_add_test(tests, short_solves_never_lead_to_an_assembly);
    tcase_add_test(tests, an_old_factor_is_held_to_shorter_solves);
    tcase_add_test(tests, products_that_keep_failing_are_tried_logarithmically_often);
    tcase_add_test(tests, one_good_step_from_products_ends_the_backoff);
    tcase_add_test(tests, failed_assemblies_cost_a_bounded_share);
    tcase_add_test(tests, bad_scaling_justifies_a_dearer_first_assembly);
    tcase_add_test(tests, the_scale_is_estimated_seldom_and_only_for_long_solves);
    tcase_add_test(tests, prices_follow_the_flops);
}
