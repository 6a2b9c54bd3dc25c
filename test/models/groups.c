/* Classes that are solved a few at a time must look like one fit. */
#include "lib/base/random.h"
#include "lib/vector.h"
#include "models/train/grouping.h"
#include "test/models/files.h"
#include "test/support/solving/solve.h"
#include "test/support/team.h"

enum { ROWS = 220, CLASSES = 11, MOST_COLUMNS = 99000, SIZE = (MOST_COLUMNS + 1) * CLASSES };

/* The first is solved in groups of 8 and 3, and the second one class at a time. */
static const int COLUMNS[] = {77000, MOST_COLUMNS};
static const double L2 = 0.01, CLASS_WEIGHT[CLASSES] = {1, 3, 1, 1, 1, 1, 1, 1, 1, 0.5, 1};

/* Every column is in two rows. */
static struct {
    int columns;
    int64_t start[ROWS + 1];
    int32_t column[2 * MOST_COLUMNS];
    double value[2 * MOST_COLUMNS], label[ROWS];
} set;

static void make_set(int columns)
{
    hv_random random = {7};
    set.columns = columns;
    int64_t entry = 0;
    for (int i = 0; i < ROWS; i++) {
        set.label[i] = i % CLASSES;
        for (int j = i % (ROWS / 2); j < columns; j += ROWS / 2, entry++) {
            set.column[entry] = j;
            set.value[entry] = (hv_random_uniform(&random) - 0.4) / 4;
        }
        set.start[i + 1] = entry;
    }
}

static hv_data *borrow(int first, int end)
{
    return hv_data_borrow(end - first, set.columns, set.start, set.column + set.start[first],
                          set.value + set.start[first], set.label + first, NULL);
}

