/* Rows that are borrowed as floats, or dense, must act as the same numbers in compressed rows. */
#include "lib/base/random.h"
#include "test/models/files.h"
#include "test/support/solving/solve.h"
#include "test/support/team.h"

enum { ROWS = 90, COLUMNS = 7, ENTRIES = ROWS * COLUMNS, CLASSES = 3 };
enum { SPARSE, SPARSE_FLOATS, BY_ROWS, FLOATS_BY_ROWS, BY_COLUMNS, FLOATS_BY_COLUMNS, FORMS };

static struct {
    int64_t start[ROWS + 1];
    int32_t column[ENTRIES];
    double value[ENTRIES], transposed[ENTRIES], label[ROWS];
    float floats[ENTRIES], transposed_floats[ENTRIES];
} set;

static void put(int i, int j, float value)
{
    set.value[i * COLUMNS + j] = set.floats[i * COLUMNS + j] = value;
    set.transposed[j * ROWS + i] = set.transposed_floats[j * ROWS + i] = value;
    set.column[i * COLUMNS + j] = j;
}

/* Column 0 has a gap between the classes if `shift` is more than 1. */
static void make_set(int classes, double shift)
{
    hv_random random = {7};
    for (int i = 0; i < ROWS; i++) {
        set.start[i + 1] = set.start[i] + COLUMNS;
        set.label[i] = i % classes;
        for (int j = 0; j < COLUMNS; j++)
            put(i, j, (float)(hv_random_uniform(&random) + (j == 0) * shift * set.label[i]));
    }
}

static hv_data *borrow(int form, int64_t first, int64_t rows, hv_error *error)
{
    const double *label = set.label + first;
    const int64_t at = first * COLUMNS;
    switch (form) {
    case SPARSE:
        return hv_data_borrow(rows, COLUMNS, set.start, set.column, set.value + at, label, error);
    case SPARSE_FLOATS:
        return hv_data_borrow_float(rows, COLUMNS, set.start, set.column, set.floats + at, label,
                                    error);
    case BY_ROWS:
        return hv_data_borrow_dense(rows, COLUMNS, COLUMNS, 1, set.value + at, label, error);
    case FLOATS_BY_ROWS:
        return hv_data_borrow_dense_float(rows, COLUMNS, COLUMNS, 1, set.floats + at, label, error);
    case BY_COLUMNS:
        return hv_data_borrow_dense(rows, COLUMNS, 1, ROWS, set.transposed + first, label, error);
    default:
        return hv_data_borrow_dense_float(rows, COLUMNS, 1, ROWS, set.transposed_floats + first,
                                          label, error);
    }
}

static hv_model *fit(const hv_data *data, const char *loss, double l2, double weight_tolerance)
{
    hv_trainer *trainer = hv_trainer_create(loss, NULL);
    hv_solver *solver = make_solver("auto gtol=1e-11");
    assert_ok(hv_trainer_set_number(trainer, "intercept", 1, NULL));
    assert_ok(hv_trainer_set_number(trainer, "l2", l2, NULL));
    assert_ok(hv_trainer_set_number(trainer, "weight_tolerance", weight_tolerance, NULL));
    hv_model *model = hv_train(trainer, solver, data, NULL);
    ck_assert_ptr_nonnull(model);
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    return model;
}

static void assert_same_weights(const hv_model *model, const hv_model *expected)
{
    const hv_model_info *a = hv_model_describe(model), *b = hv_model_describe(expected);
    for (int64_t k = 0; k < COLUMNS * b->outputs; k++)
        assert_near(a->weight[k], b->weight[k], 1e-8);
}

START_TEST(every_form_trains_and_predicts_alike)
{
    make_set(_i < FORMS ? 2 : CLASSES, 0.3);
    hv_data *plain = borrow(SPARSE, 0, ROWS, NULL), *data = borrow(_i % FORMS, 0, ROWS, NULL);
    ck_assert_int_eq(hv_data_describe(data)->total_nonzeros, ENTRIES);
    hv_model *expected = fit(plain, "logistic", 0.01, 0),
             *model = fit(data, "logistic", 0.01, 1e-14);
    assert_same_weights(model, expected);
    double outputs[2][ROWS * CLASSES] = {{0}};
    assert_ok(hv_predict(model, plain, NULL, outputs[0], NULL, NULL));
    assert_ok(hv_predict(model, data, NULL, outputs[1], NULL, NULL));
    assert_same_numbers(COUNT(outputs[0]), outputs[0], outputs[1]);
    hv_model_free(model);
    hv_model_free(expected);
    hv_data_free(data);
    hv_data_free(plain);
}
END_TEST

