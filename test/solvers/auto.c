/* The default method's choices, on a family of functions whose minimum is known:
 *
 *     f(x) = sum_i phi(u_i - u_{i - reach}) + weight phi(u_i) + coupling (sum u)^2 / 2n,
 *
 * where u_i = grading^(i / n) x_i - 1 and phi(t) = t^2 / 2 + t^4 / 4. It is convex, and zero at
 * u = 0. A small weight makes it ill-conditioned, and any coupling makes its Hessian dense. */
#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

#include <string.h>

enum { N = 1000, MAX_REACH = 12 };

typedef struct {
    double weight, grading, coupling;
    int reach; /* every distance up to this one is joined */
    bool line_oracle, declare, differences, explicit_hessian;
    double x[N];

    double scale[N];
    const double *at, *direction;
    int lines;
    hv_operator *hessian;
} chain;

/* The gradient if v is NULL, and otherwise the product with v. Returns the value. */
static double derive(const chain *c, const double *x, const double *v, double *out)
{
    double u[N];
    double w[N];
    double f = 0;
    double total[2] = {0};
    for (int i = 0; i < N; i++) {
        total[0] += u[i] = c->scale[i] * x[i] - 1;
        total[1] += w[i] = v ? c->scale[i] * v[i] : 0;
    }
    for (int i = 0; i < N; i++)
        out[i] = c->coupling * total[v != NULL] / N;
    for (int i = 0; i < N; i++)
        for (int j = i; j >= 0 && j >= i - c->reach; j--) {
            const double weight = j == i ? c->weight : 1;
            const double t = j == i ? u[i] : u[i] - u[j];
            const double term = v ? (1 + 3 * t * t) * (j == i ? w[i] : w[i] - w[j]) : t + t * t * t;
            f += weight * t * t * (2 + t * t) / 4;
            out[i] += weight * term;
            out[j] -= j == i ? 0 : term;
        }
    hv_multiply(N, c->scale, out, out);
    return f + c->coupling * total[0] * total[0] / (2 * N);
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    double unused[N];
    const double value = derive(user, x, NULL, g ? g : unused);
    if (f)
        *f = value;
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    derive(user, x, v, out);
    return HV_OK;
}

static hv_status apply(void *user, const double *v, double *out)
{
    return product(user, ((chain *)user)->at, v, out);
}

/* For reach 1 and no grading: the diagonal, then the subdiagonal. */
static hv_status entries(void *user, double *out)
{
    const chain *c = user;
    for (int i = 0; i < N; i++)
        out[i] = c->weight * (1 + 3 * pow(c->at[i] - 1, 2));
    for (int i = 1; i < N; i++) {
        out[N + i - 1] = -(1 + 3 * pow(c->at[i] - c->at[i - 1], 2));
        out[i] -= out[N + i - 1];
        out[i - 1] -= out[N + i - 1];
    }
    return HV_OK;
}

static hv_status hessian(void *user, const double *x, const hv_operator **op)
{
    chain *c = user;
    c->at = x;
    *op = c->hessian;
    return HV_OK;
}

static hv_status set_line(void *user, const double *x, const double *d, int64_t lines)
{
    chain *c = user;
    c->at = x;
    c->direction = d;
    c->lines += (int)lines;
    return HV_OK;
}

static hv_status slope_change(void *user, int64_t lines, const double *t, double *change)
{
    const chain *c = user;
    double x[N], g[N], first[N];
    hv_add(N, c->at, t[lines - 1], c->direction, x);
    derive(c, x, NULL, g);
    derive(c, c->at, NULL, first);
    *change = hv_dot(N, g, c->direction) - hv_dot(N, first, c->direction);
    return HV_OK;
}

static hv_problem *make_problem(chain *c)
{
    int64_t row[2 * N];
    int64_t column[2 * N];
    for (int k = 0; k < 2 * N - 1; k++) {
        row[k] = k < N ? k : k - N + 1;
        column[k] = k % N;
    }
    hv_problem *problem = hv_problem_create(N, objective, c->differences ? NULL : product, c, NULL);
    static const hv_line_oracle oracle = {set_line, slope_change};
    if (c->line_oracle)
        problem->traits = (hv_traits){.convex = true, .lines = &oracle};
    if (c->declare)
        assert_ok(hv_problem_set_pattern(problem, 2 * N - 1, row, column, NULL));
    if (c->explicit_hessian) {
        c->hessian = hv_operator_create(N, apply, c, NULL);
        assert_ok(hv_operator_set_pattern(c->hessian, 2 * N - 1, row, column, NULL));
        hv_operator_set_entries(c->hessian, entries);
        hv_problem_set_hessian(problem, hessian);
    }
    return problem;
}

