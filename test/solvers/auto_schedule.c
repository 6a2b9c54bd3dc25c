/* The default method's choice between secant and Newton steps, played out with no solve. */
#include "solvers/methods/auto/policy.h"
#include "solvers/methods/auto/recycling.h"
#include "solvers/methods/auto/schedule.h"
#include "test/support/suite.h"

/* A solve must lower the log of the gradient norm by this much. */
static const double DISTANCE = 20;

static const double STEP_WORK[] = {[HV_SECANT_STEPS] = 1, [HV_NEWTON_STEPS] = 10};

/* Each family lowers that log at a steady rate, and f is the square of the norm. */
typedef struct {
    double alone[2]; /* the work in which each family would finish */
    double noise;
    hv_schedule schedule;
    hv_mark now;
    double spent[2];
    int trials;
} race;

static race start_race(hv_step_family leader, double by_secant, double by_newton)
{
    const hv_mark start = {0, exp(2 * DISTANCE), DISTANCE};
    return (race){{by_secant, by_newton}, 0, hv_schedule_start(leader, start), start};
}

static void take_step(race *r)
{
    const hv_step_family family = r->schedule.family;
    r->spent[family] += STEP_WORK[family];
    r->now.work += STEP_WORK[family];
    r->now.log_norm -= DISTANCE * STEP_WORK[family] / r->alone[family];
    r->now.f = exp(2 * r->now.log_norm);
    r->schedule = hv_schedule_after_step(r->schedule, r->now, r->noise);
}

static race finish(race r)
{
    while (r.now.log_norm > 0) {
        take_step(&r);
        if (hv_schedule_wants_trial(r.schedule)) {
            r.schedule = hv_schedule_begin_trial(r.schedule);
            r.trials++;
        }
    }
    return r;
}

/* After so many secant steps of a solve that would take `alone` of them. */
static hv_schedule after_secant_steps(int steps, double alone)
{
    race r = start_race(HV_SECANT_STEPS, alone, alone);
    for (int k = 0; k < steps; k++)
        take_step(&r);
    return r.schedule;
}

START_TEST(a_short_solve_has_no_trial)
{
    const race r = finish(start_race(_i, 150, 150));
    ck_assert_int_eq(r.trials, 0);
    ck_assert_double_eq(r.spent[!_i], 0);
}
END_TEST

/* Bit 0 is the first leader, bit 1 the faster family, and bit 2 drowns f in noise. */
START_TEST(a_long_solve_costs_little_more_than_the_faster_family)
{
    const int faster = _i / 2 % 2;
    for (int best = 1000; best <= 100000; best *= 10)
        for (int ratio = 2; ratio <= 128; ratio *= 2) {
            race r = start_race(_i % 2, best, best);
            r.alone[!faster] *= ratio;
            r.noise = _i / 4 ? INFINITY : 0;
            r = finish(r);
            /* A short trial may miss a small advantage, as the decreases of f shrink. */
            ck_assert_double_le(r.now.work, ratio < 4 ? ratio * best : 1.2 * best + 400);
            ck_assert_int_le(r.trials, log2(best));
        }
}
END_TEST

/* The Newton steps' trial is over after 40 work, in which the leader would gain 40 and 0.4. */
START_TEST(a_trial_is_judged_by_f_and_then_by_the_gradient)
{
    static const struct {
        double decrease, fall, noise;
        bool wins;
    } cases[] = {{50, -1, 0, true}, {30, 0.1, 0, false}, {30, 1, 0, false},
                 {30, 3, 0, true},  {30, 1, 100, true},  {50, 0.1, 100, false}};
    hv_schedule schedule = hv_schedule_start(HV_SECANT_STEPS, (hv_mark){0, 1000, DISTANCE});
    for (int k = 1; k <= 100; k++)
        schedule = hv_schedule_after_step(schedule, (hv_mark){k, 1000 - k, DISTANCE - 0.01 * k}, 0);
    schedule = hv_schedule_begin_trial(schedule);
    for (int k = 1; k <= 4; k++) {
        ck_assert(schedule.on_trial && schedule.family == HV_NEWTON_STEPS);
        ck_assert(!hv_schedule_wants_trial(schedule));
        const hv_mark now = {100 + 10 * k, 900 - cases[_i].decrease * k / 4,
                             DISTANCE - 1 - cases[_i].fall * k / 4};
        schedule = hv_schedule_after_step(schedule, now, cases[_i].noise);
    }
    ck_assert(!schedule.on_trial && !hv_schedule_wants_trial(schedule));
    ck_assert_int_eq(schedule.family, cases[_i].wins ? HV_NEWTON_STEPS : HV_SECANT_STEPS);
}
END_TEST