/* Returns the best C. */
static double search(int form, double *log_loss)
{
    hv_data *data = borrow(form, 0, ROWS, NULL);
    hv_trainer *trainer = hv_trainer_create("softmax", NULL);
    hv_solver *solver = make_solver("auto gtol=1e-10");
    const hv_validation *found = hv_search_c(trainer, solver, data, 3, NULL, NULL, NULL);
    ck_assert_ptr_nonnull(found);
    const double c = found->c;
    *log_loss = found->score->log_loss;
    hv_solver_free(solver);
    hv_trainer_free(trainer);
    hv_data_free(data);
    return c;
}

START_TEST(every_form_validates_alike)
{
    make_set(CLASSES, 0.3);
    double expected = 0, found = 0;
    ck_assert_double_eq(search(_i, &found), search(SPARSE, &expected));
    assert_near(found, expected, 1e-7);
}
END_TEST

START_TEST(every_form_shows_whether_the_classes_are_separable)
{
    for (int apart = 0; apart < 2; apart++) {
        make_set(2, apart ? 1.5 : 0.1);
        hv_data *data = borrow(_i, 0, ROWS, NULL);
        hv_model *model = fit(data, "logistic", 0, 0);
        ck_assert_int_eq(hv_model_describe(model)->no_minimum, apart);
        hv_model_free(model);
        hv_data_free(data);
    }
}
END_TEST

START_TEST(the_first_row_that_is_not_finite_is_named)
{
    hv_error error;
    make_set(2, 0);
    put(ROWS - 1, COLUMNS - 1, INFINITY);
    ck_assert_ptr_null(borrow(_i, 1, ROWS - 1, &error));
    assert_says(error, "row 88 has a value that is not finite");
    put(40, COLUMNS - 1, NAN);
    put(41, 0, NAN);
    ck_assert_ptr_null(borrow(_i, 0, ROWS, &error));
    assert_says(error, "row 40 has a value that is not finite");
    hv_data *before = borrow(_i, 0, 40, &error);
    ck_assert_ptr_nonnull(before);
    hv_data_free(before);
}
END_TEST

START_TEST(a_matrix_of_no_known_shape_is_refused)
{
    hv_error error;
    ck_assert_ptr_null(hv_data_borrow_dense(2, 3, 24, 8, set.value, NULL, &error));
    assert_says(error, "the strides cannot be 24 and 8");
    ck_assert_ptr_null(hv_data_borrow_dense(2, 3, -3, 1, set.value + 3, NULL, &error));
    assert_says(error, "the strides cannot be -3 and 1");
    ck_assert_ptr_null(hv_data_borrow_dense(2, 0, 0, 1, set.value, NULL, &error));
    assert_says(error, "no columns");
    ck_assert_ptr_null(hv_data_borrow_dense(-1, 3, 3, 1, set.value, NULL, &error));
    assert_says(error, "out of range");
    ck_assert_ptr_null(hv_data_borrow_dense_float(2, 3, 3, 1, NULL, NULL, &error));
    assert_says(error, "value is NULL");
}
END_TEST

static void fit_a_part(teammate *self, void *expected)
{
    static const int BOUNDS[] = {0, 0, 30, ROWS};
    const int first = BOUNDS[self->rank], rows = BOUNDS[self->rank + 1] - first;
    hv_error error;
    hv_data *data = borrow(self->rank == 1 ? SPARSE : BY_ROWS, first, rows, NULL);
    ck_assert_int_eq(hv_data_spread(data, self->ranks, &error), HV_ERROR_ARGUMENT);
    assert_says(error, "make them all so");
    hv_data_free(data);

    data = hv_data_borrow_dense(1, 1 + self->rank, 1, 1, set.value, set.label, NULL);
    ck_assert_int_eq(hv_data_spread(data, self->ranks, &error), HV_ERROR_ARGUMENT);
    hv_data_free(data);

    data = borrow(BY_ROWS + self->rank, first, rows, NULL);
    assert_ok(hv_data_spread(data, self->ranks, NULL));
    hv_model *model = fit(data, "logistic", 0.01, 0);
    assert_same_weights(model, expected);
    hv_model_free(model);
    hv_data_free(data);
}

START_TEST(dense_rows_can_be_spread_over_ranks)
{
    make_set(CLASSES, 0.3);
    hv_data *plain = borrow(SPARSE, 0, ROWS, NULL);
    hv_model *expected = fit(plain, "logistic", 0.01, 0);
    run_team(3, fit_a_part, expected);
    hv_model_free(expected);
    hv_data_free(plain);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_form_trains_and_predicts_alike, 0, 2 * FORMS);
    tcase_add_loop_test(tests, every_form_validates_alike, SPARSE_FLOATS, FORMS);
    tcase_add_loop_test(tests, every_form_shows_whether_the_classes_are_separable, SPARSE_FLOATS,
                        FORMS);
    tcase_add_loop_test(tests, the_first_row_that_is_not_finite_is_named, 0, FORMS);
    tcase_add_test(tests, a_matrix_of_no_known_shape_is_refused);
    tcase_add_test(tests, dense_rows_can_be_spread_over_ranks);
}
