#include "lib/base/random.h"
#include "test/models/files.h"
#include "test/support/solving/solve.h"

#include <glob.h>

enum { ROWS = 40, COLUMNS = 4, MOST_WEIGHTS = 3 * (COLUMNS + 1) };

/* Dense rows that the test holds. */
typedef struct {
    int64_t start[ROWS + 1];
    int32_t column[ROWS * COLUMNS];
    double value[ROWS * COLUMNS], label[ROWS], weight[ROWS];
} sample;

static const struct {
    const char *loss;
    int classes;
} KINDS[] = {{"logistic", 2}, {"logistic", 3}, {"squared-hinge", 2}, {"squared-hinge", 3},
             {"softmax", 2},  {"softmax", 3},  {"squared", 0}};

/* The labels come in the order 0, 1, 2, with more of 0. */
static sample make_sample(int classes)
{
    sample set = {0};
    hv_random random = {5};
    hv_random_normal(&random, COUNT(set.value), set.value);
    for (int k = 0; k < COUNT(set.column); k++)
        set.column[k] = k % COLUMNS;
    for (int i = 0; i < ROWS; i++) {
        set.start[i + 1] = set.start[i] + COLUMNS;
        set.label[i] = classes > 0 ? i % (classes + 1) % classes : 3 * hv_random_uniform(&random);
        set.value[set.start[i]] += set.label[i];
        set.weight[i] = i % 5;
    }
    return set;
}

static hv_data *borrow(const sample *set, int first, int rows)
{
    const int64_t offset = set->start[first];
    return hv_data_borrow(rows, COLUMNS, set->start, set->column + offset, set->value + offset,
                          set->label + first, NULL);
}

