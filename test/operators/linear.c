#include "lib/base/threads.h"
#include "lib/blocks.h"
#include "lib/problem/problem.h"
#include "lib/step/lengths.h"
#include "lib/vector.h"
#include "test/operators/linear_reference.h"
#include "test/support/solving/solve.h"

/* Each takes another way through the layout and the kernels. */
enum {
    TINY,
    BINARY,
    DENSE,
    SPARSE,
    PANELS,
    KEPT,
    WIDE,
    SHORT_WIDE,
    UNUSED,
    CLASSES,
    MANY,
    WIDE_CLASSES,
    BY_COLUMNS,
    MERGED_BY_COLUMNS,
    ONES_BY_COLUMNS
};
static const shape SHAPES[] = {
    [TINY] = {9, 5, 3, 1, .constant = 1},
    [BINARY] = {4000, 150, 9, 1, .constant = 2, .ones = true},
    [DENSE] = {2500, 170, 130, 1, .constant = 1},
    [SPARSE] = {4000, 7000, 80, 1},
    [PANELS] = {600, 300000, 700, 1, .constant = 1},
    [KEPT] = {200, 140000, 300, 1, .ones = true, .keep_columns = true},
    [WIDE] = {28000, 90000, 10, 1, .keep_columns = true},
    [SHORT_WIDE] = {26000, 250000, 12, 1},
    [UNUSED] = {30, 400000, 12, 1},
    [CLASSES] = {3000, 40, 30, 3, .constant = 1},
    [MANY] = {700, 60, 12, 37, .constant = 2, .ones = true},
    [WIDE_CLASSES] = {400, 200000, 300, 3},
    [BY_COLUMNS] = {900, 20000, 70, 9, .constant = 1},
    [MERGED_BY_COLUMNS] = {400, 150000, 350, 6},
    [ONES_BY_COLUMNS] = {600, 6000, 20, 37, .constant = 2, .ones = true},
};

static const hv_kernel_set SETS[] = {HV_KERNELS_PORTABLE, HV_KERNELS_AVX2, HV_KERNELS_AVX512};

static hv_problem *create(const sample *s)
{
    hv_error error;
    hv_problem *problem = hv_linear_create(&s->spec, &s->terms, &error);
    ck_assert_ptr_nonnull(problem);
    return problem;
}

static double *unpacked(sample *s, const hv_problem *problem, const double *x)
{
    double *w = numbers(s, s->size);
    hv_linear_unpack(problem, (hv_outputs){0}, x, w);
    return w;
}

static double *packed(sample *s, const hv_problem *problem, const double *w)
{
    double *x = numbers(s, problem->n);
    hv_linear_pack(problem, (hv_outputs){0}, w, x);
    return x;
}

static void assert_close(int64_t n, const double *x, const double *expected, double tolerance)
{
    double error = 0, size = 0;
    for (int64_t j = 0; j < n; j++) {
        error += fabs(x[j] - expected[j]);
        size += fabs(expected[j]);
    }
    ck_assert_double_gt(size, 0);
    assert_near(error / size, 0, tolerance);
}

static const hv_operator *hessian_at(hv_problem *problem, const double *x)
{
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    return hessian;
}

static void check_entries(sample *s, const hv_operator *hessian, const double *v,
                          const double *product)
{
    const int64_t n = hessian->n;
    double *entries = numbers(s, n * n), *diagonal = numbers(s, n), *out = numbers(s, n);
    assert_ok(hessian->entries(hessian->context, entries));
    assert_ok(hessian->diagonal(hessian->context, diagonal));
    for (int64_t i = 0; i < n; i++)
        out[i] = hv_dot(n, entries + i * n, v);
    assert_close(n, out, product, 1e-12);
    for (int64_t i = 0; i < n; i++)
        out[i] = entries[i * n + i];
    assert_close(n, out, diagonal, 1e-12);
}

