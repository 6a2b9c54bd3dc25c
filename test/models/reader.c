#include "lib/base/random.h"
#include "models/text/lines.h"
#include "test/models/files.h"

#include <locale.h>

static const char CLEAN[] = "1 1:0.5 3:-2\n-1\n2 2:0.001 5:0\n";

static void assert_clean(const hv_data *data)
{
    const hv_data_info *info = hv_data_describe(data);
    ck_assert_int_eq(info->rows, 3);
    ck_assert_int_eq(info->columns, 5);
    assert_same_numbers(3, info->label, (double[]){1, -1, 2});
    ck_assert(memcmp(info->row_start, (int64_t[]){0, 2, 2, 4}, 4 * sizeof(int64_t)) == 0);
    ck_assert(memcmp(info->column, (int32_t[]){0, 2, 1, 4}, 4 * sizeof(int32_t)) == 0);
    assert_same_numbers(4, info->value, (double[]){0.5, -2, 0.001, 0});
}

static const char *const SAME_AS_CLEAN[] = {
    CLEAN,
    "1 1:0.5 3:-2\r\n-1\r\n2 2:0.001 5:0\r\n",
    "1 1:0.5 3:-2\r-1\r2 2:0.001 5:0\r",
    "1 1:0.5 3:-2\n-1\n2 2:0.001 5:0",
    "\xef\xbb\xbf+1 1:0.5 3:-2\n\xef\xbb\xbf-1\n2 2:0.001 5:0\n",
    " 1\t1:0.5\t3:-2 \n-1 \t\n2  2:0.001   5:0\t\n",
    "\n\n1 1:0.5 3:-2\n  \n-1\n\r\n2 2:0.001 5:0\n\n",
    "# caf\xc3\xa9 9:9\n1 1:0.5 3:-2 # 7:1\n-1#\n  # more\n2 2:0.001 5:0#",
    "1 qid:1 1:0.5 3:-2\n-1 qid:1\n2 qid:20 2:0.001 5:0\n",
    "1 3:-2 1:0.5 \n-1\n2 5:0 2:0.001\n",
    "1.0 1:.5 3:-2. \n-1e0\n+2. 002:1E-3 5:+0\n",
    "1 0:0.5 2:-2\n-1\n2 1:0.001 4:0\n",
};

START_TEST(other_spellings_read_as_the_clean_file)
{
    hv_data *data = data_of(SAME_AS_CLEAN[_i]);
    assert_clean(data);
    ck_assert_int_eq(hv_data_describe(data)->index_base, !strstr(SAME_AS_CLEAN[_i], " 0:"));
    hv_data_free(data);
}
END_TEST

static const struct {
    const char *line, *cause;
} FAULTS[] = {
    {"1 2:1 2:3", "index 2 occurs twice"},
    {"1 2:1 1:1 2:3 ", "index 2 occurs twice"},
    {"1 2:nan", "'2:nan' is not finite"},
    {"1 2:-Inf 3:1", "is not finite"},
    {"NaN 2:1", "is not finite"},
    {"1 2:1e999", "too large"},
    {"1 2:", "'2:' has no value"},
    {"1 2: 3:1", "has no value"},
    {"1 2:. 3:1", "not a number"},
    {"1 2:- 3:1", "not a number"},
    {"1 2:1.5.2 3:1", "not a number"},
    {"1 2:1-2 3:1", "not a number"},
    {"1 2:1:2 3:1", "not a number"},
    {"1 2:0x10 3:1", "not a number"},
    {"1 2:0,5 3:1", "decimals with a point"},
    {"1 2:1,3:1", "separate the entries with spaces"},
    {"1,3 2:1", "single label"},
    {"1,0.5,0.25", "CSV"},
    {"label;height;weight", "CSV"},
    {"1 0.5 0.25", "'0.5' is not INDEX:VALUE"},
    {"1:0.5 2:1", "start each row with a label"},
    {"cat 2:1", "'cat' is not a number"},
    {"1 -2:1 ", "whole number"},
    {"1 :1 ", "whole number"},
    {"1 1.5:1 ", "whole number"},
    {"1 99999999999:1", "limit of 500000000"},
    {"1 500000001:1 ", "limit of 500000000"},
    {"1 18446744073709551617:1 ", "limit of 500000000"},
    {"1 2:1\xc2\xa0", "'2:1\\xc2\\xa0' has a character that is not ASCII"},
    {"1 \x1b[2J", "'\\x1b[2J'"},
    {"solver_type L2R_LR", "model file"},
    {"1 qid:1,2:3", "'qid:1,2:3' is not a query"},
    {"1 2:3 qid:1", "right after the label"},
    {"1 2:1.#INF 3:1", "'#INF' stands for a missing or infinite number"},
    {"#N/A 2:1", "'#N/A' stands for"},
    {"1 2:1 #DIV/0! 4:1", "'#DIV/0!' stands for"},
    {"\"1 2:1\"", "quotation marks"},
    {"1 2:1 ;;", "comma or semicolon"},
    {"\x1a", "control character"},
};

