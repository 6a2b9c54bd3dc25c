/* Matrices recovered from products, against the entries that they were made from. */
#include "lib/factor/assembly.h"
#include "lib/factor/factored.h"
#include "lib/factor/scaling.h"
#include "lib/step/factor.h"
#include "lib/vector.h"
#include "test/support/suite.h"

#include <stdlib.h>
#include <string.h>

enum { SIDE = 30, N = SIDE * SIDE };

typedef enum { DIAGONAL, BAND, ARROWHEAD, GRID, SCATTERED, GRADED, FULL, SHAPES } shape;

/* The matrix is held dense, so that nothing here shares code with the patterns. */
typedef struct {
    double a[N][N];
    hv_operator op;
    hv_resources resources;
    hv_assembly assembly;
    hv_error error;
    int products;
} fixture;

static hv_status apply(void *context, const double *v, double *out)
{
    fixture *t = context;
    t->products++;
    hv_dense_multiply(N, t->a[0], v, out);
    return HV_OK;
}

static bool is_present(shape kind, int i, int j, hv_random *random)
{
    switch (kind) {
    case DIAGONAL:
        return false;
    case ARROWHEAD:
        return i == N - 1;
    case GRID:
        return i - j == SIDE || (i - j == 1 && i % SIDE > 0);
    case SCATTERED:
        return hv_random_uniform(random) < 4.0 / N;
    case FULL:
        return true;
    default:
        return i - j <= 3;
    }
}

/* Equal entries are the worst case for telling columns apart, so only some are random. */
static fixture *open_fixture(shape kind)
{
    fixture *t = calloc(1, sizeof *t);
    hv_random random = {kind};
    for (int i = 0; i < N; i++)
        for (int j = 0; j <= i; j++) {
            const double grade = kind == GRADED ? pow(10, 8.0 * (i + j) / N) : 1;
            const double value = i == j ? 9 : kind == SCATTERED ? hv_random_uniform(&random) : -1;
            t->a[i][j] = t->a[j][i] = i == j || is_present(kind, i, j, &random) ? grade * value : 0;
        }
    t->op = (hv_operator){.n = N, .context = t, .apply = apply};
    t->resources = (hv_resources){.max_inner = 1000, .factor_megabytes = 100, .error = &t->error};
    t->assembly.resources = &t->resources;
    return t;
}

static void close_fixture(fixture *t)
{
    hv_assembly_release(&t->assembly);
    hv_pattern_free(t->op.pattern);
    free(t);
}

/* Assembles, checks every entry, and returns the products spent. */
static int assemble(fixture *t)
{
    bool assembled = false;
    t->products = 0;
    assert_ok(hv_assemble(&t->assembly, &t->op, INFINITY, &assembled));
    ck_assert(assembled);
    int wrong = 0;
    for (int j = 0; j < N; j++) {
        double unit[N] = {0};
        double column[N];
        unit[j] = 1;
        hv_symmetric_multiply(&t->assembly.matrix, unit, column);
        for (int i = 0; i < N; i++)
            wrong += !(fabs(column[i] - t->a[i][j]) <= 1e-9 * fabs(t->a[i][j]));
    }
    ck_assert_int_eq(wrong, 0);
    return t->products;
}

static void declare_pattern(fixture *t)
{
    static int64_t row[8 * N];
    static int64_t column[8 * N];
    int count = 0;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < i; j++)
            if (t->a[i][j] != 0) {
                row[count] = j;
                column[count++] = i;
            }
    t->op.pattern = hv_pattern_create(N, count, row, column, NULL);
}

START_TEST(probing_costs_by_the_row_and_not_by_the_order)
{
    const int most[SHAPES] = {5, 17, 25, 25, 90, 17, N + 2};
    fixture *t = open_fixture(_i);
    ck_assert_int_le(assemble(t), most[_i]);
    close_fixture(t);
}
END_TEST

/* A band of half-width b needs 2b + 1 colours, and an arrowhead 2; one more product verifies. */
START_TEST(a_declared_pattern_costs_its_colours)
{
    const int most[] = {2, 8, 3, 8, 20, 8};
    fixture *t = open_fixture(_i);
    declare_pattern(t);
    ck_assert_int_le(assemble(t), most[_i]);
    close_fixture(t);
}
END_TEST

START_TEST(an_entry_outside_the_pattern_is_noticed_and_learnt)
{
    fixture *t = open_fixture(BAND);
    if (_i)
        declare_pattern(t);
    assemble(t);
    t->a[700][20] = t->a[20][700] = 1e-3;
    ck_assert_int_le(assemble(t), 30);
    ck_assert_int_le(assemble(t), 12);
    close_fixture(t);
}
END_TEST

START_TEST(a_pattern_past_mending_is_forgotten)
{
    fixture *t = open_fixture(BAND);
    assemble(t);
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            t->a[i][j] += 1;
    bool assembled = true;
    double cost = 0;
    assert_ok(hv_assemble(&t->assembly, &t->op, 50, &assembled));
    assert_ok(hv_assembly_cost(&t->assembly, &t->op, &cost));
    ck_assert(!assembled && cost == N);
    ck_assert_int_eq(assemble(t), N);
    close_fixture(t);
}
END_TEST

