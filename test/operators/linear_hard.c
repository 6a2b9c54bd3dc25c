/* Data on which plain Newton steps are slow: raw counts, and one-hot fields with their crosses. */
#include "lib/problem/problem.h"
#include "lib/step/cg.h"
#include "lib/vector.h"
#include "operators/linear/dual/quadratic.h"
#include "test/operators/linear_reference.h"
#include "test/support/allocation.h"
#include "test/support/solving/solve.h"

typedef struct {
    hv_loss_kind loss;
    int64_t outputs;
    double constant; /* 1 has no penalty, and 2 has */
} kind;

static const kind KINDS[] = {
    {HV_LOSS_SQUARED_HINGE, 1, 0}, {HV_LOSS_SQUARED_HINGE, 1, 1}, {HV_LOSS_SQUARED_HINGE, 3, 2},
    {HV_LOSS_SQUARED_HINGE, 5, 1}, {HV_LOSS_LOGISTIC, 1, 1},      {HV_LOSS_LOGISTIC, 5, 2},
    {HV_LOSS_SOFTMAX, 5, 1},       {HV_LOSS_SQUARED, 1, 0},
};
enum { HINGES = 4 };

/* Wide, with a few rows that are far longer than the rest. */
static sample make_counts(kind which)
{
    sample s = make_sample((shape){600, 2500, 30, which.outputs, which.constant}, which.loss);
    const hv_rows *a = &s.spec.data;
    for (int64_t i = 0; i < a->rows; i++)
        for (int64_t e = a->start[i]; e < a->start[i + 1]; e++)
            s.value[e] *= i % 20 == 1 ? (double)(10 + i) : 2;
    s.terms.l2 = s.terms.scale;
    return s;
}

/* Three fields with few values, two crosses of them, and a field with many. */
static sample make_fields(kind which)
{
    enum { ROWS = 20000, FIELDS = 6 };
    static const int32_t SIZE[FIELDS] = {3, 5, 7, 3 * 5, 5 * 7, 4000};
    sample s = make_sample((shape){ROWS, 8, 1, which.outputs, which.constant}, which.loss);
    int64_t *start = HV_TAKE(&s.arena, int64_t, ROWS + 1), e = 0;
    int32_t *column = HV_TAKE(&s.arena, int32_t, (int64_t)ROWS * FIELDS), columns = 0;
    s.value = numbers(&s, (int64_t)ROWS * FIELDS);
    for (int64_t i = 0; i < ROWS; start[++i] = e) {
        int32_t level[FIELDS];
        for (int f = 0; f < FIELDS; f++)
            level[f] = (int32_t)(SIZE[f] * pow(hv_random_uniform(&s.random), 2));
        level[3] = level[0] * SIZE[1] + level[1];
        level[4] = level[1] * SIZE[2] + level[2];
        columns = 0;
        for (int f = 0; f < FIELDS; columns += SIZE[f++]) {
            s.value[e] = 1;
            column[e++] = columns + level[f];
        }
    }
    s.spec.data = (hv_rows){ROWS, columns, start, column, s.value};
    s.size = (columns + (which.constant != 0)) * which.outputs;
    s.terms.l2 = s.terms.scale;
    return s;
}

static derivatives reference_at(sample *s, const hv_problem *problem, const double *x,
                                const double *v)
{
    double *w = numbers(s, s->size), *along = numbers(s, s->size);
    hv_linear_unpack(problem, (hv_outputs){0}, x, w);
    hv_linear_unpack(problem, (hv_outputs){0}, v, along);
    return reference(s, w, along);
}

static const hv_operator *hessian_at(hv_problem *problem, const double *x)
{
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_linearize(problem, &(hv_hessian_request){x}, &hessian));
    return hessian;
}

/* |H d + g| / |g| by the formulas, after so many steps of conjugate gradients. */
static double residual_after(sample *s, const hv_problem *problem, hv_operator hessian,
                             const double *x, int64_t steps)
{
    const int64_t n = problem->n, blocks = problem->traits.blocks;
    hv_cg cg = hv_cg_take(&s->arena, n, blocks);
    double *g = numbers(s, n), *d = numbers(s, n);
    assert_ok(problem->objective(problem->context, x, NULL, g));
    assert_ok(hv_cg_solve(&cg, &hessian, g, (hv_cg_goal){numbers(s, blocks), .steps = steps}, d));
    const derivatives exact = reference_at(s, problem, x, d);
    hv_axpy(s->size, 1, exact.gradient, exact.product);
    return hv_norm(s->size, exact.product) / hv_norm(s->size, exact.gradient);
}