static void check_derivatives(sample *s, const double *w, const double *v, derivatives expected)
{
    hv_problem *problem = create(s);
    const int64_t n = problem->n;
    const double *x = packed(s, problem, w), *direction = packed(s, problem, v);
    double f = 0, *out = numbers(s, n);
    assert_ok(hv_problem_evaluate(problem, x, &f, out));
    assert_near(f, expected.f, 1e-12 * expected.f);
    assert_close(s->size, unpacked(s, problem, out), expected.gradient, 1e-12);
    assert_near(hv_norm(n, out) / hv_norm(s->size, expected.gradient), 1, 1e-12);

    /* The operator stays true of x while the objective moves on. */
    const hv_operator *hessian = hessian_at(problem, x);
    assert_ok(hv_problem_evaluate(problem, direction, &f, out));
    assert_ok(hv_operator_apply(hessian, direction, out));
    assert_close(s->size, unpacked(s, problem, out), expected.product, hessian->noise + 1e-12);
    if (n < 500 || (n < 2500 && s->spec.kernels == HV_KERNELS_AVX512))
        check_entries(s, hessian, direction, packed(s, problem, expected.product));

    assert_ok(hv_problem_evaluate(problem, x, &f, NULL));
    assert_near(f, expected.f, 1e-12 * expected.f);
    assert_ok(hv_problem_evaluate(problem, x, NULL, out));
    assert_close(s->size, unpacked(s, problem, out), expected.gradient, 1e-12);
    hv_problem_free(problem);
}

/* Every set of kernels, on one, two and three threads. */
static void check_stored(sample *s, hv_rows stored)
{
    hv_problem *problem = create(s);
    const double *w = unpacked(s, problem, packed(s, problem, random_numbers(s, s->size, 1)));
    const double *v = unpacked(s, problem, packed(s, problem, random_numbers(s, s->size, 3)));
    hv_problem_free(problem);
    const derivatives expected = reference(s, w, v);
    s->spec.data = stored;
    for (int set = 0; set < COUNT(SETS); set++) {
        const int threads = hv_use_threads(set + 1);
        s->spec.kernels = SETS[set];
        check_derivatives(s, w, v, expected);
        hv_use_threads(threads);
    }
    hv_arena_release(&s->arena);
}

static void check_sample(sample *s)
{
    check_stored(s, s->spec.data);
}

START_TEST(every_layout_has_the_derivatives_of_the_formulas)
{
    sample s = make_sample(SHAPES[_i], SHAPES[_i].outputs > 1 ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC);
    check_sample(&s);
}
END_TEST

START_TEST(sparse_floats_have_the_derivatives_of_the_formulas)
{
    sample s = make_sample(SHAPES[_i], SHAPES[_i].outputs > 1 ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC);
    check_stored(&s, as_floats(&s));
}
END_TEST

/* The larger ones get products in single precision. */
static const shape DENSE_SHAPES[] = {
    {9, 5, 3, 1, .constant = 1},
    {1801, 173, 130, 1, .constant = 1},
    {30, 9, 6, 2},
    {701, 141, 100, 5, .constant = 1},
    {300, 51, 40, 37},
    {5, 60000, 30000, 1},
};

START_TEST(dense_rows_have_the_derivatives_of_the_formulas)
{
    const shape form = DENSE_SHAPES[_i / 4];
    sample s = make_sample(form, form.outputs > 1 ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC);
    check_stored(&s, as_dense(&s, _i & 1, _i & 2));
}
END_TEST

START_TEST(every_separable_loss_has_the_derivatives_of_the_formulas)
{
    sample s = make_sample(SHAPES[_i % 2 ? CLASSES : BINARY], (hv_loss_kind)(_i / 2));
    check_sample(&s);
}
END_TEST