START_TEST(a_price_is_wanted_only_once_secant_steps_have_proved_slow)
{
    ck_assert(!hv_schedule_wants_price(after_secant_steps(5, 1e4)));
    ck_assert(!hv_schedule_wants_price(after_secant_steps(30, 40)));
    const hv_schedule slow = after_secant_steps(30, 1e4);
    ck_assert(hv_schedule_wants_price(slow));
    ck_assert(!hv_schedule_wants_price(hv_schedule_begin_trial(slow)));
    ck_assert(!hv_schedule_wants_price(hv_schedule_after_failure(slow)));
}
END_TEST

START_TEST(a_matrix_must_be_cheaper_than_the_work_left_and_near_the_work_so_far)
{
    const hv_price cheap = {10, 5}, dear_at_first = {500, 5}, always_dear = {80, 80};
    const hv_schedule early = after_secant_steps(30, 1e4), late = after_secant_steps(300, 1e4);
    const hv_schedule nearly_done = after_secant_steps(300, 400);
    ck_assert(hv_schedule_wants_matrix(early, cheap, false));
    ck_assert(hv_schedule_wants_matrix(nearly_done, cheap, false));
    const hv_price dear = _i ? always_dear : dear_at_first;
    ck_assert(!hv_schedule_wants_matrix(early, dear, false));
    ck_assert(!hv_schedule_wants_matrix(nearly_done, dear, false));
    ck_assert(hv_schedule_wants_matrix(late, dear, false));
    const hv_price dear_to_repeat = {40, 40};
    ck_assert(!hv_schedule_wants_matrix(early, dear_to_repeat, false));
    ck_assert(hv_schedule_wants_matrix(early, dear_to_repeat, true));
}
END_TEST

START_TEST(a_search_that_may_fail_waits_until_as_much_work_is_done)
{
    const hv_price risky = {10, 5, .at_risk = 200};
    ck_assert(!hv_schedule_wants_matrix(after_secant_steps(30, 1e4), risky, false));
    ck_assert(hv_schedule_wants_matrix(after_secant_steps(300, 1e4), risky, false));
}
END_TEST

START_TEST(a_trial_has_short_solves_and_is_not_the_leader)
{
    const hv_schedule before = after_secant_steps(400, 1e4);
    const hv_schedule trial = hv_schedule_begin_trial(before);
    ck_assert_double_eq(hv_schedule_longest_solve(before), 0);
    ck_assert(hv_schedule_longest_solve(trial) > 1 && hv_schedule_longest_solve(trial) <= 40);
    ck_assert(trial.family == HV_NEWTON_STEPS && hv_schedule_leader(trial) == HV_SECANT_STEPS);
}
END_TEST

START_TEST(a_family_that_fails_loses_the_lead_and_gets_no_early_trial)
{
    race r = start_race(_i, 1e6, 1e6);
    while (r.now.work < 1000)
        take_step(&r);
    r.schedule = hv_schedule_after_failure(r.schedule);
    ck_assert(r.schedule.family == !_i && !r.schedule.on_trial);
    while (!hv_schedule_wants_trial(r.schedule) && r.now.log_norm > 0)
        take_step(&r);
    ck_assert(r.now.work >= 2000 && r.now.work <= 4000);
}
END_TEST

START_TEST(most_of_a_limit_is_kept_for_newton_steps)
{
    for (int limit = 0; limit <= 200; limit += 50)
        ck_assert_double_le(hv_schedule_secant_allowance(limit, false), 0);
    for (int limit = 201; limit < 1000000; limit *= 3) {
        const double allowance = hv_schedule_secant_allowance(limit, false);
        ck_assert(allowance > 0 && limit - allowance >= fmax(200, limit / 2.0));
    }
}
END_TEST