/* The first solve also shows the operator that the data is hard. */
static void check_preconditioner(sample s, bool dense)
{
    const int64_t steps = 30;
    hv_linear_spec spec = s.spec;
    spec.data = dense ? as_dense(&s, true, true) : spec.data;
    hv_problem *problem = hv_linear_create(&spec, &s.terms, NULL);
    const int64_t n = problem->n;
    const double *x = random_numbers(&s, n, 1e-3);
    hv_operator plain = *hessian_at(problem, x);
    plain.precondition = NULL;
    ck_assert_double_gt(residual_after(&s, problem, plain, x, steps), 1e-3);
    const hv_operator *hessian = hessian_at(problem, x);
    ck_assert_double_lt(residual_after(&s, problem, *hessian, x, steps), 3e-5);

    assert_symmetric_preconditioner(&s, hessian);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}

START_TEST(long_rows_do_not_slow_conjugate_gradients)
{
    check_preconditioner(make_counts(KINDS[_i]), _i == HINGES);
}
END_TEST

START_TEST(nor_do_columns_that_are_sums_of_others)
{
    check_preconditioner(make_fields(KINDS[_i]), false);
}
END_TEST

/* With few rows, the solve soon has the exact inverse. The constant has a penalty. A factor's
 * diagonal is raised by 1e-12, which the condition magnifies a millionfold. */