START_TEST(the_diagonal_is_that_of_the_products)
{
    sample s = make_sample(SHAPES[_i], HV_LOSS_LOGISTIC);
    hv_problem *problem = create(&s);
    const int64_t n = problem->n;
    const hv_operator *hessian = hessian_at(problem, random_numbers(&s, n, 1));
    double *diagonal = numbers(&s, n), *unit = numbers(&s, n), *out = numbers(&s, n);
    assert_ok(hessian->diagonal(hessian->context, diagonal));
    for (int64_t j = n - 1; j >= 0; j -= j > n - 4 ? 1 : n / 5 + 1) {
        unit[j] = 1;
        assert_ok(hv_operator_apply(hessian, unit, out));
        assert_near(diagonal[j], out[j], (10 * hessian->noise + 1e-12) * out[j]);
        unit[j] = 0;
    }
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(entries_hold_for_columns_out_of_order)
{
    sample s = make_sample((shape){1500, 4400, 25, 1, .constant = 1}, HV_LOSS_LOGISTIC);
    hv_problem *problem = create(&s);
    const double *x = random_numbers(&s, problem->n, 1), *v = random_numbers(&s, problem->n, 1);
    const derivatives expected = reference(&s, unpacked(&s, problem, x), unpacked(&s, problem, v));
    check_entries(&s, hessian_at(problem, x), v, packed(&s, problem, expected.product));
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(the_logistic_loss_is_right_to_the_last_digits)
{
    const hv_linear_spec spec = {
        .data = {1, 1, (int64_t[]){0, 1}, (int32_t[]){0}, (double[]){1}},
        .outputs = 1,
        .target = (double[]){1},
        .kernels = SETS[_i],
    };
    hv_problem *problem = hv_linear_create(&spec, &(hv_linear_terms){.scale = 1}, NULL);
    double f = 0, g = 0;
    for (int k = -700; k <= 700; k++) {
        const double z = 0.4 * sinh(k / 90.0);
        assert_ok(hv_problem_evaluate(problem, &z, &f, &g));
        assert_near(f / log1p(exp(-z)), 1, 1e-15);
        assert_near(g * (1 + exp(z)), -1, 1e-15);
    }
    assert_ok(hv_problem_evaluate(problem, &(double){-1e300}, &f, &g));
    ck_assert(f == 1e300 && g == -1);
    assert_ok(hv_problem_evaluate(problem, &(double){1e300}, &f, &g));
    ck_assert(f == 0 && g == 0);
    assert_ok(hv_problem_evaluate(problem, &(double){NAN}, &f, NULL));
    ck_assert(isnan(f));
    hv_problem_free(problem);
}
END_TEST

/* The scale of the data, of a single entry, and of the vector. */
static const double SCALES[][3] = {
    {1, 1, 1e80}, {1, 1, 1e-80}, {1, 1, 1e200}, {1e100, 1, 1}, {1e-60, 1, 1}, {1, 1e100, 1},
};

START_TEST(extreme_numbers_do_not_spoil_a_product)
{
    sample s = make_sample(SHAPES[SPARSE], HV_LOSS_LOGISTIC);
    hv_scale(s.spec.data.start[s.spec.data.rows], SCALES[_i][0], s.value, s.value);
    s.value[s.spec.data.start[1]] *= SCALES[_i][1];
    s.terms.l2 *= SCALES[_i][0] * SCALES[_i][0];
    hv_problem *problem = create(&s);
    const int64_t n = problem->n;
    const double *v = random_numbers(&s, n, SCALES[_i][2]);
    double *out = numbers(&s, n);
    assert_ok(hv_operator_apply(hessian_at(problem, numbers(&s, n)), v, out));
    const derivatives expected = reference(&s, numbers(&s, s.size), unpacked(&s, problem, v));
    assert_close(s.size, unpacked(&s, problem, out), expected.product, 1e-6);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(only_columns_that_matter_have_variables)
{
    const hv_linear_spec spec = {
        .data = {2, 2000000000, (int64_t[]){0, 2, 3}, (int32_t[]){7, 1999999999, 7},
                 (double[]){1, 2, 3}},
        .outputs = 1,
        .target = (double[]){1, -1},
    };
    hv_problem *problem = hv_linear_create(&spec, &(hv_linear_terms){1, 1}, NULL);
    ck_assert_int_eq(problem->n, 2);
    hv_problem_free(problem);

    sample s = make_sample(SHAPES[PANELS], HV_LOSS_LOGISTIC);
    double *count = numbers(&s, s.size);
    int64_t shared = 0;
    for (int64_t e = 0; e < s.spec.data.start[s.spec.data.rows]; e++)
        shared += ++count[s.spec.data.column[e]] == 2;
    problem = create(&s);
    ck_assert_int_eq(problem->n, shared + s.spec.data.rows + 1);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(rows_without_entries_make_a_problem)
{
    const hv_linear_spec spec = {
        .data = {2, 0, (int64_t[]){0, 0, 0}}, .outputs = 1, .target = (double[]){1, -1}};
    hv_problem *problem = hv_linear_create(&spec, &(hv_linear_terms){1, 0.5}, NULL);
    double x[2] = {0};
    ck_assert_int_le(problem->n, 2);
    const hv_result result = solve_traced("hsodm", problem, x)->result;
    ck_assert_int_eq(result.outcome, HV_CONVERGED);
    assert_near(result.f, log(2), 1e-15);
    hv_problem_free(problem);
}
END_TEST

static int64_t solve(hv_problem *problem, const char *words, double *x)
{
    hv_solver *solver = make_solver(words);
    hv_error error;
    assert_ok(hv_solve(solver, problem, x, &error));
    ck_assert_int_eq(hv_solver_result(solver)->outcome, HV_CONVERGED);
    const int64_t products = hv_solver_result(solver)->products;
    hv_solver_free(solver);
    return products;
}

static const int SOLVED[] = {TINY, BINARY, DENSE, SPARSE, PANELS, CLASSES, MANY};

START_TEST(a_solve_ends_at_a_true_minimum_and_repeats_exactly)
{
    const shape form = SHAPES[SOLVED[_i]];
    sample s = make_sample(form, form.outputs > 1 ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC);
    hv_problem *problem = create(&s);
    double *x = numbers(&s, problem->n), *again = numbers(&s, problem->n);
    solve(problem, _i % 2 ? "hsodm gtol=1e-9" : "auto gtol=1e-9", x);
    solve(problem, _i % 2 ? "hsodm gtol=1e-9" : "auto gtol=1e-9", again);
    ck_assert_mem_eq(x, again, (size_t)problem->n * sizeof *x);
    const double *w = unpacked(&s, problem, x);
    ck_assert_double_le(hv_norm(s.size, reference(&s, w, w).gradient), 1.001e-9);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

static const int UNEVEN[] = {DENSE, SPARSE, CLASSES};

START_TEST(the_preconditioner_is_symmetric_and_saves_products)
{
    const shape form = SHAPES[UNEVEN[_i]];
    sample s = make_sample(form, form.outputs > 1 ? HV_LOSS_SOFTMAX : HV_LOSS_LOGISTIC);
    for (int64_t e = 0; e < s.spec.data.start[form.rows]; e++)
        s.value[e] *= s.spec.data.column[e] % 20 == 0 ? s.spec.data.column[e] % 90 : 1;
    hv_problem *problem = create(&s);
    const int64_t n = problem->n;
    const hv_operator *hessian = hessian_at(problem, random_numbers(&s, n, 0.1));
    assert_symmetric_preconditioner(&s, hessian);
    ck_assert_int_lt(2 * solve(problem, "hsodm gtol=1e-7", numbers(&s, n)),
                     solve(problem, "hsodm gtol=1e-7 precondition=off", numbers(&s, n)));
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(the_guessed_lengths_are_near_the_minimum_along_each_line)
{
    sample s =
        make_sample(SHAPES[_i ? CLASSES : SPARSE],
                    (hv_loss_kind[]){HV_LOSS_LOGISTIC, HV_LOSS_SOFTMAX, HV_LOSS_SQUARED_HINGE}[_i]);
    hv_problem *problem = create(&s);
    const int64_t n = problem->n, lines = problem->traits.blocks;
    ck_assert_int_eq(lines, _i == 2 ? s.spec.outputs : 1);
    const hv_blocks blocks = hv_blocks_take(&s.arena, lines);
    const double *x = random_numbers(&s, n, 1);
    double *d = numbers(&s, n), *g = numbers(&s, n), *trial = numbers(&s, n);
    double *slope = numbers(&s, lines), *t = numbers(&s, lines), *near = numbers(&s, lines);
    hessian_at(problem, x);
    assert_ok(hv_problem_evaluate(problem, x, NULL, g));
    hv_scale(n, -20, g, d);
    hv_block_dot(blocks, n, g, d, slope);
    assert_ok(hv_minimize_lines(problem, x, d, lines, slope, t));
    for (int side = -1; side <= 1; side += 2) {
        hv_scale(lines, 1 + 0.05 * side, t, near);
        hv_block_add(blocks, n, x, near, d, trial);
        assert_ok(hv_problem_evaluate(problem, trial, NULL, g));
        hv_block_dot(blocks, n, g, d, slope);
        for (int64_t k = 0; k < lines; k++)
            ck_assert_double_gt(side * slope[k], 0);
    }
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(new_terms_take_effect_at_the_same_point)
{
    sample s = make_sample(SHAPES[TINY], HV_LOSS_SQUARED);
    s.value[s.spec.data.start[1]] = 1e200;
    hv_problem *problem = create(&s);
    const double *x = random_numbers(&s, problem->n, 1), *w = unpacked(&s, problem, x);
    double f = 0;
    assert_ok(hv_problem_evaluate(problem, x, &f, NULL));
    ck_assert(isinf(f));
    s.row_weight[1] = 0;
    s.terms.l2 = 3;
    hv_linear_set_terms(problem, &s.terms);
    assert_ok(hv_problem_evaluate(problem, x, &f, NULL));
    assert_near(f, reference(&s, w, w).f, 1e-13);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_layout_has_the_derivatives_of_the_formulas, 0, COUNT(SHAPES));
    tcase_add_loop_test(tests, sparse_floats_have_the_derivatives_of_the_formulas, 0,
                        COUNT(SHAPES));
    tcase_add_loop_test(tests, dense_rows_have_the_derivatives_of_the_formulas, 0,
                        4 * COUNT(DENSE_SHAPES));
    tcase_add_loop_test(tests, every_separable_loss_has_the_derivatives_of_the_formulas, 0, 6);
    tcase_add_loop_test(tests, the_diagonal_is_that_of_the_products, 0, COUNT(SHAPES));
    tcase_add_test(tests, entries_hold_for_columns_out_of_order);
    tcase_add_loop_test(tests, the_logistic_loss_is_right_to_the_last_digits, 0, COUNT(SETS));
    tcase_add_loop_test(tests, extreme_numbers_do_not_spoil_a_product, 0, COUNT(SCALES));
    tcase_add_test(tests, only_columns_that_matter_have_variables);
    tcase_add_test(tests, rows_without_entries_make_a_problem);
    tcase_add_loop_test(tests, a_solve_ends_at_a_true_minimum_and_repeats_exactly, 0,
                        COUNT(SOLVED));
    tcase_add_loop_test(tests, the_preconditioner_is_symmetric_and_saves_products, 0,
                        COUNT(UNEVEN));
    tcase_add_loop_test(tests, the_guessed_lengths_are_near_the_minimum_along_each_line, 0, 3);
    tcase_add_test(tests, new_terms_take_effect_at_the_same_point);
}