static hv_trainer *make_trainer(int kind)
{
    hv_trainer *trainer = hv_trainer_create(KINDS[kind].loss, NULL);
    assert_ok(hv_trainer_set_number(trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(trainer, "c", 0.5, NULL));
    return trainer;
}

static hv_model *fit(const hv_trainer *trainer, const hv_data *data, hv_result *result)
{
    hv_solver *solver = make_solver("auto gtol=1e-10");
    hv_error error = {HV_OK};
    hv_model *model = hv_train(trainer, solver, data, &error);
    ck_assert_msg(model, "%s", error.message);
    *result = *hv_solver_result(solver);
    ck_assert_int_eq(result->outcome, HV_CONVERGED);
    hv_solver_free(solver);
    return model;
}

/* The objective of make_trainer, from its definition. */
static double objective(int kind, const sample *set, const double *class_weight, int outputs,
                        const double *w)
{
    const char *loss = KINDS[kind].loss;
    double sum = 0;
    for (int j = 0; j < COLUMNS * outputs; j++)
        sum += w[j] * w[j];
    for (int i = 0; i < ROWS; i++) {
        const int own = KINDS[kind].classes > 0 ? (int)set->label[i] : 0;
        double row = 0, partition = 0, own_output = 0;
        for (int k = 0; k < outputs; k++) {
            double z = w[COLUMNS * outputs + k];
            for (int j = 0; j < COLUMNS; j++)
                z += set->value[i * COLUMNS + j] * w[j * outputs + k];
            const double margin = k == own ? z : -z;
            row +=
                (k == own || outputs == 1 ? class_weight[own] : 1) *
                (strcmp(loss, "logistic") == 0 ? log1p(exp(-margin)) : pow(fmax(1 - margin, 0), 2));
            partition += exp(z);
            own_output += k == own ? z : 0;
        }
        if (strcmp(loss, "softmax") == 0)
            row = class_weight[own] * (log(partition) - own_output);
        if (strcmp(loss, "squared") == 0)
            row = pow(own_output - set->label[i], 2) / 2;
        sum += set->weight[i] * row;
    }
    return sum / ROWS;
}

START_TEST(a_weighted_fit_is_the_minimum_of_the_stated_objective)
{
    const int classes = KINDS[_i].classes;
    const sample set = make_sample(classes);
    hv_data *data = borrow(&set, 0, ROWS);
    assert_ok(hv_data_set_weights(data, set.weight, NULL));
    hv_trainer *trainer = make_trainer(_i);
    double class_weight[3] = {1, 3, 1};
    if (classes > 0) {
        assert_ok(hv_trainer_set_number(trainer, "balanced", 1, NULL));
        assert_ok(hv_trainer_set_class_weight(trainer, 1, 7, NULL));
        assert_ok(hv_trainer_set_class_weight(trainer, 1, 3, NULL));
        double mass[3] = {0};
        for (int i = 0; i < ROWS; i++)
            mass[(int)set.label[i]] += set.weight[i];
        for (int k = 0; k < classes; k++)
            class_weight[k] *= (mass[0] + mass[1] + mass[2]) / classes / mass[k];
    }
    hv_result result;
    hv_model *model = fit(trainer, data, &result);
    const int outputs = (int)hv_model_describe(model)->outputs;
    double w[MOST_WEIGHTS] = {0};
    memcpy(w, hv_model_describe(model)->weight, sizeof(double) * (COLUMNS + 1) * (size_t)outputs);
    assert_near(objective(_i, &set, class_weight, outputs, w), result.f, 1e-13);
    for (int j = 0; j < (COLUMNS + 1) * outputs; j++) {
        w[j] += 1e-5;
        const double above = objective(_i, &set, class_weight, outputs, w);
        w[j] -= 2e-5;
        assert_near((above - objective(_i, &set, class_weight, outputs, w)) / 2e-5, 0, 1e-8);
        w[j] += 1e-5;
    }
    hv_model_free(model);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

START_TEST(a_warm_start_at_the_optimum_takes_no_step_in_any_order_of_classes)
{
    const int classes = KINDS[_i].classes;
    const sample set = make_sample(classes);
    hv_data *data = borrow(&set, 0, ROWS);
    hv_trainer *trainer = make_trainer(_i);
    hv_result cold, warm;
    hv_model *first = fit(trainer, data, &cold);
    if (classes > 0)
        assert_ok(hv_trainer_set_classes(trainer, classes, (double[]){1, 2 % classes, 0}, NULL));
    hv_trainer_set_start(trainer, first);
    hv_model *second = fit(trainer, data, &warm);
    ck_assert(cold.iterations > 0 && warm.iterations == 0);
    assert_near(warm.f, cold.f, 1e-14);
    hv_model_free(first);
    hv_model_free(second);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

START_TEST(a_warm_start_follows_the_indices_and_the_bias)
{
    hv_model *start =
        hv_model_create(NULL, 2, (double[]){-1, 1}, 3, 0, 4, (double[]){9, 2, 3, 5}, NULL);
    hv_data *data = data_of("1 1:1 2:1 3:1\n-1 1:1 2:2 3:3\n");
    hv_trainer *trainer = make_trainer(0);
    hv_trainer_set_start(trainer, start);
    hv_training *training = hv_training_create(trainer, data, 1, NULL);
    hv_model *model =
        hv_training_model(training, hv_problem_start(hv_training_problem(training)), NULL);
    double output[2];
    assert_ok(hv_predict(model, data, NULL, output, NULL, NULL));
    assert_near(output[0], -(2 + 3 + 20), 1e-13);
    assert_near(output[1], -(2 + 6 + 20), 1e-13);
    hv_model_free(model);
    hv_training_free(training);
    hv_trainer_free(trainer);
    hv_data_free(data);
    hv_model_free(start);
}
END_TEST

START_TEST(kept_columns_make_the_weights_the_variables)
{
    const int classes = KINDS[_i].classes;
    const sample set = make_sample(classes);
    double w[MOST_WEIGHTS];
    hv_random_normal(&(hv_random){6}, COUNT(w), w);
    hv_trainer *trainer = make_trainer(_i);
    assert_ok(hv_trainer_set_number(trainer, "keep_columns", 1, NULL));
    hv_data *data = borrow(&set, 0, ROWS);
    assert_ok(hv_data_set_weights(data, set.weight, NULL));
    hv_training *training = hv_training_create(trainer, data, 1, NULL);
    const int outputs = (int)hv_problem_size(hv_training_problem(training)) / (COLUMNS + 1);
    double f;
    assert_ok(hv_problem_evaluate(hv_training_problem(training), w, &f, NULL));
    assert_near(f, objective(_i, &set, (double[]){1, 1, 1}, outputs, w), 1e-12);
    hv_training_free(training);
    hv_data_free(data);
    hv_trainer_free(trainer);
}
END_TEST

START_TEST(leaving_one_out_agrees_with_fits_on_the_other_rows)
{
    const int classes = KINDS[_i].classes;
    const sample set = make_sample(classes);
    hv_trainer *trainer = make_trainer(_i);
    assert_ok(hv_trainer_set_number(trainer, "balanced", classes > 0, NULL));
    hv_score sum = {0};
    for (int i = 0; i < ROWS; i++) {
        sample rest = set;
        rest.label[i] = set.label[ROWS - 1];
        memcpy(rest.value + set.start[i], set.value + set.start[ROWS - 1],
               COLUMNS * sizeof(double));
        hv_data *seen = borrow(&rest, 0, ROWS - 1);
        hv_data *held_out = borrow(&set, i, 1);
        hv_model *model = fit(trainer, seen, &(hv_result){0});
        const hv_score *score = hv_model_score(model, held_out, NULL);
        sum.correct += score->correct;
        sum.log_loss += score->log_loss / ROWS;
        sum.mean_squared_error += score->mean_squared_error / ROWS;
        hv_model_free(model);
        hv_data_free(held_out);
        hv_data_free(seen);
    }
    hv_data *data = borrow(&set, 0, ROWS);
    hv_solver *solver = make_solver("auto gtol=1e-10");
    const hv_validation *validation = hv_cross_validate(trainer, solver, data, 1000, NULL);
    ck_assert(validation->folds == ROWS && validation->outcome == HV_CONVERGED);
    ck_assert_int_eq(validation->score->correct, sum.correct);
    if (!isnan(sum.log_loss))
        assert_near(validation->score->log_loss, sum.log_loss, 1e-8);
    if (classes == 0)
        assert_near(validation->score->mean_squared_error, sum.mean_squared_error, 1e-8);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

typedef struct {
    int count;
    double c[32];
    hv_score score[32];
} search_path;

static hv_status record(void *user, const hv_validation *validation)
{
    search_path *seen = user;
    seen->c[seen->count] = validation->c;
    seen->score[seen->count++] = *validation->score;
    return HV_OK;
}

START_TEST(the_warm_path_scores_as_cold_starts_do_with_fewer_products)
{
    const sample set = make_sample(3);
    hv_data *data = borrow(&set, 0, ROWS);
    hv_trainer *trainer = hv_trainer_create("softmax", NULL);
    hv_solver *solver = make_solver("hsodm gtol=1e-9");
    search_path seen = {0};
    const hv_validation best = *hv_search_c(trainer, solver, data, 4, record, &seen, NULL);
    ck_assert(seen.count > 10 && seen.c[seen.count - 1] == 1024);
    int64_t cold_products = 0;
    int winner = 0;
    for (int k = 0; k < seen.count; k++) {
        assert_ok(hv_trainer_set_number(trainer, "c", ldexp(seen.c[0], k), NULL));
        const hv_validation *cold = hv_cross_validate(trainer, solver, data, 4, NULL);
        assert_near(seen.score[k].log_loss, cold->score->log_loss, 1e-4);
        cold_products += cold->products;
        winner = seen.score[k].correct > seen.score[winner].correct ? k : winner;
    }
    ck_assert_double_eq(best.c, seen.c[winner]);
    ck_assert_int_lt(best.products, cold_products);
    hv_solver_stop(solver);
    hv_error error;
    ck_assert_ptr_null(hv_search_c(trainer, solver, data, 4, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_GIVE_UP);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

START_TEST(wrong_settings_name_their_fix)
{
    hv_error error;
    ck_assert_ptr_null(hv_trainer_create("hinge", &error));
    assert_says(error, "squared-hinge");
    hv_trainer *trainer = hv_trainer_create(NULL, NULL);
    ck_assert_int_eq(hv_trainer_set_number(trainer, "intercpt", 1, &error), HV_ERROR_ARGUMENT);
    assert_says(error, "did you mean 'intercept'");
    ck_assert_int_eq(hv_trainer_set_number(trainer, "c", 0, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_trainer_set_number(trainer, "l2", NAN, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_trainer_set_number(trainer, "insensitivity", 1, NULL), HV_ERROR_ARGUMENT);
    ck_assert_int_eq(hv_trainer_set_class_weight(trainer, 1, -1, NULL), HV_ERROR_ARGUMENT);
    hv_data *data = data_of("1 1:1\n2 1:2\n");
    ck_assert_int_eq(hv_data_set_weights(data, (double[]){1, -1}, NULL), HV_ERROR_ARGUMENT);
    assert_ok(hv_trainer_set_classes(trainer, 2, (double[]){1, 3}, NULL));
    ck_assert_ptr_null(hv_training_create(trainer, data, 1, &error));
    assert_says(error, "the label 2 is none of the classes");
    hv_data_free(data);
    hv_trainer_free(trainer);
}
END_TEST

START_TEST(what_cannot_be_trained_is_refused)
{
    hv_error error;
    hv_solver *solver = make_solver("auto");
    hv_trainer *trainer = hv_trainer_create("squared", NULL);
    ck_assert_int_eq(hv_trainer_set_class_weight(trainer, 1, 2, &error), HV_ERROR_ARGUMENT);
    assert_says(error, "weigh the rows instead");
    hv_data *unlabelled = hv_data_borrow(1, 0, (int64_t[]){0, 0}, NULL, NULL, NULL, NULL);
    ck_assert_ptr_null(hv_train(trainer, solver, unlabelled, &error));
    assert_says(error, "no labelled rows");
    hv_data *data = data_of("1 1:1\n2 1:2\n");
    hv_model *model = hv_train(trainer, solver, data, NULL);
    ck_assert_ptr_null(hv_model_score(model, unlabelled, &error));
    assert_says(error, "no labels");
    ck_assert_ptr_null(hv_cross_validate(trainer, solver, data, 1, &error));
    assert_says(error, "at least 2");
    assert_ok(hv_trainer_set_number(trainer, "l2", 1, NULL));
    ck_assert_ptr_null(hv_search_c(trainer, solver, data, 2, NULL, NULL, &error));
    assert_says(error, "cannot keep l2 fixed");
    hv_training *training = hv_training_create(trainer, data, 1, NULL);
    ck_assert_ptr_null(hv_training_model(training, (double[]){NAN}, &error));
    assert_says(error, "not finite");
    hv_training_free(training);
    assert_ok(hv_trainer_set_number(trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(trainer, "bias", 0, NULL));
    ck_assert_ptr_null(hv_train(trainer, solver, data, &error));
    assert_says(error, "leaves no intercept");
    hv_model_free(model);
    hv_data_free(data);
    hv_data_free(unlabelled);
    hv_trainer_free(trainer);
    hv_solver_free(solver);
}
END_TEST

/* A team that has ended leaves its threads waiting, so they can be counted. */
static int count_threads(void)
{
    glob_t found;
    ck_assert_int_eq(glob("/proc/self/task/*", 0, NULL, &found), 0);
    const int count = (int)found.gl_pathc;
    globfree(&found);
    return count;
}

START_TEST(one_thread_means_one_outside_the_solve_too)
{
    enum { MANY = 12000 };
    static int64_t start[MANY + 1];
    static int32_t column[MANY];
    static double value[MANY], label[MANY];
    for (int i = 0; i < MANY; i++) {
        start[i + 1] = i + 1;
        value[i] = label[i] = i % 3;
    }
    hv_data *data = hv_data_borrow(MANY, 1, start, column, value, label, NULL);
    hv_trainer *trainer = hv_trainer_create(NULL, NULL);
    assert_ok(hv_trainer_set_number(trainer, "liblinear_tolerance", 0.5, NULL));
    hv_solver *solver = make_solver("auto threads=1");
    const int before = count_threads();
    hv_model *model = hv_train(trainer, solver, data, NULL);
    ck_assert(model && hv_cross_validate(trainer, solver, data, 2, NULL));
    ck_assert_int_eq(count_threads(), before);
    hv_model_free(model);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
}
END_TEST

void add_tests(TCase *tests)
{
    const int kinds = COUNT(KINDS);
    tcase_add_loop_test(tests, a_weighted_fit_is_the_minimum_of_the_stated_objective, 0, kinds);
    tcase_add_loop_test(tests, a_warm_start_at_the_optimum_takes_no_step_in_any_order_of_classes, 0,
                        kinds);
    tcase_add_test(tests, a_warm_start_follows_the_indices_and_the_bias);
    tcase_add_loop_test(tests, kept_columns_make_the_weights_the_variables, 0, kinds);
    tcase_add_loop_test(tests, leaving_one_out_agrees_with_fits_on_the_other_rows, 0, kinds);
    tcase_add_test(tests, the_warm_path_scores_as_cold_starts_do_with_fewer_products);
    tcase_add_test(tests, wrong_settings_name_their_fix);
    tcase_add_test(tests, what_cannot_be_trained_is_refused);
    tcase_add_test(tests, one_thread_means_one_outside_the_solve_too);
}