static hv_result solve(chain *c, const char *options)
{
    for (int i = 0; i < N; i++) {
        c->scale[i] = pow(c->grading > 0 ? c->grading : 1, (double)i / N);
        c->x[i] = (2 + sin(i) + sin(i / 50.0)) / c->scale[i];
    }
    hv_problem *problem = make_problem(c);
    hv_solver *solver = make_solver("auto second_order=off gtol=1e-8");
    set_options(solver, options);
    assert_ok(hv_solve(solver, problem, c->x, NULL));
    const hv_result result = *hv_solver_result(solver);
    ck_assert_msg(result.outcome == HV_CONVERGED, "%s: %s", options, result.message);
    ck_assert_int_eq(result.iterations, result.krylov_steps + result.factor_steps +
                                            result.curvature_steps + result.gradient_steps);
    ck_assert_int_le(result.secant_steps, result.gradient_steps);
    for (int i = 0; i < N; i++)
        assert_near(c->scale[i] * c->x[i], 1, 2e-8 / c->weight);
    hv_solver_free(solver);
    hv_problem_free(problem);
    hv_operator_free(c->hessian);
    return result;
}

static int64_t work(hv_result result)
{
    return result.g_evals + result.products;
}

START_TEST(an_easy_problem_is_solved_by_secant_steps)
{
    chain c = {.weight = 10, .reach = 1, .differences = _i};
    const hv_result result = solve(&c, "");
    /* The first step is along the gradient, and one product gives its length. */
    ck_assert_int_eq(result.secant_steps, result.iterations - 1);
    ck_assert_int_le(result.products, 1);
    ck_assert_int_lt(work(result), work(solve(&c, "quasi_newton=off")));
}
END_TEST

START_TEST(a_stiff_sparse_problem_turns_from_secant_steps_to_the_matrix)
{
    chain c = {.weight = 1e-5, .reach = 1, .declare = _i};
    const hv_result result = solve(&c, "recycle=off");
    ck_assert(result.secant_steps > 0 && result.krylov_steps + result.factor_steps > 0);
    ck_assert_int_le(work(result), 2 * work(solve(&c, "quasi_newton=off")));
    ck_assert_int_le(5 * work(result), work(solve(&c, "assemble=off")));
}
END_TEST

START_TEST(dear_products_are_spared)
{
    chain c = {.weight = 0.01, .reach = 1};
    const hv_result cheap = solve(&c, "product_price=0.1");
    const hv_result dear = solve(&c, "product_price=100");
    ck_assert(dear.products < cheap.products && dear.g_evals > cheap.g_evals);
    ck_assert_int_lt(dear.g_evals + 100 * dear.products, cheap.g_evals + 100 * cheap.products);
}
END_TEST

START_TEST(products_by_differences_have_a_fixed_price)
{
    chain first = {.weight = 0.01, .reach = 1, .differences = true};
    chain second = first;
    ck_assert_int_eq(solve(&first, "").g_evals, solve(&second, "product_price=100").g_evals);
    ck_assert_mem_eq(first.x, second.x, sizeof first.x);
}
END_TEST

START_TEST(a_small_limit_keeps_to_newton_steps)
{
    chain c = {.weight = 10, .reach = 1};
    const char *options[] = {"max_iterations=200", "max_products=200", "quasi_newton=off"};
    ck_assert_int_eq(solve(&c, options[_i]).gradient_steps, 0);
}
END_TEST

/* Secant steps alone would need more than the limit. */
START_TEST(secant_steps_leave_most_of_a_limit_to_newton_steps)
{
    chain c = {.weight = 1e-4, .reach = 1};
    const hv_result result = solve(&c, "assemble=off max_iterations=220");
    ck_assert(result.secant_steps > 0 && result.secant_steps <= 10);
}
END_TEST

START_TEST(an_easy_problem_pays_nothing_for_a_pattern)
{
    chain c = {.weight = 1000, .reach = 1};
    const hv_result result = solve(&c, "");
    ck_assert_int_eq(result.factorizations, 0);
    ck_assert_int_le(result.products, solve(&c, "assemble=off quasi_newton=off").products + 3);
}
END_TEST

START_TEST(a_hard_sparse_problem_is_assembled)
{
    chain c = {.weight = 1e-5, .reach = 2, .differences = _i};
    const hv_result result = solve(&c, "");
    ck_assert_int_lt(5 * result.products, solve(&c, "assemble=off").products);
#ifdef HV_HAVE_CHOLMOD
    ck_assert_int_gt(result.factor_steps, 0);
#endif
}
END_TEST

START_TEST(a_dense_problem_loses_three_products_at_most)
{
    chain c = {.weight = 0.01, .reach = 1, .coupling = 1};
    const hv_result result = solve(&c, "quasi_newton=off");
    ck_assert_int_eq(result.factorizations, 0);
    ck_assert_int_le(result.products, solve(&c, "assemble=off quasi_newton=off").products + 3);
}
END_TEST

START_TEST(what_is_declared_is_used_at_once)
{
    chain c = {.weight = 1e-5, .reach = 1, .declare = _i == 0, .explicit_hessian = _i == 1};
    const hv_result result = solve(&c, c.declare ? "quasi_newton=off" : "");
    ck_assert_int_eq(result.products, c.declare ? 4 * result.iterations : 0);
#ifdef HV_HAVE_CHOLMOD
    ck_assert_int_eq(result.factor_steps, result.iterations);
#endif
}
END_TEST