START_TEST(a_budget_is_kept)
{
    fixture *t = open_fixture(SCATTERED);
    bool assembled = true;
    assert_ok(hv_assemble(&t->assembly, &t->op, 20, &assembled));
    ck_assert(!assembled);
    ck_assert_int_le(t->products, 20 + 3);
    close_fixture(t);
}
END_TEST

static hv_status prepare_backend(fixture *t)
{
    hv_assembled assembled;
    hv_assembled_init(&assembled, N, &t->resources);
    hv_backend *backend = hv_factor_backend(&assembled);
    const hv_status status = backend->prepare(backend, &t->op, t->a[0]);
    backend->free(backend);
    hv_assembled_release(&assembled);
    return status;
}

START_TEST(the_memory_limit_is_met_before_the_matrix_is_made)
{
    fixture *t = open_fixture(FULL);
    t->resources.factor_megabytes = 1;
    ck_assert_int_eq(prepare_backend(t), HV_ERROR_MEMORY);
    ck_assert(strstr(t->error.message, "13 MB") && strstr(t->error.message, "backend=krylov"));
    ck_assert_int_le(t->products, 3);
    close_fixture(t);
}
END_TEST

#ifdef HV_HAVE_CHOLMOD
/* The grid's matrix is 9 I less its adjacency, whose largest eigenvalue is 4 cos(pi / 31). */
START_TEST(sparse_factors_find_the_pole)
{
    fixture *t = open_fixture(GRID);
    for (int i = 0; i < N; i++)
        t->a[i][i] -= 8;
    const double lowest = 1 - 4 * cos(M_PI / (SIDE + 1));
    assemble(t);
    hv_factored factored = {.resources = &t->resources, .matrix = &t->assembly.matrix};
    assert_ok(hv_factored_analyze(&factored));
    assert_ok(hv_factored_prepare(&factored, t->a[5]));
    bool definite = true;
    assert_ok(hv_quadratic_solve(&factored.model, -lowest - 1e-6, &definite));
    ck_assert(!definite);
    assert_ok(hv_quadratic_solve(&factored.model, 1 - lowest, &definite));
    ck_assert(definite);
    for (int i = 0; i < N; i++)
        assert_near(hv_dot(N, t->a[i], factored.model.y) + (1 - lowest) * factored.model.y[i],
                    -t->a[5][i], 1e-13);
    assert_ok(hv_factored_prepare(&factored, t->a[5]));
    assert_ok(hv_quadratic_leftmost(&factored.model, 1e-10));
    assert_near(factored.model.eigenvalue, lowest, 1e-9);
    hv_factored_release(&factored);
    close_fixture(t);
}
END_TEST

START_TEST(the_memory_limit_is_met_before_the_factor_is_made)
{
    fixture *t = open_fixture(SCATTERED);
    declare_pattern(t);
    t->resources.factor_megabytes = 0.1;
    ck_assert_int_eq(prepare_backend(t), HV_ERROR_MEMORY);
    ck_assert(t->products > 0 && t->resources.factorizations == 0);
    ck_assert(strstr(t->error.message, "factor_megabytes"));
    close_fixture(t);
}
END_TEST
#else
START_TEST(a_sparse_factor_names_the_missing_library)
{
    fixture *t = open_fixture(GRID);
    ck_assert_int_eq(prepare_backend(t), HV_ERROR_UNAVAILABLE);
    ck_assert(strstr(t->error.message, "CHOLMOD"));
    close_fixture(t);
}
END_TEST
#endif

START_TEST(sizes_undo_a_grading)
{
    fixture *t = open_fixture(GRADED);
    assemble(t);
    double exact[N] = {0};
    double estimated[N];
    double work[N];
    hv_equilibrate(&t->assembly.matrix, exact, work);
    for (int i = 0; i < N; i++)
        estimated[i] = 1;
    assert_ok(hv_estimate_sizes(&t->op, &t->resources.random, estimated));
    /* A row sums to 15 / 9 of its diagonal entry, and the exponents are uniform over 16 decades. */
    for (int i = 5; i < N - 5; i++) {
        assert_near(exact[i] / t->a[i][i], 15.0 / 9, 0.05);
        assert_near(log(estimated[i] / t->a[i][i]), 0, 0.7);
    }
    assert_near(hv_spread(N, exact), 16 / sqrt(12), 0.05);
    close_fixture(t);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, probing_costs_by_the_row_and_not_by_the_order, 0, SHAPES);
    tcase_add_loop_test(tests, a_declared_pattern_costs_its_colours, 0, FULL);
    tcase_add_loop_test(tests, an_entry_outside_the_pattern_is_noticed_and_learnt, 0, 2);
    tcase_add_test(tests, a_pattern_past_mending_is_forgotten);
    tcase_add_test(tests, a_budget_is_kept);
    tcase_add_test(tests, the_memory_limit_is_met_before_the_matrix_is_made);
#ifdef HV_HAVE_CHOLMOD
    tcase_add_test(tests, sparse_factors_find_the_pole);
    tcase_add_test(tests, the_memory_limit_is_met_before_the_factor_is_made);
#else
    tcase_add_test(tests, a_sparse_factor_names_the_missing_library);
#endif
    tcase_add_test(tests, sizes_undo_a_grading);
}
