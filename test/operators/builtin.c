#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/problem/problem.h"
#include "lib/vector.h"
#include "test/support/suite.h"

#include <stdio.h>
#include <stdlib.h>

enum { ROOM = 4000 };

static int problem_count(void)
{
    int count = 0;
    while (hv_builtin_at(count))
        count++;
    return count;
}

static hv_problem *create(const char *name, int64_t n)
{
    hv_error error;
    hv_problem *problem = hv_builtin_create(name, n, &error);
    ck_assert_msg(problem, "%s", error.message);
    return problem;
}

static void multiply_at(hv_problem *problem, const double *x, const double *v, double *out)
{
    const hv_operator *hessian = NULL;
    assert_ok(hv_problem_hessian(problem, x, &hessian));
    assert_ok(hv_operator_apply(hessian, v, out));
}

static void assert_derivatives(hv_problem *problem, const double *x, const hv_builtin_info *info)
{
    for (hv_check check = HV_CHECK_GRADIENT; check <= HV_CHECK_PATTERN; check++) {
        const bool undeclared = check == HV_CHECK_PATTERN && strcmp(info->shape, "dense") == 0;
        hv_verdict verdict;
        double discrepancy;
        assert_ok(hv_problem_check(problem, x, check, &verdict, &discrepancy, NULL));
        ck_assert_msg(verdict == (undeclared ? HV_NOT_DECLARED : HV_PASSED),
                      "%s, n = %d: check %d gives %d, %g", info->name, (int)problem->n, check,
                      verdict, discrepancy);
    }
}

START_TEST(derivatives_pass_the_checker)
{
    const hv_builtin_info *info = hv_builtin_at(_i);
    const int64_t sizes[] = {info->least_size, 13, 300};
    for (int k = 0; k < COUNT(sizes); k++) {
        hv_problem *problem = create(info->name, sizes[k]);
        const double *start = hv_problem_start(problem);
        assert_derivatives(problem, start, info);
        double *x = HV_NEW(double, problem->n);
        hv_random_normal(&(hv_random){1}, problem->n, x);
        for (int64_t i = 0; i < problem->n; i++)
            x[i] = start[i] + 0.1 * x[i] * (start[i] == 0 ? 1 : start[i]);
        assert_derivatives(problem, x, info);
        free(x);
        hv_problem_free(problem);
    }
}
END_TEST

START_TEST(a_convex_problem_shows_no_negative_curvature)
{
    const hv_builtin_info *info = hv_builtin_at(_i);
    hv_problem *problem = create(info->name, 5);
    ck_assert(problem->traits.convex == info->convex);
    hv_random random = {0};
    for (int trial = 0; info->convex && trial < 1000; trial++) {
        double x[5], v[5], out[5];
        hv_random_normal(&random, 5, x);
        hv_random_normal(&random, 5, v);
        hv_scale(5, pow(10, trial % 3 - 1), x, x);
        multiply_at(problem, x, v, out);
        ck_assert_double_ge(hv_dot(problem->n, v, out), 0);
    }
    hv_problem_free(problem);
}
END_TEST

/* A row holds name, n, parameters, collection, f, norm(g) and norm(H ones). */
static bool matches_row(const char *name, char *row)
{
    char *field[7];
    for (int k = 0; k < COUNT(field); k++)
        field[k] = strsep(&row, "\t");
    if (strcmp(field[0], name) != 0)
        return false;
    const int64_t n = strtol(field[1], NULL, 10);
    hv_problem *problem = create(name, n);
    ck_assert(hv_problem_size(problem) == n && n <= ROOM);
    static double g[ROOM], ones[ROOM], product[ROOM];
    for (int64_t i = 0; i < n; i++)
        ones[i] = 1;
    double f;
    assert_ok(hv_problem_evaluate(problem, hv_problem_start(problem), &f, g));
    multiply_at(problem, hv_problem_start(problem), ones, product);
    const double ours[] = {f, hv_norm(n, g), hv_norm(n, product)};
    /* CUTEst's data files keep eleven digits. */
    for (int k = 0; k < COUNT(ours); k++)
        ck_assert_msg(fabs(ours[k] / strtod(field[4 + k], NULL) - 1) < 1e-8, "%s-%s: %.12g, not %s",
                      name, field[1], ours[k], field[4 + k]);
    hv_problem_free(problem);
    return true;
}

static FILE *open_instances(void)
{
    const char *shared = getenv("HVOPT_SHARED");
    char path[4096];
    hv_format(path, sizeof path, "%s/cutest/instances.tsv", shared ? shared : "../../shared");
    return fopen(path, "r");
}

START_TEST(a_name_in_capitals_has_the_start_values_of_cutest)
{
    const char *name = hv_builtin_at(_i)->name;
    FILE *table = open_instances();
    int matches = 0;
    for (char row[512]; fgets(row, sizeof row, table);)
        matches += matches_row(name, row);
    ck_assert_int_eq(fclose(table), 0);
    ck_assert_msg((matches > 0) == (name[0] <= 'Z'), "%s has %d instances", name, matches);
}
END_TEST

static double value_at(const char *name, int64_t n, const double *x)
{
    hv_problem *problem = create(name, n);
    double f;
    assert_ok(hv_problem_evaluate(problem, x, &f, NULL));
    hv_problem_free(problem);
    return f;
}