/* It gains 0.5 for each unit of work. */
static hv_recycling after_newton_step(hv_recycling recycling)
{
    return hv_recycling_after_step(recycling, true, 5, 10);
}

START_TEST(a_factor_is_reused_while_that_beats_the_step_that_made_it)
{
    hv_recycling recycling = after_newton_step((hv_recycling){0});
    for (int k = 0; k < 10; k++) {
        ck_assert(recycling.active);
        recycling = hv_recycling_after_step(recycling, true, 0.6, 1);
    }
    ck_assert(!hv_recycling_after_step(recycling, false, 0.6, 1).active);
    recycling = hv_recycling_after_step(recycling, true, 0.4, 1);
    ck_assert(!recycling.active);
    ck_assert(after_newton_step(recycling).active);
}
END_TEST

START_TEST(reuse_needs_a_factor_a_dear_step_and_progress)
{
    const hv_recycling idle = {0};
    ck_assert(!hv_recycling_after_step(idle, false, 5, 10).active);
    ck_assert(!hv_recycling_after_step(idle, true, 5, 1).active);
    const hv_recycling after_rise = hv_recycling_after_step(idle, true, -5, 10);
    ck_assert(after_rise.active && !hv_recycling_after_step(after_rise, true, 0.01, 1).active);
}
END_TEST

START_TEST(the_time_between_failed_reuses_doubles)
{
    hv_recycling recycling = {0};
    for (int interval = 1; interval <= 64; interval *= 2) {
        for (int k = 0; k < interval; k++) {
            ck_assert(!recycling.active);
            recycling = after_newton_step(recycling);
        }
        ck_assert(recycling.active);
        recycling = hv_recycling_after_step(recycling, true, 0, 1);
    }
}
END_TEST

START_TEST(a_price_in_gradients_follows_the_price_of_a_product)
{
    const hv_price products = {40, 5};
    const hv_price one = hv_price_in_gradients(products, 1, 100);
    const hv_price three = hv_price_in_gradients(products, 3, 100);
    ck_assert(one.next == 40 && three.next == 120);
    assert_near(three.usual - one.usual, 2 * 5, 1e-12);
    /* Each step also needs a gradient, and a factor whose price grows with n. */
    ck_assert_double_ge(hv_price_in_gradients(products, 1, 1).usual, 5 + 1);
    ck_assert_double_gt(hv_price_in_gradients(products, 1, 1e6).usual, one.usual);
}
END_TEST

START_TEST(a_failed_assembly_raises_the_price_of_the_next_trial)
{
    hv_policy policy = hv_policy_start();
    policy.price = (hv_price){40, 5};
    const hv_price before = hv_policy_price_of_trial(policy);
    ck_assert(before.next == 40 && before.usual == 5);
    const hv_price after = hv_policy_price_of_trial(hv_policy_after_failed_assembly(policy, 100));
    ck_assert(after.next >= 40 + 100 && after.usual == 5);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_search_that_may_fail_waits_until_as_much_work_is_done);
    tcase_add_test(tests, a_trial_has_short_solves_and_is_not_the_leader);
    tcase_add_loop_test(tests, a_short_solve_has_no_trial, 0, 2);
    tcase_add_loop_test(tests, a_long_solve_costs_little_more_than_the_faster_family, 0, 8);
    tcase_add_loop_test(tests, a_trial_is_judged_by_f_and_then_by_the_gradient, 0, 6);
    tcase_add_test(tests, a_price_is_wanted_only_once_secant_steps_have_proved_slow);
    tcase_add_loop_test(tests, a_matrix_must_be_cheaper_than_the_work_left_and_near_the_work_so_far,
                        0, 2);
    tcase_add_loop_test(tests, a_family_that_fails_loses_the_lead_and_gets_no_early_trial, 0, 2);
    tcase_add_test(tests, most_of_a_limit_is_kept_for_newton_steps);
    tcase_add_test(tests, a_factor_is_reused_while_that_beats_the_step_that_made_it);
    tcase_add_test(tests, reuse_needs_a_factor_a_dear_step_and_progress);
    tcase_add_test(tests, the_time_between_failed_reuses_doubles);
    tcase_add_test(tests, a_price_in_gradients_follows_the_price_of_a_product);
    tcase_add_test(tests, a_failed_assembly_raises_the_price_of_the_next_trial);
}
