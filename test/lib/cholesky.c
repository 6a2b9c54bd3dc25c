/* One suite for the dense and the sparse factor, with the cases that trip CHOLMOD up. */
#include "lib/factor/cholesky.h"
#include "lib/factor/assembly.h"
#include "lib/vector.h"
#include "test/support/suite.h"

#include <dirent.h>
#include <omp.h>
#include <stdio.h>
#include <unistd.h>

enum { N = 300 };

/* CHOLMOD factorises the diagonal matrix a column at a time, and the full one by supernodes. */
static const struct {
    hv_status (*analyze)(const hv_symmetric *a, hv_cholesky **cholesky);
    bool full;
} SETUPS[] = {
    {hv_dense_cholesky, false},
    {hv_dense_cholesky, true},
#ifdef HV_HAVE_CHOLMOD
    {hv_sparse_cholesky, false},
    {hv_sparse_cholesky, true},
#endif
};

/* diag(1, ..., 1, -1), or I - 2 e e' / N for e all ones. Both have the eigenvalues 1 and -1. */
static hv_symmetric reflection(bool full)
{
    static int64_t row[N * N];
    static int64_t column[N * N];
    for (int k = 0; k < N * N; k++) {
        row[k] = k / N;
        column[k] = k % N;
    }
    hv_symmetric a = {0};
    assert_ok(hv_symmetric_reshape(&a, N,
                                   hv_pattern_create(N, full ? COUNT(row) : 0, row, column, NULL)));
    for (int k = 0; k < hv_symmetric_count(&a); k++)
        a.value[k] = full ? (row[k] == column[k]) - 2.0 / N : 1 - 2 * (k == N - 1);
    return a;
}

static bool is_definite(hv_cholesky *cholesky, const hv_symmetric *a, double shift)
{
    bool definite = false;
    assert_ok(cholesky->factorize(cholesky, a, shift, &definite));
    return definite;
}

static int count_threads(void)
{
    DIR *tasks = opendir("/proc/self/task");
    int count = 0;
    while (tasks && readdir(tasks))
        count++;
    if (tasks)
        closedir(tasks);
    return count;
}

START_TEST(an_indefinite_matrix_is_refused_in_silence_and_the_factor_serves_again)
{
    hv_symmetric a = reflection(SETUPS[_i].full);
    hv_cholesky *cholesky = NULL;
    assert_ok(SETUPS[_i].analyze(&a, &cholesky));
    FILE *printed = tmpfile();
    const int output = dup(STDOUT_FILENO);
    ck_assert(printed && output >= 0 && fflush(stdout) == 0);
    dup2(fileno(printed), STDOUT_FILENO);
    const bool refused = !is_definite(cholesky, &a, 0) && !is_definite(cholesky, &a, 0.99);
    ck_assert(fflush(stdout) == 0 && dup2(output, STDOUT_FILENO) >= 0 && close(output) == 0);
    ck_assert(refused && lseek(fileno(printed), 0, SEEK_END) == 0);
    ck_assert_int_eq(fclose(printed), 0);

    /* A A is I, so (A + 3 I) (3 I - A) is 8 I. */
    double x[N];
    double expected[N];
    hv_draw_normal(1, N, x);
    hv_symmetric_multiply(&a, x, expected);
    hv_axpy(N, -3, x, expected);
    ck_assert(is_definite(cholesky, &a, 1.01) && is_definite(cholesky, &a, 3));
    assert_ok(cholesky->solve(cholesky, x));
    hv_axpy(N, 1.0 / 8, expected, x);
    assert_near(hv_norm(N, x), 0, 1e-13);
    cholesky->free(cholesky);
    hv_symmetric_release(&a);
}
END_TEST

START_TEST(costs_are_known_beforehand_and_one_thread_means_one)
{
    hv_symmetric a = reflection(SETUPS[_i].full);
    hv_cholesky *cholesky = NULL;
    assert_ok(SETUPS[_i].analyze(&a, &cholesky));
    const bool full = SETUPS[_i].full || SETUPS[_i].analyze == hv_dense_cholesky;
    ck_assert_double_eq(cholesky->entries, full ? N * (N + 1.0) / 2 : N);
    assert_near(cholesky->flops / (full ? N * N * (N / 3.0) : N), 1, 0.01);
    omp_set_num_threads(1);
    const int threads = count_threads();
    ck_assert(is_definite(cholesky, &a, 2));
    ck_assert_int_eq(count_threads(), threads);
    cholesky->free(cholesky);
    hv_symmetric_release(&a);
}
END_TEST

/* CHOLMOD would factorise them without complaint. */
START_TEST(entries_that_are_not_finite_never_reach_a_factor)
{
    const double value[] = {1, _i ? INFINITY : NAN};
    const int64_t count[] = {0, 1, 2};
    hv_operator *op = hv_operator_sparse(2, count, count, value, NULL);
    hv_resources resources = {.factor_megabytes = 1};
    hv_assembly assembly = {.resources = &resources};
    ck_assert_int_eq(hv_assemble(&assembly, op, INFINITY, &(bool){false}), HV_CANNOT_EVALUATE);
    hv_assembly_release(&assembly);
    hv_operator_free(op);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests,
                        an_indefinite_matrix_is_refused_in_silence_and_the_factor_serves_again, 0,
                        COUNT(SETUPS));
    tcase_add_loop_test(tests, costs_are_known_beforehand_and_one_thread_means_one, 0,
                        COUNT(SETUPS));
    tcase_add_loop_test(tests, entries_that_are_not_finite_never_reach_a_factor, 0, 2);
}
