/* Training on rows that are spread over ranks must give what one process gets from all of them. */
#include "lib/base/random.h"
#include "lib/vector.h"
#include "test/models/files.h"
#include "test/support/allocation.h"
#include "test/support/solving/solve.h"
#include "test/support/team.h"

#include <stdatomic.h>

enum { MOST_ROWS = 3000, LENGTH = 12 };

typedef struct {
    const char *loss;
    int classes, rows, columns;
} kind;

/* They get each kind of preconditioner. */
static const kind KINDS[] = {
    {"logistic", 2, 600, 24},     {"logistic", 3, 600, 24},  {"squared-hinge", 2, 600, 24},
    {"softmax", 3, 600, 24},      {"squared", 0, 600, 24},   {"logistic", 2, 3000, 6000},
    {"softmax", 3, 300, 1200000}, {"logistic", 2, 12, 24},   {"squared", 0, 120, 2400},
    {"softmax", 3, 120, 2400},    {"logistic", 3, 60, 2400},
};

/* The ranks' rows, in twelfths: the first has none, and the second only one class. */
static const int BOUNDS[TEAM_MAX + 1] = {0, 0, 2, 9, 12};

static struct {
    kind kind;
    int32_t column[MOST_ROWS * LENGTH];
    int64_t start[MOST_ROWS + 1];
    double value[MOST_ROWS * LENGTH], label[MOST_ROWS], weight[MOST_ROWS];
} set;

static void make_set(kind which)
{
    hv_random random = {3};
    set.kind = which;
    const int band = which.columns / LENGTH;
    for (int i = 0; i < which.rows; i++) {
        const int group = i * which.classes / which.rows;
        set.label[i] = which.classes > 0 ? 2 * group - 1 : 100 + 6.0 * i / which.rows;
        set.weight[i] = 1 + i % 3;
        set.start[i + 1] = set.start[i] + LENGTH;
        for (int k = 0; k < LENGTH; k++) {
            const double place = pow(hv_random_uniform(&random), 3);
            set.column[i * LENGTH + k] = k * band + (int)(place * band);
            set.value[i * LENGTH + k] =
                (k + 1) * hv_random_uniform(&random) + sin(k * set.label[i]) / 2;
        }
    }
}

static hv_data *borrow(int first, int end)
{
    hv_data *data = hv_data_borrow(end - first, end > first ? set.kind.columns : 0, set.start,
                                   set.column + set.start[first], set.value + set.start[first],
                                   set.label + first, NULL);
    if (data && hv_data_set_weights(data, set.weight + first, NULL) == HV_OK)
        return data;
    ck_abort_msg("cannot borrow the rows");
}

typedef enum { FIT, ROUGH_FIT, POLISHED_FIT, SEARCH } job;

typedef struct {
    hv_data *data;
    hv_trainer *trainer;
    hv_solver *solver;
    hv_model *model;
    const hv_validation *validation;
    hv_error error;
} run;