START_TEST(a_fault_is_reported_with_file_line_cause_and_remedy)
{
    char text[256];
    hv_format(text, sizeof text, "1 1:1\r\n\n# comment\r%s\n1 x\n", FAULTS[_i].line);
    const path file = file_of(text);
    hv_error error;
    ck_assert_ptr_null(hv_data_read(file.text, 0, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_ERROR_INPUT);
    hv_format(text, sizeof text, "%s:4: ", file.text);
    ck_assert_ptr_eq(strstr(error.message, text), error.message);
    assert_says(error, FAULTS[_i].cause);
    assert_says(error, "; ");
}
END_TEST

START_TEST(files_without_rows_are_refused)
{
    hv_error error;
    ck_assert_ptr_null(hv_data_read(file_of("").text, 0, NULL, NULL, &error));
    assert_says(error, "empty");
    ck_assert_ptr_null(hv_data_read(file_of("# nothing\n\n").text, 0, NULL, NULL, &error));
    assert_says(error, "no rows");
    ck_assert_ptr_null(hv_data_read("/dev/zero", 0, NULL, NULL, &error));
    assert_says(error, "/dev/zero:1: this is binary data");
    ck_assert_ptr_null(hv_data_read("/", 0, NULL, NULL, &error));
    ck_assert_int_eq(error.status, HV_ERROR_SYSTEM);
    ck_assert_ptr_null(hv_data_read("/no/such/file", 0, NULL, NULL, NULL));
}
END_TEST

START_TEST(the_largest_index_needs_no_large_allocation)
{
    hv_data *data = data_of("1 55000000:1 500000000:2 \n");
    ck_assert_int_eq(hv_data_describe(data)->columns, 500000000);
    ck_assert_int_eq(hv_data_describe(data)->column[0], 54999999);
    hv_data_free(data);
}
END_TEST

/* Row i has the label i and the entries j:(i + j). One row is longer than two blocks. */
enum { ROWS = 30000, LONG_ROW = 12345 };

static int row_length(int i)
{
    return i == LONG_ROW ? HV_BLOCK_SIZE / 5 : i % 7;
}

static path large_file(const char *line_end, int first_bad_row)
{
    const path file = file_of("");
    FILE *out = fopen(file.text, "w");
    for (int i = 0; i < ROWS; i++) {
        fprintf(out, "%d", i);
        for (int j = 1; j <= row_length(i); j++)
            fprintf(out, " %d:%d", j, i + j);
        fprintf(out, "%s%s", i >= first_bad_row ? " bad" : "", line_end);
    }
    fclose(out);
    return file;
}

/* Returns the row after the last. */
static int assert_rows_from(int first, const hv_data *data)
{
    const hv_data_info *info = hv_data_describe(data);
    bool right = true;
    for (int i = 0; right && i < info->rows; i++) {
        const int64_t start = info->row_start[i];
        right =
            info->label[i] == first + i && info->row_start[i + 1] - start == row_length(first + i);
        for (int j = 0; right && j < row_length(first + i); j++)
            right = info->column[start + j] == j && info->value[start + j] == first + i + j + 1;
    }
    ck_assert(right);
    return first + (int)info->rows;
}

static const char *const LINE_ENDS[] = {"\n", "\r\n", "\r"};

START_TEST(any_threads_and_parts_give_every_row_once)
{
    const path file = large_file(LINE_ENDS[_i], ROWS);
    for (int parts = 1; parts <= 7; parts += 3) {
        int next = 0;
        for (int part = 0; part < parts; part++) {
            hv_data *data = hv_data_read_part(file.text, part, parts, 1 + _i, NULL, NULL, NULL);
            next = assert_rows_from(next, data);
            hv_data_free(data);
        }
        ck_assert_int_eq(next, ROWS);
    }
}
END_TEST

START_TEST(a_file_may_be_cut_into_parts_at_any_byte)
{
    const path file = file_of("\xef\xbb\xbf"
                              "0\r\n1 1:2\r2 1:3 2:4\n\r\n3 1:4 2:5 3:6");
    int next = 0;
    for (int part = 0; part < 50; part++) {
        hv_data *data = hv_data_read_part(file.text, part, 50, 1, NULL, NULL, NULL);
        next = assert_rows_from(next, data);
        hv_data_free(data);
    }
    ck_assert_int_eq(next, 4);
}
END_TEST

START_TEST(the_first_of_many_faults_is_reported_at_its_line)
{
    const path file = large_file(LINE_ENDS[_i], 25000);
    hv_error error;
    ck_assert_ptr_null(hv_data_read(file.text, 3, NULL, NULL, &error));
    assert_says(error, ":25001: 'bad'");
    ck_assert_ptr_null(hv_data_read_part(file.text, 1, 2, 2, NULL, NULL, &error));
    assert_says(error, ":25001: 'bad'");
}
END_TEST

START_TEST(a_line_end_split_between_blocks_counts_once)
{
    static char text[HV_BLOCK_SIZE + 16];
    memset(text, ' ', HV_BLOCK_SIZE);
    text[0] = '1';
    hv_format(text + HV_BLOCK_SIZE - 1, 16, "\r\nbad");
    hv_error error;
    ck_assert_ptr_null(hv_data_read(file_of(text).text, 0, NULL, NULL, &error));
    assert_says(error, ":2: 'bad'");
}
END_TEST

static hv_status stop_at_the_second_call(void *user, const hv_read_progress *progress)
{
    hv_read_progress *last = user;
    const bool first = last->rows == 0;
    ck_assert(progress->rows > last->rows && progress->bytes > last->bytes);
    ck_assert(progress->bytes < progress->total_bytes);
    *last = *progress;
    return first ? HV_OK : HV_GIVE_UP;
}

START_TEST(progress_rises_and_can_end_the_read)
{
    hv_read_progress last = {0};
    hv_error error;
    const path file = large_file("\n", ROWS);
    ck_assert_ptr_null(hv_data_read(file.text, 1, stop_at_the_second_call, &last, &error));
    ck_assert_int_eq(error.status, HV_GIVE_UP);
}
END_TEST

START_TEST(damaged_text_is_read_or_refused_but_never_misshapen)
{
    hv_random random = {(uint64_t)_i};
    for (int trial = 0; trial < 200; trial++) {
        char text[] = "1 1:0.5 3:-2 40:1e-3 \n-1 qid:3 7:12345678.25 # note\r\n2 2:0.001 5:0\n";
        for (int k = 0; k <= _i; k++)
            text[hv_random_bits(&random) % (sizeof text - 1)] =
                "09:.- e\n\r#\t\0\xff"[hv_random_bits(&random) % 13];
        hv_error error;
        hv_data *data =
            hv_data_read(file_of_bytes(text, sizeof text - 1).text, 1, NULL, NULL, &error);
        if (!data) {
            ck_assert_int_eq(error.status, HV_ERROR_INPUT);
            continue;
        }
        const hv_data_info *a = hv_data_describe(data);
        hv_data *checked = hv_data_borrow(a->rows, a->columns, a->row_start, a->column, a->value,
                                          a->label, &error);
        ck_assert_msg(checked, "%s", error.message);
        hv_data_free(checked);
        hv_data_free(data);
    }
}
END_TEST

START_TEST(columns_can_be_made_to_agree_with_another_file)
{
    hv_data *data = data_of(CLEAN);
    const hv_data_info *info = hv_data_describe(data);
    assert_ok(hv_data_set_columns(data, 0, 9, NULL));
    ck_assert(info->columns == 9 && info->index_base == 0 && info->column[3] == 5);
    ck_assert_int_eq(hv_data_set_columns(data, 0, 5, NULL), HV_ERROR_INPUT);
    assert_ok(hv_data_set_columns(data, 1, -1, NULL));
    assert_clean(data);
    hv_data_free(data);
    data = data_of("1 0:1\n");
    ck_assert_int_eq(hv_data_set_columns(data, 1, -1, NULL), HV_ERROR_INPUT);
    hv_data_free(data);
}
END_TEST

START_TEST(appended_rows_can_be_renumbered_back)
{
    hv_data *data = data_of("1 1:1\n");
    hv_data *more = data_of("2 1:1\n");
    assert_ok(hv_data_set_columns(data, 0, -1, NULL));
    assert_ok(hv_data_append(data, more, NULL));
    assert_ok(hv_data_set_columns(data, 1, -1, NULL));
    ck_assert(hv_data_describe(data)->columns == 1 && hv_data_describe(data)->column[1] == 0);
    hv_data_free(more);
    hv_data_free(data);
}
END_TEST

START_TEST(impossible_requests_name_their_fix)
{
    hv_error error;
    ck_assert_ptr_null(hv_data_read(NULL, 1, NULL, NULL, &error));
    assert_says(error, "name a file");
    ck_assert_ptr_null(hv_data_read_part(file_of(CLEAN).text, 2, 2, 1, NULL, NULL, &error));
    assert_says(error, "no part 2 of 2");
    ck_assert_ptr_null(hv_data_read_part("/dev/zero", 0, 2, 1, NULL, NULL, &error));
    assert_says(error, "only a plain file");
    const int64_t start[] = {0, 1};
    ck_assert_ptr_null(hv_data_borrow(0, 1LL << 31, start, NULL, NULL, NULL, &error));
    assert_says(error, "the limit is 500000001 columns");
    ck_assert_ptr_null(hv_data_borrow(1, 1, start, NULL, NULL, NULL, &error));
    assert_says(error, "give both arrays");
    hv_data *data = hv_data_borrow(0, 1, start, NULL, NULL, NULL, NULL);
    ck_assert_int_eq(hv_data_set_columns(data, 1, 2, &error), HV_ERROR_ARGUMENT);
    assert_says(error, "borrowed rows");
    hv_data_free(data);
    data = data_of(CLEAN);
    ck_assert_int_eq(hv_data_set_columns(data, 2, -1, &error), HV_ERROR_ARGUMENT);
    assert_says(error, "start them at 0 or 1");
    hv_data_free(data);
}
END_TEST

START_TEST(borrowed_rows_are_checked)
{
    static const struct {
        int64_t start[3];
        int32_t column[3];
        double value[3], label[2];
        const char *cause;
    } cases[] = {
        {{1, 2, 3}, {0, 1, 1}, {1, 1, 1}, {0, 1}, "row_start"},
        {{0, 3, 2}, {0, 1, 1}, {1, 1, 1}, {0, 1}, "row_start"},
        {{0, 2, 3}, {1, 1, 1}, {1, 1, 1}, {0, 1}, "row 0 has columns that do not rise"},
        {{0, 2, 3}, {0, 1, 2}, {1, 1, 1}, {0, 1}, "row 1 has a column out of range"},
        {{0, 2, 3}, {0, 1, 1}, {1, 1, INFINITY}, {0, 1}, "row 1 has a value"},
        {{0, 2, 3}, {0, 1, 1}, {1, 1, 1}, {NAN, 1}, "row 0 has a label"},
    };
    for (int k = 0; k < COUNT(cases); k++) {
        hv_error error;
        ck_assert_ptr_null(hv_data_borrow(2, 2, cases[k].start, cases[k].column, cases[k].value,
                                          cases[k].label, &error));
        assert_says(error, cases[k].cause);
    }
}
END_TEST

/* Compiles the locale, which few machines have installed. */
static bool speak_german(void)
{
    char folder[] = "/tmp/hvopt-test-XXXXXX";
    char command[128];
    ck_assert_ptr_nonnull(mkdtemp(folder));
    hv_format(command, sizeof command, "localedef -i de_DE -f ISO-8859-1 %s/de", folder);
    const bool spoken =
        system(command) == 0 && setenv("LOCPATH", folder, 1) == 0 && setlocale(LC_NUMERIC, "de");
    hv_format(command, sizeof command, "rm -r %s", folder);
    ck_assert_int_eq(system(command), 0);
    return spoken;
}

START_TEST(a_german_locale_changes_nothing)
{
    if (!speak_german()) {
        fputs("skipped: localedef cannot make de_DE\n", stderr);
        return;
    }
    ck_assert_str_eq(localeconv()->decimal_point, ",");
    hv_data *data = data_of("1 1:0.5 2:0.500000000000000000000000000001\n");
    ck_assert(hv_data_describe(data)->value[0] == 0.5 && hv_data_describe(data)->value[1] == 0.5);
    hv_data_free(data);

    const double weight[] = {0.25, 1.5e300};
    hv_model *model = hv_model_create(NULL, 2, (double[]){0.5, 1.5}, 1, 1, 2.5, weight, NULL);
    const path file = temporary_file();
    assert_ok(hv_model_save(model, file.text, 1, NULL));
    hv_model_free(model);
    model = hv_model_load(file.text, NULL);
    unlink(file.text);
    assert_same_numbers(2, hv_model_describe(model)->weight, weight);
    hv_model_free(model);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, other_spellings_read_as_the_clean_file, 0, COUNT(SAME_AS_CLEAN));
    tcase_add_loop_test(tests, a_fault_is_reported_with_file_line_cause_and_remedy, 0,
                        COUNT(FAULTS));
    tcase_add_test(tests, files_without_rows_are_refused);
    tcase_add_test(tests, the_largest_index_needs_no_large_allocation);
    tcase_add_loop_test(tests, any_threads_and_parts_give_every_row_once, 0, COUNT(LINE_ENDS));
    tcase_add_test(tests, a_file_may_be_cut_into_parts_at_any_byte);
    tcase_add_loop_test(tests, the_first_of_many_faults_is_reported_at_its_line, 0,
                        COUNT(LINE_ENDS));
    tcase_add_test(tests, a_line_end_split_between_blocks_counts_once);
    tcase_add_test(tests, progress_rises_and_can_end_the_read);
    tcase_add_loop_test(tests, damaged_text_is_read_or_refused_but_never_misshapen, 0, 4);
    tcase_add_test(tests, columns_can_be_made_to_agree_with_another_file);
    tcase_add_test(tests, appended_rows_can_be_renumbered_back);
    tcase_add_test(tests, impossible_requests_name_their_fix);
    tcase_add_test(tests, borrowed_rows_are_checked);
    tcase_add_test(tests, a_german_locale_changes_nothing);
}
