/* Regression on many targets, against the normal equations. */
#include "lib/base/random.h"
#include "lib/vector.h"
#include "test/models/files.h"
#include "test/support/allocation.h"
#include "test/support/solving/solve.h"
#include "test/support/team.h"

enum { ROWS = 60, COLUMNS = 5, TARGETS = 6, SIZE = (COLUMNS + 1) * TARGETS };

static const double UNIT[TARGETS] = {1, 1e-40, 1e30, 3, 0, 1e-7};
static const double OWN_L2[TARGETS] = {0.1, 0.01, 0.1, 2, 0.1, 0.1};
static const double L2 = 0.3, BIAS = 2;

static struct {
    int64_t start[ROWS + 1];
    int32_t column[ROWS * COLUMNS];
    double value[ROWS * COLUMNS], weight[ROWS], target[ROWS * TARGETS];
} set;

static void make_set(void)
{
    hv_random random = {11};
    hv_random_normal(&random, COUNT(set.value), set.value);
    hv_random_normal(&random, COUNT(set.target), set.target);
    for (int e = 0; e < ROWS * COLUMNS; e++)
        set.column[e] = e % COLUMNS;
    for (int i = 0; i < ROWS; i++) {
        set.start[i + 1] = set.start[i] + COLUMNS;
        set.weight[i] = i % 4;
        for (int k = 0; k < TARGETS; k++)
            set.target[i * TARGETS + k] =
                UNIT[k] * (set.target[i * TARGETS + k] + set.value[i * COLUMNS + k % COLUMNS] + 5);
    }
}

/* Gives f, and the gradient for target k in g. */
static double objective(const double *w, int k, double l2, double *g)
{
    double f = 0;
    for (int j = 0; j <= COLUMNS; j++) {
        g[j] = j < COLUMNS ? l2 * w[j * TARGETS + k] : 0;
        f += g[j] * w[j * TARGETS + k] / 2;
    }
    for (int i = 0; i < ROWS; i++) {
        double residual = BIAS * w[COLUMNS * TARGETS + k] - set.target[i * TARGETS + k];
        for (int j = 0; j < COLUMNS; j++)
            residual += set.value[i * COLUMNS + j] * w[j * TARGETS + k];
        f += set.weight[i] * residual * residual / 2 / ROWS;
        for (int j = 0; j <= COLUMNS; j++)
            g[j] +=
                set.weight[i] * residual * (j < COLUMNS ? set.value[i * COLUMNS + j] : BIAS) / ROWS;
    }
    return f;
}

typedef struct {
    hv_data *data;
    hv_trainer *trainer;
    hv_solver *solver;
    double weight[SIZE];
    hv_error error;
} run;

