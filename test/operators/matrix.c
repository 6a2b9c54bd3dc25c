#include "lib/operator.h"
#include "test/support/suite.h"

static const double DENSE[] = {4, 1, 0, 1, 0, -2, 0, -2, 5};

/* The same matrix, with unsorted rows, no (1, 1), and (2, 2) in two parts. */
static const int64_t ROW_START[] = {0, 2, 4, 7};
static const int64_t COLUMN[] = {1, 0, 0, 2, 2, 1, 2};
static const double VALUE[] = {1, 4, 1, -2, 2, -2, 3};

static void assert_is_the_matrix(const hv_operator *op)
{
    double out[3];
    ck_assert_int_eq(hv_operator_size(op), 3);
    assert_ok(hv_operator_apply(op, (double[]){1, 10, 100}, out));
    ck_assert(out[0] == 14 && out[1] == -199 && out[2] == 480);
    assert_ok(op->diagonal(op->context, out));
    ck_assert(out[0] == 4 && out[1] == 0 && out[2] == 5);
}

START_TEST(a_dense_matrix_is_borrowed)
{
    double value[9] = {0};
    hv_operator *op = hv_operator_dense(3, value, NULL);
    memcpy(value, DENSE, sizeof value);
    assert_is_the_matrix(op);
    double entries[9];
    assert_ok(op->entries(op->context, entries));
    for (int k = 0; k < 9; k++)
        ck_assert_double_eq(entries[k], DENSE[k]);
    hv_operator_free(op);
}
END_TEST

START_TEST(sparse_entries_add_up_to_the_lower_triangle)
{
    hv_operator *op = hv_operator_sparse(3, ROW_START, COLUMN, VALUE, NULL);
    assert_is_the_matrix(op);
    double entries[7];
    double lower[7] = {0};
    assert_ok(op->entries(op->context, entries));
    for (int k = 0; k < 7; k++)
        lower[op->positions.slot[k]] += entries[k];
    for (int64_t i = 0; i < 3; i++)
        for (int64_t j = i > 0 ? i - 1 : 0; j <= i; j++)
            ck_assert_double_eq(lower[hv_pattern_find(op->pattern, i, j)], DENSE[3 * i + j]);
    hv_operator_free(op);
}
END_TEST

START_TEST(malformed_matrices_are_refused)
{
    hv_error error;
    ck_assert_ptr_null(hv_operator_dense(3, NULL, NULL));
    ck_assert_ptr_null(hv_operator_dense(0, DENSE, NULL));
    ck_assert_ptr_null(hv_operator_sparse(3, ROW_START, NULL, VALUE, NULL));
    ck_assert_ptr_null(hv_operator_sparse(3, (int64_t[]){1, 2, 4, 7}, COLUMN, VALUE, NULL));
    ck_assert_ptr_null(hv_operator_sparse(3, (int64_t[]){0, 4, 2, 7}, COLUMN, VALUE, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "row 1"));
    ck_assert_ptr_null(hv_operator_sparse(2, ROW_START, COLUMN, VALUE, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "(1, 2) lies outside"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_dense_matrix_is_borrowed);
    tcase_add_test(tests, sparse_entries_add_up_to_the_lower_triangle);
    tcase_add_test(tests, malformed_matrices_are_refused);
}