static void set_up(run *self, hv_data *data)
{
    *self = (run){data, hv_trainer_create(set.kind.loss, NULL), make_solver("auto gtol=3e-11")};
    assert_ok(hv_trainer_set_number(self->trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(self->trainer, "balanced", set.kind.classes > 0, NULL));
}

static hv_data *own_part(const teammate *self)
{
    return borrow(BOUNDS[self->rank] * set.kind.rows / 12,
                  BOUNDS[self->rank + 1] * set.kind.rows / 12);
}

static void work(run *self, job what)
{
    if (what == ROUGH_FIT || what == POLISHED_FIT)
        assert_ok(hv_trainer_set_number(self->trainer, "liblinear_tolerance", 0.01, NULL));
    if (what == POLISHED_FIT)
        assert_ok(hv_trainer_set_number(self->trainer, "weight_tolerance", 1e-7, NULL));
    if (what == SEARCH)
        self->validation =
            hv_search_c(self->trainer, self->solver, self->data, 3, NULL, NULL, &self->error);
    else
        self->model = hv_train(self->trainer, self->solver, self->data, &self->error);
}

static void tear_down(run *self)
{
    hv_model_free(self->model);
    hv_solver_free(self->solver);
    hv_trainer_free(self->trainer);
    hv_data_free(self->data);
}

typedef struct {
    job job;
    run alone;
} comparison;

static void compare_models(const teammate *self, const run *own, const comparison *with)
{
    const hv_model_info *ours = hv_model_describe(own->model);
    const hv_model_info *theirs = hv_model_describe(with->alone.model);
    ck_assert(ours->columns == theirs->columns && ours->classes == theirs->classes);
    assert_same_numbers(ours->classes, ours->label, theirs->label);
    double distance = 0;
    for (int64_t j = 0; j < ours->columns * ours->outputs; j++)
        distance += pow(ours->weight[j] - theirs->weight[j], 2);
    /* With a free intercept each is within gtol (1 + |a|) / l2 of the optimum, where a is a mean of
     * the rows, which are under 30 long. */
    if (with->job == FIT)
        assert_near(sqrt(distance), 0, 2e-9 * set.kind.rows);
    if (with->job == POLISHED_FIT)
        assert_near(sqrt(distance), 0, 2e-7 * hv_norm(ours->columns * ours->outputs, ours->weight));
    if (self->rank > 0)
        return;
    const hv_result *result = hv_solver_result(own->solver);
    const hv_result *expected = hv_solver_result(with->alone.solver);
    ck_assert_int_eq(result->outcome, HV_CONVERGED);
    assert_near(result->f, expected->f, with->job == FIT ? 1e-12 : 0.1 * expected->f);
    ck_assert_int_le(result->iterations, expected->iterations + 1);
    ck_assert_int_le(result->products, expected->products * 5 / 4 + 2);
}

static void compare_scores(const hv_validation *ours, const hv_validation *theirs)
{
    ck_assert(ours->c == theirs->c && ours->outcome == HV_CONVERGED);
    ck_assert_int_eq(ours->score->rows, set.kind.rows);
    ck_assert_int_eq(ours->score->correct, theirs->score->correct);
    if (set.kind.classes > 0) {
        assert_near(ours->score->log_loss, theirs->score->log_loss, 1e-6);
    } else {
        assert_near(ours->score->mean_squared_error, theirs->score->mean_squared_error, 1e-6);
        assert_near(ours->score->squared_correlation, theirs->score->squared_correlation, 1e-6);
    }
}

static void work_and_compare(teammate *self, void *context)
{
    const comparison *with = context;
    run own;
    set_up(&own, own_part(self));
    assert_ok(hv_data_spread(own.data, self->ranks, NULL));
    work(&own, with->job);
    ck_assert_msg(own.model || own.validation, "%s", own.error.message);
    if (own.model)
        compare_models(self, &own, with);
    else if (own.validation)
        compare_scores(own.validation, with->alone.validation);
    tear_down(&own);
}

static void compare(kind which, job what)
{
    make_set(which);
    comparison with = {what};
    set_up(&with.alone, borrow(0, which.rows));
    set_options(with.alone.solver, "threads=1");
    work(&with.alone, what);
    run_team(TEAM_MAX, work_and_compare, &with);
    tear_down(&with.alone);
}

START_TEST(every_rank_gets_the_model_of_one_process_in_as_few_products)
{
    compare(KINDS[_i], FIT);
}
END_TEST

START_TEST(the_tolerance_is_that_of_the_whole_set)
{
    compare(KINDS[_i], ROUGH_FIT);
}
END_TEST

START_TEST(a_rough_fit_is_polished_as_in_one_process)
{
    compare(KINDS[_i], POLISHED_FIT);
}
END_TEST

START_TEST(a_search_has_the_folds_and_scores_of_one_process)
{
    compare(_i ? (kind){"squared", 0, 60, 24} : (kind){"logistic", 2, 60, 24}, SEARCH);
}
END_TEST

static void stop_on_the_last(teammate *self, void *context)
{
    (void)context;
    run own;
    set_up(&own, own_part(self));
    assert_ok(hv_data_spread(own.data, self->ranks, NULL));
    if (self->rank == TEAM_MAX - 1)
        hv_solver_stop(own.solver);
    work(&own, SEARCH);
    ck_assert(!own.validation && own.error.status == HV_GIVE_UP);
    tear_down(&own);
}

START_TEST(a_stop_on_any_rank_ends_all)
{
    make_set(KINDS[0]);
    run_team(TEAM_MAX, stop_on_the_last, NULL);
}
END_TEST

static void agree_on_files(teammate *self, void *context)
{
    static const char *const text[] = {"-1 2:1\n1 7:1\n", "", "5 0:1 3:1\n"};
    (void)context;
    hv_data *data = hv_data_read_part(file_of(text[self->rank]).text, 0, 1, 1, NULL, NULL, NULL);
    ck_assert_int_eq(hv_data_spread(data, NULL, NULL), HV_ERROR_ARGUMENT);
    assert_ok(hv_data_spread(data, self->ranks, NULL));
    const hv_data_info *info = hv_data_describe(data);
    ck_assert(info->index_base == 0 && info->columns == 8);
    ck_assert(info->first_row == (self->rank > 0 ? 2 : 0) && info->total_rows == 3);
    ck_assert(info->total_nonzeros == 4 && (self->rank > 0 || info->column[1] == 7));
    ck_assert_int_eq(hv_data_set_columns(data, 0, 9, NULL), HV_ERROR_ARGUMENT);

    run own;
    set_up(&own, data);
    work(&own, FIT);
    assert_same_numbers(3, hv_model_describe(own.model)->label, (double[]){-1, 1, 5});
    assert_ok(hv_trainer_set_classes(own.trainer, 2, (double[]){1, -1}, NULL));
    ck_assert_ptr_null(hv_train(own.trainer, own.solver, data, &own.error));
    assert_says(own.error, "the label 5 is none of the classes");
    tear_down(&own);
}

START_TEST(ranks_agree_on_columns_labels_and_errors)
{
    run_team(3, agree_on_files, NULL);
}
END_TEST

START_TEST(appended_rows_keep_their_indices)
{
    static const char *const text[] = {"1 2:1 9:2\n2\n", "3 0:3 4:4\n"};
    hv_data *data = data_of(text[_i]), *more = data_of(text[1 - _i]);
    assert_ok(hv_data_append(data, more, NULL));
    const hv_data_info *info = hv_data_describe(data);
    ck_assert(info->total_rows == 3 && info->columns == 10 && info->index_base == 0);
    static const int32_t columns[2][4] = {{2, 9, 0, 4}, {0, 4, 2, 9}};
    for (int k = 0; k < 4; k++)
        ck_assert_int_eq(info->column[k], columns[_i != 0][k]);
    ck_assert_mem_eq(info->row_start, (_i ? (int64_t[]){0, 2, 4, 4} : (int64_t[]){0, 2, 2, 4}), 32);
    assert_same_numbers(3, info->label, _i ? (double[]){3, 1, 2} : (double[]){1, 2, 3});
    ck_assert_int_eq(hv_data_append(data, data, NULL), HV_ERROR_ARGUMENT);
    hv_data_free(more);
    hv_data_free(data);
}
END_TEST

typedef struct {
    int rank;
    long allowed;
    bool reached;
    atomic_int failures;
} shortage;

static void run_short(teammate *self, void *context)
{
    shortage *plan = context;
    run own;
    set_up(&own, own_part(self));
    set_options(own.solver, "max_iterations=1");
    if (self->rank != plan->rank)
        spare_this_thread();
    assert_ok(hv_data_spread(own.data, self->ranks, NULL)); /* waits for all */
    if (self->rank == plan->rank)
        refuse_allocation(plan->allowed);
    if (hv_cross_validate(own.trainer, own.solver, own.data, 2, &own.error))
        work(&own, FIT);
    if (self->rank == plan->rank)
        plan->reached = stop_refusing();
    ck_assert_msg(own.model || own.error.status == HV_ERROR_MEMORY, "%s", own.error.message);
    plan->failures += !own.model;
    tear_down(&own);
}

START_TEST(a_failed_allocation_on_one_rank_is_an_error_on_all)
{
    make_set((kind){"logistic", 2, 24, 24});
    int failed = 0;
    for (shortage plan = {2 * _i, .reached = true}; plan.reached; plan.allowed++) {
        plan.failures = 0;
        run_team(TEAM_MAX, run_short, &plan);
        ck_assert_int_eq(plan.failures % TEAM_MAX, 0);
        failed += plan.failures > 0;
    }
    ck_assert_int_gt(failed, 50);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_rank_gets_the_model_of_one_process_in_as_few_products, 0,
                        COUNT(KINDS));
    tcase_add_loop_test(tests, the_tolerance_is_that_of_the_whole_set, 0, 2);
    tcase_add_loop_test(tests, a_rough_fit_is_polished_as_in_one_process, 0, 2);
    tcase_add_loop_test(tests, a_search_has_the_folds_and_scores_of_one_process, 0, 2);
    tcase_add_test(tests, a_stop_on_any_rank_ends_all);
    tcase_add_test(tests, ranks_agree_on_columns_labels_and_errors);
    tcase_add_loop_test(tests, appended_rows_keep_their_indices, 0, 2);
    tcase_add_loop_test(tests, a_failed_allocation_on_one_rank_is_an_error_on_all, 0, 2);
}