START_TEST(our_own_problems_have_the_values_of_their_formulas)
{
    ck_assert_double_eq(value_at("hidden-saddle", 2, (double[]){3, 2}), 4 + 9);
    /* A 2 x 2 grid has eight edges to the boundary and four within. */
    const double u[] = {1, 2, 0, 0};
    const double energy = (2 * 1 + 2 * 4 + 1 + 1 + 4) / 2.0;
    assert_near(value_at("liouville", 4, u), energy + (exp(1) + exp(2) + 2 - 300) / 9, 1e-13);
    assert_near(value_at("allen-cahn", 4, u), energy + 50 * (9 + 1 + 1) / 9.0, 1e-13);

    /* With one variable there are two terms, whose data are the first normal numbers. */
    double z[8];
    hv_random_normal(&(hv_random){0}, 8, z);
    for (int sign = -1; sign <= 1; sign += 2) {
        const double x = 0.7 * sign;
        double violation = 0;
        double loss = 0;
        for (size_t k = 0; k < 2; k++) {
            const double *q = z + 4 * k;
            violation += pow(fmax((q[0] + q[1]) * x * x + q[2] * x + fabs(q[3]), 0), 2.5) / 2;
            const double t = pow(fmax(z[2 * k] * x, 0), 2.5) - fabs(z[2 * k + 1]);
            loss += t * t / (1 + t * t) / 2;
        }
        assert_near(value_at("infeasibility", 1, &x), violation, 1e-14);
        assert_near(value_at("repu", 1, &x), loss, 1e-14);
    }
}
END_TEST

START_TEST(problems_with_bounds_are_listed_apart_and_pass_the_checker)
{
    for (int k = 0; k < problem_count(); k++) {
        hv_problem *plain = create(hv_builtin_at(k)->name, 12);
        ck_assert(!hv_problem_bounds(plain, NULL, NULL));
        hv_problem_free(plain);
    }
    int count = 0;
    for (const hv_builtin_info *info; (info = hv_bounded_builtin_at(count)); count++) {
        hv_problem *problem = create(info->name, 100);
        ck_assert(hv_problem_bounds(problem, NULL, NULL));
        assert_derivatives(problem, hv_problem_start(problem), info);
        hv_problem_free(problem);
    }
    ck_assert_int_eq(count, 3);
    /* Terms 1 and 2 are (x1 + x2 + x1)^2 / 2 and -(x2 + x2 + x2)^2. */
    ck_assert_double_eq(value_at("NCVXBQP2", 2, (double[]){1, 2}), 8 - 36);
    assert_near(value_at("obstacle", 1, (double[]){3}), 4 * 9 / 2.0 + 10 * 3 / 4.0, 1e-13);
}
END_TEST

START_TEST(patterns_are_tight_and_can_be_withheld)
{
    const struct {
        const char *name;
        int entries;
    } cases[] = {{"DQRTIC", 100},
                 {"TRIDIA", 298},
                 {"ARWHEAD", 298},
                 {"CURLY10", 21 * 100 - 110},
                 {"liouville", 100 + 4 * 90}};
    for (int k = 0; k < COUNT(cases); k++) {
        hv_problem *problem = create(cases[k].name, 100);
        ck_assert_int_eq(problem->pattern->start[100], cases[k].entries);
        hv_problem_clear_pattern(problem);
        hv_verdict verdict;
        assert_ok(
            hv_problem_check(problem, problem->start, HV_CHECK_PATTERN, &verdict, NULL, NULL));
        ck_assert_int_eq(verdict, HV_NOT_DECLARED);
        hv_problem_free(problem);
    }
}
END_TEST

START_TEST(sizes_are_rounded_down_and_wrong_requests_explained)
{
    hv_problem *grid = create("liouville", 1000);
    hv_problem *blocks = create("WOODS", 11);
    ck_assert(hv_problem_size(grid) == 961 && hv_problem_size(blocks) == 8);
    hv_problem_free(grid);
    hv_problem_free(blocks);

    hv_error error;
    ck_assert_ptr_null(hv_builtin_create("arrowhead", 0, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "did you mean 'ARWHEAD'"));
    ck_assert_ptr_null(hv_builtin_create(NULL, 0, NULL));
    const int64_t wrong[] = {-1, 3, INT64_MAX};
    for (int k = 0; k < COUNT(wrong); k++) {
        ck_assert_ptr_null(hv_builtin_create("WOODS", wrong[k], &error));
        ck_assert_ptr_nonnull(strstr(error.message, "give from 4 to"));
    }
    ck_assert_ptr_null(hv_builtin_at(-1));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, derivatives_pass_the_checker, 0, problem_count());
    tcase_add_loop_test(tests, a_convex_problem_shows_no_negative_curvature, 0, problem_count());
    tcase_add_test(tests, our_own_problems_have_the_values_of_their_formulas);
    tcase_add_test(tests, problems_with_bounds_are_listed_apart_and_pass_the_checker);
    tcase_add_test(tests, patterns_are_tight_and_can_be_withheld);
    tcase_add_test(tests, sizes_are_rounded_down_and_wrong_requests_explained);
    FILE *table = open_instances();
    if (table && fclose(table) == 0)
        tcase_add_loop_test(tests, a_name_in_capitals_has_the_start_values_of_cutest, 0,
                            problem_count());
    else
        puts("skipped: the start values of CUTEst; set HVOPT_SHARED");
}