static hv_trainer *make_trainer(void)
{
    hv_trainer *trainer = hv_trainer_create("logistic", NULL);
    assert_ok(hv_trainer_set_number(trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(trainer, "group_classes", 1, NULL));
    assert_ok(hv_trainer_set_number(trainer, "l2", L2, NULL));
    for (int k = 0; k < CLASSES; k++)
        assert_ok(hv_trainer_set_class_weight(trainer, k, CLASS_WEIGHT[k], NULL));
    return trainer;
}

/* The objective of make_trainer, from its definition. */
static double objective(const double *w, double *g)
{
    const int weights = set.columns * CLASSES;
    double f = L2 * hv_dot(weights, w, w) / 2;
    hv_scale(weights, L2, w, g);
    hv_zero(CLASSES, g + weights);
    for (int i = 0; i < ROWS; i++)
        for (int k = 0; k < CLASSES; k++) {
            const double y = k == set.label[i] ? 1 : -1;
            const double factor = (y > 0 ? CLASS_WEIGHT[k] : 1) / ROWS;
            double z = w[weights + k];
            for (int64_t e = set.start[i]; e < set.start[i + 1]; e++)
                z += set.value[e] * w[set.column[e] * CLASSES + k];
            f += factor * log1p(exp(-y * z));
            const double slope = -factor * y / (1 + exp(y * z));
            for (int64_t e = set.start[i]; e < set.start[i + 1]; e++)
                g[set.column[e] * CLASSES + k] += slope * set.value[e];
            g[weights + k] += slope;
        }
    return f;
}

/* Gives the gradient. */
static const double *assert_true_of(const double *w, double f, double gradient_norm)
{
    static double g[SIZE];
    assert_near(f, objective(w, g), 1e-11);
    assert_near(gradient_norm, hv_norm((set.columns + 1L) * CLASSES, g), 1e-12);
    return g;
}

typedef struct {
    int64_t stop_at;
    hv_iteration last;
} watcher;

static hv_status watch(void *user, const hv_iteration *now)
{
    watcher *self = user;
    ck_assert_int_eq(now->iteration, self->last.iteration + 1);
    ck_assert(now->f <= self->last.f && now->products >= self->last.products &&
              now->g_evals >= self->last.g_evals && now->seconds >= self->last.seconds);
    assert_true_of(now->x, now->f, now->gradient_norm);
    self->last = *now;
    return now->iteration == self->stop_at ? HV_GIVE_UP : HV_OK;
}

/* Checks what holds for every outcome. */
static hv_result fit(const char *options, watcher *watching, const hv_model *start, hv_model **kept)
{
    hv_data *data = borrow(0, ROWS);
    hv_trainer *trainer = make_trainer();
    hv_solver *solver = make_solver(options);
    hv_trainer_set_start(trainer, start);
    if (watching) {
        watching->last = (hv_iteration){.iteration = -1, .f = INFINITY};
        hv_solver_set_callback(solver, watch, watching);
    }
    hv_model *model = hv_train(trainer, solver, data, NULL);
    ck_assert_ptr_nonnull(model);
    const hv_result result = *hv_solver_result(solver);
    const double *g =
        assert_true_of(hv_model_describe(model)->weight, result.f, result.gradient_norm);
    double square = 0;
    for (int j = 0; j < (set.columns + 1) * CLASSES; j++)
        square += (result.gradient[j] - g[j]) * (result.gradient[j] - g[j]);
    assert_near(sqrt(square), 0, 1e-12);
    ck_assert_str_eq(result.test, result.outcome == HV_CONVERGED ? "gtol" : "none");
    ck_assert_int_eq(result.iterations, result.krylov_steps + result.factor_steps +
                                            result.curvature_steps + result.gradient_steps);
    if (watching)
        ck_assert(watching->last.iteration == result.iterations && watching->last.f == result.f);
    if (kept)
        *kept = model;
    else
        hv_model_free(model);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
    return result;
}

START_TEST(the_sets_have_the_groups_that_these_tests_are_about)
{
    make_set(COLUMNS[_i]);
    hv_error error;
    hv_data *data = borrow(0, ROWS);
    hv_trainer *trainer = make_trainer();
    hv_training *training = hv_training_describe(trainer, data, NULL, &error);
    assert_ok(hv_form_groups(training, false, &error));
    ck_assert_int_eq(training->group_count, _i == 0 ? 2 : CLASSES);
    hv_training_free(training);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

/* The callback's x and the result's gradient are then those of hv_training_problem. */
START_TEST(classes_stay_together_unless_groups_are_asked_for)
{
    make_set(MOST_COLUMNS);
    hv_error error;
    hv_data *data = borrow(0, ROWS);
    hv_trainer *trainer = hv_trainer_create("logistic", NULL);
    hv_training *training = hv_training_describe(trainer, data, NULL, &error);
    assert_ok(hv_form_groups(training, false, &error));
    ck_assert_int_eq(training->group_count, 1);
    hv_training_free(training);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

START_TEST(the_whole_meets_the_tolerance_and_a_callback_changes_nothing)
{
    make_set(COLUMNS[_i]);
    hv_model *model = NULL;
    const hv_result quiet = fit("auto gtol=1e-7", NULL, NULL, &model);
    ck_assert(quiet.outcome == HV_CONVERGED && quiet.gradient_norm <= 1e-7);
    const hv_result watched = fit("auto gtol=1e-7", &(watcher){-1}, NULL, NULL);
    ck_assert(watched.f == quiet.f && watched.products == quiet.products);
    const hv_result warm = fit("auto gtol=1e-7", &(watcher){-1}, model, NULL);
    ck_assert(warm.outcome == HV_CONVERGED && warm.iterations == 0 && warm.products == 0);
    hv_model_free(model);
}
END_TEST

START_TEST(a_limit_on_steps_or_products_holds_for_each_class)
{
    make_set(COLUMNS[_i]);
    hv_model *model = NULL;
    const hv_result steps = fit("auto max_iterations=2", NULL, NULL, &model);
    ck_assert(steps.outcome == HV_ITERATION_LIMIT && steps.iterations == 2);
    for (int k = 0; k < CLASSES; k++)
        ck_assert_double_lt(hv_model_describe(model)->bias_weight[k], 0);
    hv_model_free(model);
    const hv_result products = fit("auto max_products=2", NULL, NULL, NULL);
    ck_assert(products.outcome == HV_EVALUATION_LIMIT && products.products == 2);
}
END_TEST

START_TEST(an_early_end_leaves_a_true_result)
{
    make_set(COLUMNS[_i]);
    for (int stop_at = 0; stop_at <= 2; stop_at += 2) {
        const hv_result stopped = fit("auto", &(watcher){stop_at}, NULL, NULL);
        ck_assert(stopped.outcome == HV_STOPPED && stopped.iterations == stop_at);
    }
    const hv_result late = fit("auto max_seconds=0", NULL, NULL, NULL);
    ck_assert(late.outcome == HV_TIME_LIMIT && late.iterations == 0);
    const hv_result low = fit("auto f_lower=5", NULL, NULL, NULL);
    ck_assert(low.outcome == HV_UNBOUNDED && low.f < 5 && low.f > 3);
}
END_TEST

static void fit_part(teammate *self, void *context)
{
    (void)context;
    hv_data *data = borrow((int)self->rank * ROWS / 2, (int)(self->rank + 1) * ROWS / 2);
    hv_trainer *trainer = make_trainer();
    hv_solver *solver = make_solver("auto gtol=1e-7 threads=1");
    watcher watching = {-1, {.iteration = -1, .f = INFINITY}};
    if (self->rank == 0)
        hv_solver_set_callback(solver, watch, &watching);
    assert_ok(hv_data_spread(data, self->ranks, NULL));
    hv_model *model = hv_train(trainer, solver, data, NULL);
    double *g = calloc(SIZE, sizeof *g);
    ck_assert(model && g);
    objective(hv_model_describe(model)->weight, g);
    ck_assert_double_le(hv_norm(SIZE, g), 1e-7);
    free(g);
    hv_model_free(model);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
}

START_TEST(every_rank_gets_the_minimum)
{
    make_set(COLUMNS[0]);
    run_team(2, fit_part, NULL);
}
END_TEST

/* A search from the last C has one candidate, and keeps each group's point for each fold. */
START_TEST(a_search_and_a_cross_validation_agree)
{
    make_set(COLUMNS[0]);
    hv_data *data = borrow(0, ROWS);
    hv_trainer *trainer = make_trainer();
    hv_solver *solver = make_solver("auto gtol=1e-4");
    assert_ok(hv_trainer_set_number(trainer, "c", 0x1p10, NULL));
    const hv_validation *plain = hv_cross_validate(trainer, solver, data, 2, NULL);
    ck_assert(plain && plain->outcome == HV_CONVERGED && plain->gradient_norm <= 1e-4);
    const double log_loss = plain->score->log_loss;
    assert_near(hv_search_c(trainer, solver, data, 2, NULL, NULL, NULL)->score->log_loss, log_loss,
                1e-9);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

void add_tests(TCase *tests)
{
    const int sets = COUNT(COLUMNS);
    tcase_add_loop_test(tests, the_sets_have_the_groups_that_these_tests_are_about, 0, sets);
    tcase_add_loop_test(tests, the_whole_meets_the_tolerance_and_a_callback_changes_nothing, 0,
                        sets);
    tcase_add_loop_test(tests, a_limit_on_steps_or_products_holds_for_each_class, 0, sets);
    tcase_add_loop_test(tests, an_early_end_leaves_a_true_result, 0, sets);
    tcase_add_test(tests, classes_stay_together_unless_groups_are_asked_for);
    tcase_add_test(tests, every_rank_gets_the_minimum);
    tcase_add_test(tests, a_search_and_a_cross_validation_agree);
}
