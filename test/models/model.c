#include "lib/base/random.h"
#include "test/models/files.h"

#include <errno.h>
#include <limits.h>

/* Format 1, as docs/model-format.md defines it. These files must load for good. */
#define HEADER "solver_type L2R_LR\nnr_feature 2\nnr_class 2\nlabel 7 -3\nbias 2\nw\n"
#define WEIGHTS "1.5\n-2.5e-1\n5e-1\n"
#define FACTS "hvopt_format 1\nloss logistic\nindex_base 1\nlabels 7 -3\n"

static const char OURS[] = HEADER WEIGHTS FACTS "end\n";
static const char THEIRS[] =
    "solver_type L2R_LR_DUAL\nnr_class 2\nlabel 7 -3\nnr_feature 2\nbias 2\nw\n1.5 \n-0.25 \n0.5 ";
static const char *const SAME_MODEL[] = {OURS, THEIRS,
                                         HEADER WEIGHTS FACTS "new fact at the end\r\nend"};

static hv_model *model_of(const char *text)
{
    hv_error error = {HV_OK};
    hv_model *model = hv_model_load(file_of(text).text, &error);
    ck_assert_msg(model, "%s", error.message);
    return model;
}

static double sigmoid(double z)
{
    return 1 / (1 + exp(-z));
}

START_TEST(predictions_follow_the_formulas)
{
    hv_model *model = model_of(SAME_MODEL[_i]);
    hv_data *data = data_of("7 0:9 1:2 3:100\n7 2:8\n-3 2:4\n5 1:1\n");
    double label[4], output[4], probability[8];
    assert_ok(hv_predict(model, data, label, output, probability, NULL));
    ck_assert_mem_eq(output, ((double[]){4, -1, 0, 2.5}), sizeof output);
    ck_assert_mem_eq(label, ((double[]){7, -3, -3, 7}), sizeof label);
    assert_near(probability[0], sigmoid(4), 1e-15);
    assert_near(probability[3], sigmoid(1), 1e-15);
    const hv_score *score = hv_model_score(model, data, NULL);
    ck_assert(score->rows == 4 && score->correct == 2 && score->unknown_labels == 1);
    assert_near(score->accuracy, 0.5, 0);
    assert_near(score->log_loss, -log(sigmoid(4) * sigmoid(-1) * 0.5) / 3, 1e-15);
    hv_data_free(data);
    hv_model_free(model);
}
END_TEST

START_TEST(many_classes_have_probabilities_even_at_extremes)
{
    hv_model *model = hv_model_create(_i ? "softmax" : "logistic", 3, (double[]){1, 2, 3}, 1, 1, -1,
                                      (double[]){-1, -2, -3}, NULL);
    hv_data *data = data_of("1 1:-1\n3 1:1000\n");
    double p[6];
    assert_ok(hv_predict(model, data, NULL, NULL, p, NULL));
    double (*link)(double) = _i ? exp : sigmoid;
    assert_near(p[1], link(2) / (link(1) + link(2) + link(3)), 1e-15);
    assert_near(p[3], 1, 0);
    assert_near(hv_model_score(model, data, NULL)->log_loss, (2000 - log(p[0])) / 2, 1e-12);
    hv_data_free(data);
    hv_model_free(model);
}
END_TEST

START_TEST(regression_is_scored_without_cancellation)
{
    hv_model *model = hv_model_create("squared", 0, NULL, 1, 1, 1, (double[]){1, 1e9}, NULL);
    hv_data *data = data_of("1000000001 1:1\n1000000003 1:2\n1000000002 1:3\n");
    const hv_score *score = hv_model_score(model, data, NULL);
    assert_near(score->mean_squared_error, 2.0 / 3, 1e-15);
    assert_near(score->squared_correlation, 0.25, 1e-12);
    ck_assert_int_eq(hv_predict(model, data, NULL, NULL, (double[3]){0}, NULL), HV_ERROR_ARGUMENT);
    hv_data_free(data);
    hv_model_free(model);
}
END_TEST

START_TEST(constant_predictions_explain_nothing_and_constant_labels_have_no_correlation)
{
    hv_model *model = hv_model_create("squared", 0, NULL, 1, 1, -1, (double[]){2}, NULL);
    hv_data *same_rows = data_of("1 1:3\n2 1:3\n"), *same_labels = data_of("1 1:3\n1 1:4\n");
    assert_near(hv_model_score(model, same_rows, NULL)->squared_correlation, 0, 0);
    const double undefined = hv_model_score(model, same_labels, NULL)->squared_correlation;
    ck_assert(isnan(undefined) && !signbit(undefined));
    hv_data_free(same_rows);
    hv_data_free(same_labels);
    hv_model_free(model);
}
END_TEST

