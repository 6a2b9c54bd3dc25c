/* The C library's strtod is the judge. */
#include "models/text/decimal.h"
#include "lib/base/random.h"
#include "test/models/files.h"

enum { SAMPLES = 100000, LONGEST = 900 };

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Check's assertions are too slow to pass through so many times. */
static void assert_same_double(const char *text, double value, double expected)
{
    if (bits_of(value) != bits_of(expected))
        ck_abort_msg("%s gave %a, not %a", text, value, expected);
}

static void assert_read_rightly(const char *number)
{
    char text[LONGEST + HV_TEXT_PADDING] = {0};
    hv_format(text, LONGEST, "%s", number);
    char *end;
    const double expected = strtod(text, &end);
    double value = NAN;
    if (hv_read_decimal(text, &value) != end)
        ck_abort_msg("%s ended in the wrong place", text);
    assert_same_double(text, value, expected);
}

static int below(hv_random *random, int bound)
{
    return (int)(hv_random_bits(random) % (uint64_t)bound);
}

static double any_double(hv_random *random, int lowest, int highest)
{
    const double size =
        ldexp(1 + hv_random_uniform(random), lowest + below(random, highest - lowest));
    return below(random, 2) ? size : -size;
}

/* Up to 24 digits, rich in zeros and nines, with any sign and point, and now and then an exponent.
 */
static void any_number(hv_random *random, char text[64])
{
    const int digits = 1 + below(random, 24);
    const int point = below(random, digits + 3);
    if (below(random, 3) == 0)
        *text++ = "-+"[below(random, 4) == 0];
    for (int k = 0; k <= digits; k++) {
        if (k == point)
            *text++ = '.';
        if (k < digits)
            *text++ = "01234567890009"[below(random, 14)];
    }
    *text = 0;
    if (below(random, 4) == 0)
        hv_format(text, 8, "%c%+d", "eE"[below(random, 2)], below(random, 81) - 40);
}

static const char *const HARD[] = {
    "0",
    "-0",
    "-0.0e5",
    "+2.",
    ".5",
    "1E-3",
    "1e",
    "1e+",
    "2.5e-x",
    "1.2.3",
    "0e99999999999999999999",
    "9007199254740992",
    "9007199254740993",
    "9007199254740995",
    "9007199254740993.0000000001",
    "1e22",
    "1e23",
    "8.41e21",
    "1e-22",
    "1e-23",
    "1e27",
    "1e28",
    "1e-27",
    "1e-28",
    "9999999999999999999",
    "18446744073709551615",
    "18446744073709551616",
    "1844674407370955161.7",
    "0.000000000000000000000000000000000001",
    "00000000000000000000000000001.5",
    "1.7976931348623157e308",
    "1.7976931348623159e308",
    "1e309",
    "1e99999999999999999999",
    "2.2250738585072011e-308",
    "2.2250738585072014e-308",
    "4.9e-324",
    "2.4703282292062327e-324",
    "2.4703282292062328e-324",
    "1e-400",
    "0.500000000000000166533453693773481063544750213623046875",
};

START_TEST(hard_numbers_are_read_as_strtod_reads_them)
{
    assert_read_rightly(HARD[_i]);
}
END_TEST

START_TEST(text_without_digits_is_no_number)
{
    static const char texts[][HV_TEXT_PADDING + 8] = {"",   "-",   ".",   "+.",
                                                      "e5", "nan", "inf", "--1"};
    double value;
    for (int k = 0; k < COUNT(texts); k++)
        ck_assert_ptr_null(hv_read_decimal(texts[k], &value));
}
END_TEST

START_TEST(seeded_numbers_are_read_as_strtod_reads_them)
{
    hv_random random = {1};
    char text[64];
    for (int k = 0; k < SAMPLES; k++) {
        any_number(&random, text);
        assert_read_rightly(text);
        hv_format(text, sizeof text, "%.*g", 15 + k % 5, any_double(&random, -100, 150));
        assert_read_rightly(text);
    }
}
END_TEST

/* The midpoint of two doubles, rounded to 17 to 20 digits or written out in full. Between 2^49 and
 * 2^63 the short forms are exact ties. */
START_TEST(numbers_at_and_near_ties_are_rounded_rightly)
{
    hv_random random = {2};
    char text[LONGEST];
    for (int k = 0; k < SAMPLES; k++) {
        const double low = k % 2 ? any_double(&random, 49, 63) : any_double(&random, -40, 140);
        const long double tie = ((long double)low + nextafter(low, INFINITY)) / 2;
        hv_format(text, sizeof text, "%.*Le", k % 101 ? 16 + below(&random, 4) : 200, tie);
        assert_read_rightly(text);
    }
}
END_TEST

/* Entries in a file go through the vector code, where the processor has it. */
START_TEST(a_file_holds_the_numbers_that_strtod_finds_in_it)
{
    hv_random random = {3};
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (int k = 0, index = 0; k < SAMPLES; k++) {
        char number[64];
        any_number(&random, number);
        index = k % 9 ? index + 1 + below(&random, (int)pow(9, k % 9)) * 9 : 1;
        fprintf(out, "%s %d:%s", k % 9 ? "" : "\n1", index, number);
    }
    fclose(out);
    hv_data *data = data_of(text);
    const hv_data_info *info = hv_data_describe(data);
    ck_assert_int_eq(info->row_start[info->rows], SAMPLES);
    char *cursor = text;
    for (int k = 0; k < SAMPLES; k++) {
        const long index = strtol(strchr(cursor, ' '), &cursor, 10);
        assert_same_double("an index", info->column[k], (double)index - 1);
        assert_same_double("a value", info->value[k], strtod(cursor + 1, &cursor));
    }
    hv_data_free(data);
    free(text);
}
END_TEST

static void assert_round_trip(double value)
{
    char text[HV_DECIMAL_SIZE];
    *hv_write_decimal(text, value) = 0;
    assert_same_double(text, strtod(text, NULL), value);
}

START_TEST(written_numbers_read_back_exactly)
{
    hv_random random = {4};
    for (int k = 0; k < 3 * SAMPLES; k++)
        assert_round_trip(k % 3 ? any_double(&random, -60, 55) : any_double(&random, -1074, 1023));
    for (int k = -1074; k <= 1023; k++) {
        const double edges[] = {ldexp(1, k), pow(10, fmin(fmax(k, -323), 308))};
        for (int e = 0; e < COUNT(edges); e++) {
            assert_round_trip(edges[e]);
            assert_round_trip(nextafter(edges[e], 0));
            assert_round_trip(nextafter(edges[e], INFINITY));
        }
    }
    assert_round_trip(-0.0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, hard_numbers_are_read_as_strtod_reads_them, 0, COUNT(HARD));
    tcase_add_test(tests, text_without_digits_is_no_number);
    tcase_add_test(tests, seeded_numbers_are_read_as_strtod_reads_them);
    tcase_add_test(tests, numbers_at_and_near_ties_are_rounded_rightly);
    tcase_add_test(tests, a_file_holds_the_numbers_that_strtod_finds_in_it);
    tcase_add_test(tests, written_numbers_read_back_exactly);
}