START_TEST(few_rows_get_the_inverse_of_the_hessian)
{
    const kind which = KINDS[(int[]){0, 2, 5, 7}[_i / 2]];
    sample s = make_sample((shape){60, 900, 500, which.outputs, which.constant}, which.loss);
    s.terms.l2 = 1e-7;
    hv_linear_spec spec = s.spec;
    spec.data = _i % 2 ? as_dense(&s, false, _i == 3) : spec.data;
    hv_problem *problem = hv_linear_create(&spec, &s.terms, NULL);
    const double *x = random_numbers(&s, problem->n, 1);
    for (int solves = 0; solves < 5; solves++)
        residual_after(&s, problem, *hessian_at(problem, x), x, 10);
    ck_assert_double_lt(residual_after(&s, problem, *hessian_at(problem, x), x, 1), 1e-5);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* Its matrix is kept between solves, so new weights must replace it. */
START_TEST(a_constant_hessian_takes_one_product_and_follows_the_weights)
{
    sample s = make_sample((shape){3000, 12, 6, 1, 1}, HV_LOSS_SQUARED);
    s.spec.insensitivity = 0;
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    const double *x = random_numbers(&s, problem->n, 1);
    for (int round = 0; round < 3; round++) {
        s.row_weight[0] = round == 2 ? 1000 : 0;
        s.terms.l2 *= 10;
        hv_linear_set_terms(problem, &s.terms);
        ck_assert_double_lt(residual_after(&s, problem, *hessian_at(problem, x), x, 1), 1e-10);
    }
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* From zero. */
static hv_status solve(hv_problem *problem, hv_solver *solver, double *x)
{
    hv_zero(problem->n, x);
    return hv_solve(solver, problem, x, NULL);
}

START_TEST(the_first_step_on_counts_goes_most_of_the_way_and_repeats_exactly)
{
    sample s = make_counts(KINDS[_i]);
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    double *x = numbers(&s, problem->n), *again = numbers(&s, problem->n);
    const double first = reference_at(&s, problem, x, x).f;
    hv_solver *solver = make_solver("auto gtol=1e-10");
    assert_ok(solve(problem, solver, again));
    assert_ok(solve(problem, solver, x));
    ck_assert_mem_eq(x, again, (size_t)problem->n * sizeof *x);
    const derivatives least = reference_at(&s, problem, x, x);
    ck_assert_double_le(hv_norm(s.size, least.gradient), 1.01e-10);
    if (_i < HINGES)
        ck_assert_int_eq(hv_solver_result(solver)->iterations, 1);

    set_options(solver, "max_iterations=1");
    assert_ok(solve(problem, solver, x));
    ck_assert_int_eq(hv_solver_result(solver)->products, 0);
    ck_assert_double_le(reference_at(&s, problem, x, x).f - least.f, 0.05 * (first - least.f));
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* As for the next of several targets. A new penalty must start afresh. */
START_TEST(factors_of_a_constant_hessian_serve_the_next_solve_with_the_same_terms)
{
    sample s = make_sample((shape){300, 900, 30, 1, 0}, HV_LOSS_SQUARED);
    s.spec.insensitivity = 0;
    s.terms.l2 = 1e-6;
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    hv_solver *solver = make_solver("auto gtol=1e-11");
    double *x = numbers(&s, problem->n);
    int64_t products[3];
    for (int round = 0; round < 3; round++) {
        s.terms.l2 *= round == 2 ? 0.5 : 1;
        hv_linear_set_terms(problem, &s.terms);
        assert_ok(solve(problem, solver, x));
        ck_assert_double_le(hv_norm(s.size, reference_at(&s, problem, x, x).gradient), 1.1e-11);
        products[round] = hv_solver_result(solver)->products;
    }
    ck_assert_int_le(products[1], 3);
    ck_assert_int_gt(products[0], 6);
    ck_assert_int_gt(products[2], 6);
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* An output that is already solved gets only the roughest dual, which must not replace it. */
START_TEST(a_warm_start_keeps_the_outputs_that_are_solved)
{
    sample s = make_counts(KINDS[2]);
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    hv_solver *solver = make_solver("auto gtol=1e-11");
    double *x = numbers(&s, problem->n), *start = numbers(&s, problem->n);
    assert_ok(solve(problem, solver, start));
    for (int64_t j = 0; j < problem->n; j += 3)
        start[j] = 0;
    hv_copy(problem->n, start, x);
    set_options(solver, "gtol=1e-9");
    assert_ok(hv_solve(solver, problem, x, NULL));
    ck_assert_int_eq(hv_solver_result(solver)->iterations, 1);
    ck_assert_double_le(hv_norm(s.size, reference_at(&s, problem, x, x).gradient), 1.01e-9);
    for (int64_t j = 0; j < problem->n; j++)
        ck_assert(j % 3 == 0 || x[j] == start[j]);
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* The rows (1, 0.9) and (0.9, 1) with these targets have alpha = (2, 1). */
START_TEST(the_dual_pauses_when_its_allowance_is_spent)
{
    double alpha[2][2] = {{0}};
    for (int whole = 0; whole < 2; whole++) {
        const hv_dual_quadratic dual = {.rows = 2,
                                        .columns = 3,
                                        .start = (int64_t[]){0, 4, 8},
                                        .column = (int32_t[]){1, 2, 0, 0, 1, 2, 0, 0},
                                        .value = (double[]){1, 0.9, 0, 0, 0.9, 1, 0, 0},
                                        .ridge = (double[]){0.19, 0.19},
                                        .target = (double[]){5.8, 5.6},
                                        .alpha = alpha[whole]};
        hv_arena arena = {0};
        hv_dual_solver *solver = hv_dual_begin(&dual, 10, &(hv_random){1}, &arena);
        int pauses = 0;
        while (!hv_dual_continue(solver, &(int64_t){whole ? 1000 : 1}))
            pauses++;
        ck_assert_int_eq(pauses, whole ? 0 : 2);
        hv_arena_release(&arena);
    }
    ck_assert_mem_eq(alpha[0], alpha[1], sizeof alpha[0]);
    assert_near(alpha[0][0], 2, 1e-12);
    assert_near(alpha[0][1], 1, 1e-12);
}
END_TEST

static hv_status give_up_in_turn(void *turns)
{
    return --*(int *)turns < 0 ? HV_GIVE_UP : HV_OK;
}

START_TEST(a_first_step_that_is_stopped_keeps_what_it_has_gained)
{
    sample s = make_counts(KINDS[0]);
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    double *x = numbers(&s, problem->n);
    const double first = reference_at(&s, problem, x, x).f;
    hv_solver *solver = make_solver("auto gtol=1e-12");
    int turns = _i;
    hv_solver_set_poll(solver, give_up_in_turn, &turns);
    assert_ok(solve(problem, solver, x));
    const hv_result *result = hv_solver_result(solver);
    ck_assert_int_eq(result->outcome, HV_STOPPED);
    assert_near(result->f, reference_at(&s, problem, x, x).f, 1e-12);
    ck_assert_double_le(result->f,
                        (_i > 3 ? 0.5 : 1 + 1e-12) * first); /* once the long rows are fitted */
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* Each round of the dual polls once, and it would need dozens. */
START_TEST(the_dual_gives_way_to_newton_where_columns_have_unlike_units)
{
    sample s = make_sample((shape){200, 210, 200, 1, 0}, HV_LOSS_SQUARED_HINGE);
    const hv_rows *a = &s.spec.data;
    for (int64_t e = 0; e < a->start[a->rows]; e++)
        s.value[e] *= pow(10, a->column[e] % 5 - 2);
    s.terms.l2 = s.terms.scale;
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    double *x = numbers(&s, problem->n);
    hv_solver *solver = make_solver("auto gtol=1e-9");
    assert_ok(solve(problem, solver, x));
    ck_assert_double_le(hv_norm(s.size, reference_at(&s, problem, x, x).gradient), 1.01e-9);
    int turns = 20;
    hv_solver_set_poll(solver, give_up_in_turn, &turns);
    assert_ok(solve(problem, solver, x));
    ck_assert_int_gt(hv_solver_result(solver)->products, 0);
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

/* The penalty is tiny. In the second case some rows have a twin with the opposite label. */
START_TEST(the_dual_serves_a_tiny_penalty_unless_its_rows_cancel)
{
    const int64_t rows = 40, columns = 400, twins = _i ? 10 : 0;
    sample s = make_sample((shape){rows, columns, 1, 1, 0}, HV_LOSS_SQUARED_HINGE);
    double *value = random_numbers(&s, rows * columns, 1), *label = numbers(&s, rows);
    hv_copy(twins * columns, value, value + (rows - twins) * columns);
    for (int64_t i = 0; i < rows; i++)
        label[i] = i < rows / 2 ? 1 : -1;
    s.spec.data =
        (hv_rows){rows, columns, .value = value, .row_stride = columns, .column_stride = 1};
    s.spec.target = label;
    s.terms = (hv_linear_terms){.l2 = _i ? 1e-8 : 1e-11, .scale = 1};
    hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
    hv_solver *solver = make_solver("auto max_iterations=1 gtol=1e-20"); /* no polishing */
    assert_ok(solve(problem, solver, numbers(&s, problem->n)));
    ck_assert_int_eq(hv_solver_result(solver)->products > 0, twins > 0);
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_arena_release(&s.arena);
}
END_TEST

START_TEST(any_failed_allocation_is_an_error)
{
    sample s = _i < 2 ? make_counts(KINDS[_i ? 4 : 1]) : make_fields(KINDS[4]);
    hv_solver *solver =
        make_solver(_i < 2 ? "auto gtol=3e-3 threads=1" : "auto max_products=20 threads=1");
    int turns = 0; /* a few rounds of the hinge's dual have all its allocations */
    hv_solver_set_poll(solver, _i == 0 ? give_up_in_turn : NULL, &turns);
    double *x = numbers(&s, s.size);
    bool refused = true;
    for (long allowed = 0; refused; allowed++) {
        hv_problem *problem = hv_linear_create(&s.spec, &s.terms, NULL);
        turns = 6;
        refuse_allocation(allowed);
        const hv_status status = solve(problem, solver, x);
        refused = stop_refusing();
        ck_assert_int_eq(status, refused ? HV_ERROR_MEMORY : HV_OK);
        hv_problem_free(problem);
    }
    hv_solver_free(solver);
    hv_arena_release(&s.arena);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, long_rows_do_not_slow_conjugate_gradients, 0, COUNT(KINDS));
    tcase_add_loop_test(tests, nor_do_columns_that_are_sums_of_others, HINGES - 1, COUNT(KINDS));
    tcase_add_loop_test(tests, few_rows_get_the_inverse_of_the_hessian, 0, 8);
    tcase_add_test(tests, a_constant_hessian_takes_one_product_and_follows_the_weights);
    tcase_add_loop_test(tests, the_first_step_on_counts_goes_most_of_the_way_and_repeats_exactly, 0,
                        COUNT(KINDS));
    tcase_add_loop_test(tests, a_first_step_that_is_stopped_keeps_what_it_has_gained, 1, 7);
    tcase_add_test(tests, factors_of_a_constant_hessian_serve_the_next_solve_with_the_same_terms);
    tcase_add_test(tests, a_warm_start_keeps_the_outputs_that_are_solved);
    tcase_add_test(tests, the_dual_pauses_when_its_allowance_is_spent);
    tcase_add_test(tests, the_dual_gives_way_to_newton_where_columns_have_unlike_units);
    tcase_add_loop_test(tests, the_dual_serves_a_tiny_penalty_unless_its_rows_cancel, 0, 2);
    tcase_add_loop_test(tests, any_failed_allocation_is_an_error, 0, 3);
}