static void save_as_text(const hv_model *model, char *text, size_t size)
{
    const path file = temporary_file();
    assert_ok(hv_model_save(model, file.text, 0, NULL));
    FILE *in = fopen(file.text, "r");
    text[fread(text, 1, size - 1, in)] = 0;
    fclose(in);
    unlink(file.text);
}

START_TEST(the_file_is_written_as_defined)
{
    hv_model *model = model_of(THEIRS);
    char text[512];
    save_as_text(model, text, sizeof text);
    ck_assert_str_eq(text, OURS);
    hv_model_free(model);
}
END_TEST

static const struct {
    const char *loss;
    int64_t classes, outputs;
    double label[3];
    int64_t index_base;
    double bias;
    const char *start;
} KINDS[] = {
    {"logistic", 2, 1, {1, -1}, 1, -1, "solver_type L2R_LR\n"},
    {"logistic", 2, 1, {1, -1}, 0, 0, "solver_type HVOPT_L2R_LR\n"},
    {"logistic", 2, 1, {0.1, 1.0 / 3}, 1, 0.1, "solver_type HVOPT_L2R_LR\n"},
    {"squared-hinge", 3, 3, {3, 1, 2}, 1, 1, "solver_type L2R_L2LOSS_SVC\n"},
    {"squared-hinge", 2, 1, {3e9, 1}, 1, 1, "solver_type HVOPT_L2R_L2LOSS_SVC\n"},
    {"squared", 0, 1, {0}, 1, 1, "solver_type L2R_L2LOSS_SVR\n"},
    {"softmax", 2, 2, {1, 2}, 1, 1, "solver_type HVOPT_SOFTMAX\n"},
    {"crammer-singer", 2, 2, {1, 2}, 1, -1, "solver_type MCSVM_CS\n"},
};

START_TEST(every_kind_of_model_comes_back_with_the_same_bits)
{
    enum { COLUMNS = 20000 };
    static double weight[3 * (COLUMNS + 1)];
    static char text[32 * COUNT(weight)];
    hv_random_normal(&(hv_random){1}, COUNT(weight), weight);
    hv_model *saved = hv_model_create(KINDS[_i].loss, KINDS[_i].classes, KINDS[_i].label, COLUMNS,
                                      KINDS[_i].index_base, KINDS[_i].bias, weight, NULL);
    save_as_text(saved, text, sizeof text);
    ck_assert_mem_eq(text, KINDS[_i].start, strlen(KINDS[_i].start));
    hv_model *loaded = model_of(text);
    const hv_model_info *info = hv_model_describe(loaded);
    ck_assert_str_eq(info->loss, KINDS[_i].loss);
    ck_assert(info->classes == KINDS[_i].classes && info->outputs == KINDS[_i].outputs);
    ck_assert(info->index_base == KINDS[_i].index_base && info->bias == KINDS[_i].bias);
    ck_assert_int_eq(info->columns, COLUMNS);
    ck_assert_mem_eq(info->label, KINDS[_i].label, (size_t)info->classes * sizeof(double));
    ck_assert_mem_eq(info->weight, weight,
                     (size_t)((COLUMNS + (info->bias >= 0)) * info->outputs) * sizeof(double));
    hv_model_free(saved);
    hv_model_free(loaded);
}
END_TEST

START_TEST(a_file_cut_at_any_byte_is_refused)
{
    for (size_t size = 0; size + 1 < strlen(SAME_MODEL[_i]) + (_i > 0); size++) {
        hv_error error;
        ck_assert_msg(!hv_model_load(file_of_bytes(SAME_MODEL[_i], size).text, &error),
                      "%zu bytes passed", size);
        ck_assert_int_eq(error.status, HV_ERROR_INPUT);
    }
}
END_TEST