START_TEST(a_wrong_pattern_is_mended_or_given_up)
{
    chain c = {.weight = 0.01, .reach = _i % 2 ? 1 : 3, .coupling = _i % 2, .declare = true};
    const hv_result result = solve(&c, _i < 2 ? "quasi_newton=off" : "");
    ck_assert_int_le(work(result), 2 * work(solve(&c, _i < 2 ? "assemble=off quasi_newton=off"
                                                             : "assemble=off")));
}
END_TEST

START_TEST(a_factor_past_the_memory_limit_is_done_without)
{
    chain c = {.weight = 1e-3, .reach = 1, .declare = true};
    const hv_result result = solve(&c, _i ? "quasi_newton=off factor_megabytes=0.06"
                                          : "quasi_newton=off factor_megabytes=0");
    ck_assert_int_eq(result.factorizations, 0);
    /* The matrix alone takes 0.048 MB. */
    ck_assert((result.products == 4 * result.iterations) == _i);
}
END_TEST

START_TEST(graded_variables_cost_little_more)
{
    chain even = {.weight = 0.1, .reach = 1, .coupling = _i * 0.1};
    chain graded = even;
    graded.grading = 1e4;
    /* A dense Hessian's sizes are only estimated, so it is held against no scaling at all. */
    const int64_t spent = work(solve(&graded, ""));
    if (_i)
        ck_assert_int_le(10 * spent, work(solve(&graded, "scale=off quasi_newton=off")));
    else
        ck_assert_int_le(spent, 3 * work(solve(&even, "")));
}
END_TEST

START_TEST(with_no_memory_for_a_matrix_or_pairs_products_serve)
{
    chain c = {.weight = 1e-2, .reach = 1};
    const hv_result result = solve(&c, "factor_megabytes=1e-4 basis_megabytes=1e-4");
    ck_assert(result.krylov_steps > 0 && result.factorizations == 0 && result.secant_steps == 0);
}
END_TEST

#ifdef HV_HAVE_CHOLMOD
START_TEST(an_old_factor_saves_assemblies)
{
    chain c = {.weight = 1e-4, .reach = MAX_REACH};
    const hv_result with = solve(&c, "");
    const hv_result without = solve(&c, "recycle=off");
    ck_assert(with.products < without.products && with.factor_steps < without.factor_steps);
}
END_TEST

/* Each assembly takes a product for each diagonal of the band. */
START_TEST(secant_steps_on_an_old_factor_save_work)
{
    chain c = {.weight = 1e-4, .reach = 5};
    const hv_result with = solve(&c, "");
    const hv_result without = solve(&c, "recycle=off");
    ck_assert_int_gt(with.secant_steps, without.secant_steps);
    ck_assert(with.factorizations < without.factorizations && work(with) < work(without));
}
END_TEST
#endif

START_TEST(any_convex_problem_with_a_line_oracle_needs_no_region)
{
    chain c = {.weight = 0.1, .reach = 1, .line_oracle = true};
    const hv_result result = solve(&c, "");
    ck_assert(c.lines > 0 && result.rejected_steps == 0 && result.factorizations == 0);
}
END_TEST

START_TEST(a_run_repeats_to_the_bit)
{
    chain first = {.weight = 1e-4, .reach = 5, .grading = 100};
    chain second = first;
    ck_assert_int_eq(solve(&first, "").products, solve(&second, "").products);
    ck_assert_mem_eq(first.x, second.x, sizeof first.x);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, with_no_memory_for_a_matrix_or_pairs_products_serve);
    tcase_add_loop_test(tests, an_easy_problem_is_solved_by_secant_steps, 0, 2);
    tcase_add_loop_test(tests, a_stiff_sparse_problem_turns_from_secant_steps_to_the_matrix, 0, 2);
    tcase_add_test(tests, dear_products_are_spared);
    tcase_add_test(tests, products_by_differences_have_a_fixed_price);
    tcase_add_loop_test(tests, a_small_limit_keeps_to_newton_steps, 0, 3);
    tcase_add_test(tests, secant_steps_leave_most_of_a_limit_to_newton_steps);
    tcase_add_test(tests, an_easy_problem_pays_nothing_for_a_pattern);
    tcase_add_loop_test(tests, a_hard_sparse_problem_is_assembled, 0, 2);
    tcase_add_test(tests, a_dense_problem_loses_three_products_at_most);
    tcase_add_loop_test(tests, what_is_declared_is_used_at_once, 0, 2);
    tcase_add_loop_test(tests, a_wrong_pattern_is_mended_or_given_up, 0, 4);
    tcase_add_loop_test(tests, a_factor_past_the_memory_limit_is_done_without, 0, 2);
    tcase_add_loop_test(tests, graded_variables_cost_little_more, 0, 2);
#ifdef HV_HAVE_CHOLMOD
    tcase_add_test(tests, an_old_factor_saves_assemblies);
    tcase_add_test(tests, secant_steps_on_an_old_factor_save_work);
#endif
    tcase_add_test(tests, any_convex_problem_with_a_line_oracle_needs_no_region);
    tcase_add_test(tests, a_run_repeats_to_the_bit);
}