static run begin(int first, int end, const char *options)
{
    run self = {hv_data_borrow(end - first, COLUMNS, set.start, set.column,
                               set.value + set.start[first], NULL, NULL),
                hv_trainer_create("squared", NULL), make_solver(options)};
    assert_ok(hv_data_set_weights(self.data, set.weight + first, NULL));
    assert_ok(hv_trainer_set_number(self.trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(self.trainer, "bias", BIAS, NULL));
    assert_ok(hv_trainer_set_number(self.trainer, "l2", L2, NULL));
    assert_ok(hv_trainer_set_number(self.trainer, "liblinear_tolerance", 1e-11, NULL));
    return self;
}

static hv_status fit(run *self, const double *target, const double *l2, const double *start)
{
    return hv_train_targets(self->trainer, self->solver, self->data, TARGETS, target, l2, start,
                            self->weight, &self->error);
}

static void end(run *self)
{
    hv_solver_free(self->solver);
    hv_trainer_free(self->trainer);
    hv_data_free(self->data);
}

static void assert_minimum(const double *weight, const double *l2)
{
    for (int k = 0; k < TARGETS; k++) {
        double g[COLUMNS + 1];
        objective(weight, k, l2 ? l2[k] : L2, g);
        assert_near(hv_norm(COLUMNS + 1, g), 0, 1e-10 * UNIT[k]);
    }
}

START_TEST(each_target_is_solved_in_its_own_units)
{
    make_set();
    const double *l2 = _i ? OWN_L2 : NULL;
    run cold = begin(0, ROWS, "auto gtol=0"), warm = begin(0, ROWS, "auto gtol=0");
    assert_ok(fit(&cold, set.target, l2, NULL));
    ck_assert_int_eq(hv_solver_result(cold.solver)->outcome, HV_CONVERGED);
    assert_minimum(cold.weight, l2);
    assert_ok(fit(&warm, set.target, l2, cold.weight));
    ck_assert_int_eq(hv_solver_result(warm.solver)->iterations, 0);
    assert_minimum(warm.weight, l2);
    end(&cold);
    end(&warm);
}
END_TEST

START_TEST(the_result_is_of_the_targets_as_given)
{
    make_set();
    run self = begin(0, ROWS, "auto max_iterations=1 max_inner=1 precondition=off");
    assert_ok(fit(&self, set.target, OWN_L2, NULL));
    const hv_result *result = hv_solver_result(self.solver);
    double f = 0, norm = 0;
    for (int k = 0; k < TARGETS; k++) {
        double g[COLUMNS + 1];
        f += objective(self.weight, k, OWN_L2[k], g);
        norm = hypot(norm, hv_norm(COLUMNS + 1, g));
        for (int j = 0; j <= COLUMNS; j++)
            assert_near(result->gradient[j * TARGETS + k], g[j], 1e-13 * UNIT[k]);
    }
    ck_assert_int_eq(result->outcome, HV_ITERATION_LIMIT);
    assert_near(result->f, f, 1e-13 * f);
    assert_near(result->gradient_norm, norm, 1e-12 * norm);
    end(&self);
}
END_TEST

static void fit_part(teammate *self, void *context)
{
    (void)context;
    static const int BOUNDS[] = {0, 0, 17, ROWS};
    const int first = BOUNDS[self->rank];
    run own = begin(first, BOUNDS[self->rank + 1], "auto gtol=0");
    assert_ok(hv_data_spread(own.data, self->ranks, NULL));
    assert_ok(fit(&own, set.target + (ptrdiff_t)first * TARGETS, OWN_L2, NULL));
    assert_minimum(own.weight, OWN_L2);
    end(&own);
}

START_TEST(every_rank_gets_the_minimum)
{
    make_set();
    run_team(3, fit_part, NULL);
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    make_set();
    run self = begin(0, ROWS, "auto");
    ck_assert_int_eq(fit(&self, NULL, NULL, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(fit(&self, set.target, (double[TARGETS]){1, -1}, NULL), HV_ERROR_ARGUMENT);
    assert_says(self.error, "l2 of target 1");
    ck_assert_int_eq(fit(&self, set.target, NULL, (double[SIZE]){NAN}), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(fit(&self, set.target, NULL, self.weight), HV_ERROR_ARGUMENT);
    set.target[7] = INFINITY;
    ck_assert_int_eq(fit(&self, set.target, NULL, NULL), HV_ERROR_INPUT);
    hv_trainer_free(self.trainer);
    self.trainer = hv_trainer_create("logistic", NULL);
    ck_assert_int_eq(fit(&self, set.target, NULL, NULL), HV_ERROR_ARGUMENT);
    assert_says(self.error, "takes no targets");
    end(&self);
}
END_TEST

START_TEST(each_allocation_may_fail_and_the_error_tells_the_need)
{
    make_set();
    run self = begin(0, ROWS, "auto gtol=0");
    int failures = 0;
    for (long allowed = 0;; allowed++) {
        refuse_allocation(allowed);
        const hv_status status = fit(&self, set.target, OWN_L2, NULL);
        if (!stop_refusing())
            break;
        ck_assert(status == HV_OK || status == HV_ERROR_MEMORY);
        failures += status != HV_OK;
        if (status != HV_OK)
            assert_says(self.error, " 1 MB");
    }
    ck_assert_int_gt(failures, 30);
    assert_minimum(self.weight, OWN_L2);
    end(&self);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_target_is_solved_in_its_own_units, 0, 2);
    tcase_add_test(tests, the_result_is_of_the_targets_as_given);
    tcase_add_test(tests, every_rank_gets_the_minimum);
    tcase_add_test(tests, bad_arguments_are_refused);
    tcase_add_test(tests, each_allocation_may_fail_and_the_error_tells_the_need);
}