static const struct {
    const char *text, *cause;
} FAULTS[] = {
    {"1 1:0.5\n", ":1: this is not a model file"},
    {"solver_type ONECLASS_SVM\n", ":1: models of the type 'ONECLASS_SVM' cannot be read"},
    {"solver_type L2R_LR\nnr_feature 99999999999\n", ":2: 99999999999 is above the limit"},
    {"solver_type L2R_LR\nnr_class -2\n", ":2: '-2'"},
    {"solver_type L2R_LR\nnr_class 2\nlabel 1 1\nnr_feature 1\nbias -1\nw\n1\n", "repeats"},
    {"solver_type L2R_LR\nnr_class 2\nnr_feature 1\nbias -1\nw\n1\n", ":5: 'w'"},
    {HEADER "1\nnan\n1\n" FACTS "end\n", ":8: 'nan'"},
    {HEADER "1\n1\n" FACTS "end\n", ":9: 'hvopt_format'"},
    {HEADER WEIGHTS "1\n" FACTS "end\n", ":10: '1'"},
    {HEADER WEIGHTS, ":9: the model file is cut short"},
    {HEADER WEIGHTS "hvopt_format 2\n", ":10: the model is of format 2, and this hvopt reads only"},
    {"hvopt_format 12\n\x01\x02", ":1: the model is of format 12"},
    {HEADER WEIGHTS "hvopt_format 0\n", ":10: '0'"},
    {"\n", ":1: the model file is empty"},
    {"solver_type MCSVM_CS nr_class 5 label 1 2 3 4 5 nr_feature 5e8 bias 1 w\n",
     "the limit of 2000000000 weights"},
    {HEADER WEIGHTS "hvopt_format 1\nloss softmax\n", ":11: 'softmax'"},
    {HEADER WEIGHTS "hvopt_format 1\nloss logistic\nindex_base 1\nlabels -3 7\nend\n",
     "same labels"},
    {HEADER WEIGHTS FACTS "end\n" HEADER, "nothing more"},
};

START_TEST(a_damaged_file_is_refused_with_its_cause)
{
    hv_error error;
    ck_assert_ptr_null(hv_model_load(file_of(FAULTS[_i].text).text, &error));
    ck_assert_int_eq(error.status, HV_ERROR_INPUT);
    assert_says(error, FAULTS[_i].cause);
}
END_TEST

START_TEST(impossible_models_are_not_created)
{
    const double label[] = {1, 2, 3, 4, 5};
    hv_error error;
    ck_assert_ptr_null(hv_model_create("logistc", 2, label, 1, 1, -1, label, &error));
    assert_says(error, "nearest is 'logistic'");
    ck_assert_ptr_null(hv_model_create("squared", 2, label, 1, 1, -1, label, NULL));
    ck_assert_ptr_null(hv_model_create("logistic", 2, label, 1, 2, -1, label, NULL));
    ck_assert_ptr_null(hv_model_create("logistic", 2, label, 1, 1, -1, (double[]){NAN}, NULL));
    ck_assert_ptr_null(hv_model_create("softmax", 5, label, 500000000, 1, -1, label, &error));
    assert_says(error, "limit of 2000000000 weights");
    ck_assert_ptr_null(hv_model_create("logistic", 2, label, 1, 1, NAN, label, &error));
    assert_says(error, "the bias is not finite");
    ck_assert_ptr_null(hv_model_create("logistic", 2, NULL, 1, 1, -1, label, &error));
    assert_says(error, "give a label for each");
}
END_TEST

START_TEST(a_path_that_leads_nowhere_is_an_error)
{
    hv_error error;
    ck_assert_ptr_null(hv_model_load(NULL, NULL));
    ck_assert_int_eq(hv_model_check_path(NULL, &error), HV_ERROR_ARGUMENT);
    const path loop = temporary_file();
    ck_assert(unlink(loop.text) == 0 && symlink(loop.text, loop.text) == 0);
    ck_assert_int_eq(hv_model_check_path(loop.text, &error), HV_ERROR_SYSTEM);
    unlink(loop.text);
    assert_says(error, strerror(ELOOP));
    static char endless[2 * PATH_MAX];
    memset(endless, '/', sizeof endless - 1);
    ck_assert_int_eq(hv_model_check_path(endless, NULL), HV_ERROR_SYSTEM);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, predictions_follow_the_formulas, 0, COUNT(SAME_MODEL));
    tcase_add_loop_test(tests, many_classes_have_probabilities_even_at_extremes, 0, 2);
    tcase_add_test(tests, regression_is_scored_without_cancellation);
    tcase_add_test(tests,
                   constant_predictions_explain_nothing_and_constant_labels_have_no_correlation);
    tcase_add_test(tests, the_file_is_written_as_defined);
    tcase_add_loop_test(tests, every_kind_of_model_comes_back_with_the_same_bits, 0, COUNT(KINDS));
    tcase_add_loop_test(tests, a_file_cut_at_any_byte_is_refused, 0, COUNT(SAME_MODEL));
    tcase_add_loop_test(tests, a_damaged_file_is_refused_with_its_cause, 0, COUNT(FAULTS));
    tcase_add_test(tests, impossible_models_are_not_created);
    tcase_add_test(tests, a_path_that_leads_nowhere_is_an_error);
}
