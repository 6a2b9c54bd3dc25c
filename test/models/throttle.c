/* When threads give way to other jobs, and that a fit does not notice. */
#include "lib/base/random.h"
#include "lib/base/threads.h"
#include "solvers/solver.h"
#include "test/models/files.h"
#include "test/support/solving/solve.h"

/* A machine, as a process with so many threads finds it. */
typedef struct {
    int cores;
    double share, preemptions_per_second;
    double parallel_pass, serial_pass; /* in seconds */
} machine;

/* The share of ten seconds that is spent on one thread. */
static double serial_share(hv_throttle *throttle, hv_usage *now, machine on)
{
    double serial = 0;
    throttle->cores = on.cores;
    for (const double end = now->seconds + 10; now->seconds < end;) {
        const double pass = throttle->serial ? on.serial_pass : on.parallel_pass;
        serial += throttle->serial ? pass : 0;
        now->seconds += pass;
        now->cpu_seconds += pass * on.share * (throttle->serial ? 1 : on.cores);
        now->preemptions = (int64_t)(now->seconds * on.preemptions_per_second);
        hv_throttle_decide(throttle, *now);
    }
    return serial / 10;
}

static const machine IDLE = {2, 1, 5, 0.001, 0.002}, CROWDED = {2, 0.5, 250, 0.02, 0.004};

START_TEST(threads_are_kept_where_they_pay)
{
    const machine machines[] = {
        IDLE,
        {8, 0.2, 5, 0.01, 0.012},     /* idle, with little for the threads to do */
        {64, 0.97, 500, 0.001, 0.03}, /* a few other jobs */
        {16, 0.7, 2000, 0.01, 0.05},  /* many, and yet the threads are far faster */
    };
    ck_assert_double_le(serial_share(&(hv_throttle){0}, &(hv_usage){0}, machines[_i]),
                        _i < 3 ? 0 : 0.05);
}
END_TEST

START_TEST(threads_give_way_and_come_back)
{
    hv_throttle throttle = {0};
    hv_usage now = {0};
    ck_assert_double_gt(serial_share(&throttle, &now, CROWDED), 0.95);
    ck_assert_double_lt(serial_share(&throttle, &now, IDLE), 0.15);
    ck_assert(serial_share(&throttle, &now, IDLE) == 0);
}
END_TEST

enum { ROWS = 6000, LENGTH = 30, MOST_COLUMNS = 30000, CLASSES = 3 };

typedef struct {
    hv_throttle *throttle;
    bool crowded;
    int levels, calls;
} host;

/* It also stands in for other jobs, by keeping the throttle serial or parallel. */
static hv_status poll_host(void *user)
{
    host *self = user;
    ck_assert_int_eq(omp_get_max_active_levels(), self->levels);
    self->throttle->serial = self->crowded;
    self->throttle->until = INFINITY;
    self->calls++;
    return HV_OK;
}

static hv_status watch(void *user, const hv_iteration *iteration)
{
    (void)iteration;
    return poll_host(user);
}

static hv_model *fit(const hv_data *data, const char *loss, bool crowded)
{
    hv_trainer *trainer = hv_trainer_create(loss, NULL);
    hv_solver *solver = make_solver("auto threads=2 max_iterations=3");
    host self = {hv_solver_throttle(solver), crowded, omp_get_max_active_levels()};
    hv_solver_set_poll(solver, poll_host, &self);
    hv_solver_set_callback(solver, watch, &self);
    hv_model *model = hv_train(trainer, solver, data, NULL);
    ck_assert(model && self.calls > 3 && omp_get_max_active_levels() == self.levels);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    return model;
}

START_TEST(a_throttled_fit_has_the_same_bits_and_leaves_openmp_alone)
{
    static int64_t start[ROWS + 1];
    static int32_t column[ROWS * LENGTH];
    static double value[ROWS * LENGTH], label[ROWS];
    const int band = (_i % 2 ? MOST_COLUMNS : 3 * LENGTH) / LENGTH;
    const char *loss = (const char *[]){"logistic", "squared-hinge", "softmax"}[_i / 2];
    hv_random random = {1};
    for (int e = 0; e < ROWS * LENGTH; e++) {
        column[e] = e % LENGTH * band + (int32_t)(band * hv_random_uniform(&random));
        value[e] = hv_random_uniform(&random);
    }
    for (int i = 0; i < ROWS; i++) {
        start[i + 1] = start[i] + LENGTH;
        label[i] = i % (_i < 2 ? 2 : CLASSES);
    }
    ck_assert(!unsetenv("OMP_WAIT_POLICY") && !unsetenv("GOMP_SPINCOUNT") &&
              !unsetenv("KMP_BLOCKTIME"));
    hv_data *data = hv_data_borrow(ROWS, (int64_t)band * LENGTH, start, column, value, label, NULL);
    hv_model *alone = fit(data, loss, false), *crowded = fit(data, loss, true);
    const hv_model_info *info = hv_model_describe(alone);
    assert_same_numbers(info->columns * info->outputs, hv_model_describe(crowded)->weight,
                        info->weight);
    hv_model_free(alone);
    hv_model_free(crowded);
    hv_data_free(data);
}
END_TEST

START_TEST(a_wait_policy_of_the_user_is_left_in_force)
{
    const int threads = hv_use_threads(2);
    hv_throttle throttle = {0};
    ck_assert(!setenv("OMP_WAIT_POLICY", "active", 1));
    hv_throttle_begin(&throttle, true);
    ck_assert_int_eq(throttle.levels, 0);
    hv_throttle_end(&throttle);
    ck_assert(!unsetenv("OMP_WAIT_POLICY"));
    hv_use_threads(threads);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, threads_are_kept_where_they_pay, 0, 4);
    tcase_add_test(tests, threads_give_way_and_come_back);
    tcase_add_loop_test(tests, a_throttled_fit_has_the_same_bits_and_leaves_openmp_alone, 0, 6);
    tcase_add_test(tests, a_wait_policy_of_the_user_is_left_in_force);
}
