/* Secant steps alone, on f(x) = (x - 1)' H (x - 1) / 2, where H takes second differences. */
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 40 };

typedef struct {
    double multiple; /* of inverse(H), for a preconditioner; 0 for none */
    int products, solves;
} beam;

static void differences(const double *v, double *out)
{
    for (int i = 0; i < N; i++)
        out[i] = 2 * v[i] - (i > 0 ? v[i - 1] : 0) - (i + 1 < N ? v[i + 1] : 0);
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    (void)user;
    double error[N], slope[N];
    for (int i = 0; i < N; i++)
        error[i] = x[i] - 1;
    differences(error, slope);
    if (f)
        *f = hv_dot(N, error, slope) / 2;
    if (g)
        hv_copy(N, slope, g);
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    (void)x;
    ((beam *)user)->products++;
    differences(v, out);
    return HV_OK;
}

/* By the Green's function. */
static hv_status precondition(void *user, const double *x, const double *v, double *out)
{
    (void)x;
    beam *b = user;
    b->solves++;
    hv_zero(N, out);
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            out[i] += b->multiple * (fmin(i, j) + 1) * (N - fmax(i, j)) / (N + 1) * v[j];
    return HV_OK;
}

static hv_problem *make_problem(beam *b, double *x)
{
    for (int i = 0; i < N; i++)
        x[i] = sin(i * i);
    hv_problem *problem = hv_problem_create(N, objective, product, b, NULL);
    if (b->multiple != 0)
        hv_problem_set_preconditioner(problem, precondition);
    return problem;
}

static hv_result solve(beam *b, const char *options)
{
    double x[N];
    hv_problem *problem = make_problem(b, x);
    hv_solver *solver = make_solver("lbfgs second_order=off gtol=1e-8");
    set_options(solver, options);
    assert_ok(hv_solve(solver, problem, x, NULL));
    const hv_result result = *hv_solver_result(solver);
    ck_assert_msg(result.outcome == HV_CONVERGED, "%s: %s", options, result.message);
    /* The lowest eigenvalue is above 0.005. */
    for (int i = 0; i < N; i++)
        assert_near(x[i], 1, 1e-8 / 0.005);
    hv_solver_free(solver);
    hv_problem_free(problem);
    return result;
}

START_TEST(no_step_takes_a_product)
{
    beam b = {.multiple = _i};
    const hv_result result = solve(&b, "");
    ck_assert(b.products == 0 && result.products == 0 && result.factorizations == 0);
    ck_assert_int_eq(result.gradient_steps, result.iterations);
    /* Without a preconditioner, the first step is along the gradient. */
    ck_assert_int_eq(result.secant_steps, result.iterations - !_i);
}
END_TEST

/* Conjugate gradients take N steps here, and steepest descent some thousands. */
START_TEST(a_quadratic_takes_few_more_gradients_than_it_has_variables)
{
    ck_assert_int_le(solve(&(beam){0}, "").g_evals, 3 * (int64_t)N);
}
END_TEST

/* The first step has the right direction, and its pair gives the second the right length. */
START_TEST(any_multiple_of_the_inverse_as_preconditioner_ends_in_two_steps)
{
    beam b = {.multiple = (double[]){1, 0.3, 1e-6, 1e6}[_i]};
    ck_assert_int_le(solve(&b, "").iterations, _i ? 2 : 1);
}
END_TEST

START_TEST(the_preconditioner_can_be_turned_off)
{
    beam b = {.multiple = 1};
    ck_assert_int_eq(solve(&b, "precondition=off").g_evals, solve(&(beam){0}, "").g_evals);
    ck_assert_int_eq(b.solves, 0);
}
END_TEST

START_TEST(a_negative_preconditioner_is_an_error)
{
    beam b = {.multiple = -1};
    double x[N];
    hv_problem *problem = make_problem(&b, x);
    hv_solver *solver = make_solver("lbfgs");
    hv_error error = {HV_OK};
    ck_assert_int_ne(hv_solve(solver, problem, x, &error), HV_OK);
    ck_assert_ptr_nonnull(strstr(error.message, "preconditioner"));
    hv_solver_free(solver);
    hv_problem_free(problem);
}
END_TEST

/* Step k has k - 1 pairs behind it, so m pairs first fall short at step m + 2. */
START_TEST(the_path_changes_when_the_first_pair_is_forgotten)
{
    const int pairs = (int[]){1, 4, 30}[_i];
    static trace full;
    double x[N];
    beam b = {0};
    hv_problem *problem = make_problem(&b, x);
    double start[N];
    hv_copy(N, x, start);
    full = *solve_traced("lbfgs pairs=1000", problem, x);
    const char *words = (const char *[]){"lbfgs pairs=1", "lbfgs pairs=4", "lbfgs"}[_i];
    const trace *limited = solve_traced(words, problem, start);
    ck_assert(full.count > pairs + 2 && limited->count > pairs + 2);
    ck_assert_mem_eq(full.x[pairs + 1], limited->x[pairs + 1], sizeof x);
    ck_assert_mem_ne(full.x[pairs + 2], limited->x[pairs + 2], sizeof x);
    hv_problem_free(problem);
}
END_TEST

START_TEST(one_pair_is_enough_but_slower)
{
    ck_assert_int_gt(solve(&(beam){0}, "pairs=1").g_evals, solve(&(beam){0}, "").g_evals);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, no_step_takes_a_product, 0, 2);
    tcase_add_test(tests, a_quadratic_takes_few_more_gradients_than_it_has_variables);
    tcase_add_loop_test(tests, any_multiple_of_the_inverse_as_preconditioner_ends_in_two_steps, 0,
                        4);
    tcase_add_test(tests, the_preconditioner_can_be_turned_off);
    tcase_add_test(tests, a_negative_preconditioner_is_an_error);
    tcase_add_loop_test(tests, the_path_changes_when_the_first_pair_is_forgotten, 0, 3);
    tcase_add_test(tests, one_pair_is_enough_but_slower);
}
