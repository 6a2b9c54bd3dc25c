#include "lib/base/text.h"
#include "lib/operator.h"
#include "test/support/allocation.h"
#include "test/support/suite.h"

#include <dlfcn.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define DATA(n, name, constraints)                                                                 \
    "         " #n "       0\n 3" name " 0\n" name " " #n " 0 0 0 0 0 0 1 0 " #constraints " 0 "   \
    "0\n"

static const char TWO[] = DATA(2, "MOCK      ", 0);
static const char THREE[] = DATA(3, "MOCK      ", 0);

static char scratch[] = "/tmp/hvopt-cutest-XXXXXX";

static void enter_scratch(void)
{
    ck_assert_ptr_nonnull(mkdtemp(scratch));
    ck_assert_int_eq(chdir(scratch), 0);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static void remove_scratch(void)
{
    ck_assert_int_eq(nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

static void write_file(const char *folder, const char *name, const void *bytes, size_t size)
{
    char path[512];
    hv_format(path, sizeof path, "%s/%s", folder, name);
    mkdir(folder, 0700);
    FILE *file = fopen(path, "wb");
    ck_assert_ptr_nonnull(file);
    ck_assert_uint_eq(fwrite(bytes, 1, size, file), size);
    ck_assert_int_eq(fclose(file), 0);
}

static void make_folder(const char *folder, const char *data)
{
    static char object[1 << 20];
    FILE *file = fopen(MOCK_CUTEST, "rb");
    ck_assert_ptr_nonnull(file);
    write_file(folder, "libproblem.so", object, fread(object, 1, sizeof object, file));
    ck_assert_int_eq(fclose(file), 0);
    if (data)
        write_file(folder, "OUTSDIF.d", data, strlen(data));
}

static hv_problem *load(const char *folder, const char *data, bool with_hessian)
{
    make_folder(folder, data);
    hv_error error;
    hv_problem *problem = hv_cutest_load(folder, with_hessian, &error);
    ck_assert_msg(problem, "%s", error.message);
    return problem;
}

static void assert_refused(const char *folder, hv_status status, const char *words)
{
    hv_error error;
    ck_assert_ptr_null(hv_cutest_load(folder, false, &error));
    ck_assert_int_eq(error.status, status);
    ck_assert_msg(strstr(error.message, words), "%s", error.message);
}

static int counter(const char *name)
{
    void *object = dlopen("./a/libproblem.so", RTLD_NOW | RTLD_NOLOAD);
    ck_assert_ptr_nonnull(object);
    const int count = *(int *)dlsym(object, name);
    dlclose(object);
    return count;
}

/* At the start (2, 3), the first column of the Hessian is (12.25, -12). */
static void assert_first_column(const hv_operator *hessian)
{
    double out[2];
    assert_ok(hv_operator_apply(hessian, (double[]){1, 0}, out));
    ck_assert(out[0] == 12.25 && out[1] == -12);
}

static const hv_operator *hessian_at_start(hv_problem *problem)
{
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_hessian(problem, hv_problem_start(problem), &hessian));
    return hessian;
}

START_TEST(gives_values_gradients_and_only_products)
{
    hv_problem *problem = load("a", TWO, false);
    ck_assert_int_eq(hv_problem_size(problem), 2);
    double f;
    double g[2];
    assert_ok(hv_problem_evaluate(problem, hv_problem_start(problem), &f, NULL));
    assert_near(f, 6 - log(6), 1e-15);
    ck_assert_int_eq(counter("mock_gradients"), 0);
    assert_ok(hv_problem_evaluate(problem, hv_problem_start(problem), NULL, g));
    ck_assert_double_eq(g[0], -3.5);
    ck_assert_int_eq(hv_problem_evaluate(problem, (double[]){-1, 1}, &f, g), HV_CANNOT_EVALUATE);
    const hv_operator *hessian = hessian_at_start(problem);
    assert_first_column(hessian);
    ck_assert(!hessian->pattern && !hessian->entries);
    hv_problem_free(problem);
}
END_TEST

START_TEST(uses_the_cache_exactly_when_it_is_safe)
{
    hv_problem *problem = load("a", TWO, false);
    const hv_operator *hessian = hessian_at_start(problem);
    double elsewhere[] = {1, 1};
    double out[2];
    assert_first_column(hessian);
    assert_ok(hv_problem_evaluate(problem, elsewhere, out, NULL));
    assert_first_column(hessian);
    ck_assert_int_eq(counter("mock_fresh_products"), 1);

    assert_ok(hv_problem_evaluate(problem, elsewhere, NULL, out));
    assert_first_column(hessian);
    assert_first_column(hessian);
    ck_assert_int_eq(counter("mock_fresh_products"), 2);

    assert_ok(hv_problem_hessian(problem, elsewhere, &hessian));
    assert_ok(hv_operator_apply(hessian, (double[]){1, 0}, out));
    ck_assert(out[0] == 1 && out[1] == 0);
    hv_problem_free(problem);
}
END_TEST

START_TEST(hands_over_the_sparse_hessian_on_request)
{
    hv_problem *problem = load("a", THREE, true);
    const hv_operator *hessian = hessian_at_start(problem);
    ck_assert_int_eq(hessian->positions.count, 5);
    ck_assert_int_eq(hessian->pattern->start[3], 7);
    double entries[5];
    assert_ok(hessian->entries(hessian->context, entries));
    const double expected[] = {12 + 1. / 4, -12, 24 + 1. / 9, -12, 12 + 1. / 16};
    for (int k = 0; k < 5; k++)
        assert_near(entries[k], expected[k], 1e-14);
    ck_assert_int_eq(hessian->positions.slot[3], hv_pattern_find(hessian->pattern, 2, 1));
    hv_problem_free(problem);
}
END_TEST

START_TEST(two_folders_are_independent_and_one_loads_once_at_a_time)
{
    hv_problem *first = load("a-folder-with-a-long-name", TWO, false);
    hv_problem *second = load("b", THREE, false);
    assert_refused("./b/", HV_ERROR_ARGUMENT, "already loaded");
    const hv_operator *hessian = hessian_at_start(first);
    assert_first_column(hessian);
    double f;
    double g[3];
    assert_ok(hv_problem_evaluate(second, (double[]){1, 1, 1}, &f, g));
    ck_assert_double_eq(f, 3);
    assert_first_column(hessian);
    hv_problem_free(second);
    hv_problem_free(first);
    hv_problem_free(load("b", TWO, true));
}
END_TEST

START_TEST(keeps_bounds_and_takes_1e20_for_none)
{
    hv_problem *boxed = load(
        "a", "         2       0\n 3BOXED      0\nBOXED      1 0 1 0 0 0 0 1 0 0 0 0\n", false);
    hv_problem *plain = load("b", TWO, false);
    const double *lower = NULL, *upper = NULL;
    ck_assert(hv_problem_bounds(boxed, &lower, &upper) && !hv_problem_bounds(plain, NULL, NULL));
    ck_assert(lower[0] == -INFINITY && lower[1] == 2.5 && upper[1] == INFINITY);
    hv_problem_free(plain);
    hv_problem_free(boxed);
}
END_TEST

START_TEST(refuses_bad_data_before_fortran_sees_it)
{
    assert_refused("absent", HV_ERROR_SYSTEM, "absent/OUTSDIF.d: No such file");
    make_folder("a", NULL);
    assert_refused("a", HV_ERROR_SYSTEM, "No such file");
    ck_assert_int_ne(access("a/OUTSDIF.d", F_OK), 0);
    for (size_t length = 0; length < strlen(TWO) - 1; length++) {
        write_file("a", "OUTSDIF.d", TWO, length);
        assert_refused("a", HV_ERROR_INPUT, "cut short");
    }
    /* A zero byte, far from both ends. */
    const char *middle = strstr(TWO, "\nMOCK");
    char damaged[1024];
    const int size = hv_format(damaged, sizeof damaged, "%.*s%300c%300s%s", (int)(middle - TWO),
                               TWO, 0, "", middle);
    write_file("a", "OUTSDIF.d", damaged, (size_t)size);
    assert_refused("a", HV_ERROR_INPUT, "damaged");
    make_folder("a", DATA(2, "MOCK      ", 1));
    assert_refused("a", HV_ERROR_INPUT, "constraints");
    make_folder("a", DATA(2, "REFUSE    ", 0));
    assert_refused("a", HV_ERROR_INPUT, "usetup gave status 1");

    char long_name[251] = {0};
    memset(long_name, 'x', sizeof long_name - 1);
    assert_refused(long_name, HV_ERROR_ARGUMENT, "shorter");
    assert_refused(NULL, HV_ERROR_ARGUMENT, "NULL");
}
END_TEST

START_TEST(refuses_a_wrong_shared_object)
{
    write_file("a", "OUTSDIF.d", TWO, strlen(TWO));
    assert_refused("a", HV_ERROR_INPUT, "0 shared objects");
    write_file("a", "text.so", TWO, strlen(TWO));
    assert_refused("a", HV_ERROR_INPUT, "compile the problem again");
    make_folder("a", TWO);
    assert_refused("a", HV_ERROR_INPUT, "2 shared objects");

    write_file("b", "OUTSDIF.d", TWO, strlen(TWO));
    ck_assert_int_eq(symlink(PARTIAL_CUTEST, "b/other.so"), 0);
    assert_refused("b", HV_ERROR_INPUT, "lacks cutest_ush_");
}
END_TEST

/* A failed load must let go of the shared object, or the next would be refused. */
START_TEST(each_failed_allocation_is_reported)
{
    make_folder("a", THREE);
    long allowed = 0;
    for (bool refused = true; refused; allowed++) {
        hv_error error = {HV_OK};
        refuse_allocation(allowed);
        hv_problem *problem = hv_cutest_load("a", true, &error);
        refused = stop_refusing();
        ck_assert_msg(refused ? !problem && error.status == HV_ERROR_MEMORY : problem != NULL,
                      "%ld: %s", allowed, error.message);
        hv_problem_free(problem);
    }
    ck_assert_int_gt(allowed, 10);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_scratch, remove_scratch);
    tcase_add_test(tests, gives_values_gradients_and_only_products);
    tcase_add_test(tests, uses_the_cache_exactly_when_it_is_safe);
    tcase_add_test(tests, hands_over_the_sparse_hessian_on_request);
    tcase_add_test(tests, two_folders_are_independent_and_one_loads_once_at_a_time);
    tcase_add_test(tests, keeps_bounds_and_takes_1e20_for_none);
    tcase_add_test(tests, refuses_bad_data_before_fortran_sees_it);
    tcase_add_test(tests, refuses_a_wrong_shared_object);
    tcase_add_test(tests, each_failed_allocation_is_reported);
}
