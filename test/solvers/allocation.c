/* Makes each allocation fail in turn: in a solve by each variant and on each way to a matrix, and
 * in the other calls that take memory. */
#include "test/support/allocation.h"
#include "test/support/problems/chain.h"
#include "test/support/problems/network.h"
#include "test/support/problems/well.h"
#include "test/support/solving/solve.h"
#include "test/support/solving/variants.h"
#include "test/support/suite.h"

#include <string.h>

#if defined(HV_HAVE_CHOLMOD) && __has_include(<suitesparse/SuiteSparse_config.h>)
#include <suitesparse/SuiteSparse_config.h>
#endif

/* Later versions hide the table of allocators. */
#if defined(SUITESPARSE_MAIN_VERSION) && SUITESPARSE_MAIN_VERSION < 7
static void *refusable_malloc(size_t size)
{
    return is_refused() ? NULL : malloc(size);
}

static void redirect_cholmod(void)
{
    SuiteSparse_config.malloc_func = refusable_malloc;
    SuiteSparse_config.calloc_func = calloc;
    SuiteSparse_config.realloc_func = realloc;
}
#else
static void redirect_cholmod(void)
{
}
#endif

/* Calls `attempt` with its first allocation refused, then its second, and so on until none is. It
 * may do without the memory; otherwise it must fail, and say why. */
static void refuse_each(hv_status (*attempt)(const void *, long, hv_error *), const void *subject)
{
    redirect_cholmod();
    long failures = 0;
    bool refused = true;
    for (long allowed = 0; refused; allowed++) {
        hv_error error = {HV_OK};
        const hv_status status = attempt(subject, allowed, &error);
        refused = stop_refusing();
        ck_assert_msg(status == HV_OK ||
                          (refused && status == HV_ERROR_MEMORY && error.status == status &&
                           strstr(error.message, "memory")),
                      "%ld: %s", allowed, error.message);
        failures += status != HV_OK;
    }
    ck_assert_int_gt(failures, 10);
}

typedef struct {
    hv_solver *solver; /* it serves again after each failure */
    network net;
} task;

static hv_status solve_network(const void *subject, long allowed, hv_error *error)
{
    const task *given = subject;
    network net = given->net;
    hv_problem *problem = network_problem(&net);
    double g[NETWORK_MAX];
    const double first = network_value(&net, net.x, g);
    refuse_allocation(allowed);
    const hv_status status = hv_solve(given->solver, problem, net.x, error);
    const hv_result *result = hv_solver_result(given->solver);
    const double f = network_value(&net, net.x, g);
    ck_assert(status == HV_OK ? result->f == f && f < first : !result && f <= first);
    network_free(&net, problem);
    return status;
}

START_TEST(each_variant_reports_it_and_loses_no_progress)
{
    const task given = {variant_solver(&VARIANTS[_i], 30), {4, false, 1, 1, 1}};
    set_options(given.solver, "max_iterations=15");
    refuse_each(solve_network, &given);
    hv_solver_free(given.solver);
}
END_TEST

static const struct {
    const char *words;
    int n;
    network_extra extra;
    double grading;
} ROUTES[] = {
    {"auto", 80},
    {"auto", 80, SHORT_PATTERN, 1e3},
    {"auto", 80, SPARSE_ENTRIES},
    {"auto", 20, NO_EXTRA, 1e3},
    {"auto assemble=off", 20, NO_EXTRA, 1e3},
    {"auto assemble=off", 20, DIAGONAL, 1e6},
    {"auto factor_megabytes=0.006", 80, PATTERN},
    {"lbfgs", 20},
    {"lbfgs pairs=2", 20, PRECONDITIONER},
    {"trust-region basis_megabytes=0", 20, PRECONDITIONER},
    {"trust-region backend=factor", 20, DENSE_ENTRIES},
    {"trust-region backend=factor", 20, SHORT_PATTERN},
    {"trust-region backend=factor search=delta", 20},
    {"hsodm second_order=certify", 40},
    {"hsodm basis_megabytes=0", 20, PRECONDITIONER},
    {"trust-region backend=factor", NETWORK_SPARSE},
    {"an2ce", NETWORK_SPARSE, PATTERN},
#ifdef HV_HAVE_ARPACK
    {"hsodm eigensolver=arpack", 8, PRECONDITIONER},
#endif
};

START_TEST(each_route_reports_it_and_loses_no_progress)
{
    const network_extra extra = ROUTES[_i].extra;
    const task given = {make_solver(ROUTES[_i].words),
                        {ROUTES[_i].n, false, 1, 1, 1, ROUTES[_i].grading, {extra, extra}}};
    set_options(given.solver, "max_iterations=30");
    refuse_each(solve_network, &given);
    hv_solver_free(given.solver);
}
END_TEST

/* A low limit on steps would turn the secant steps off. */
START_TEST(the_mixture_reports_it_and_loses_no_progress)
{
    const network_extra extra = _i == 1 ? PATTERN : NO_EXTRA;
    const char *words = _i < 2 ? "auto" : "auto assemble=off product_price=100";
    const task given = {make_solver(words), {80, false, 1, 1, 1, _i < 2 ? 0 : 1e3, {extra, extra}}};
    refuse_each(solve_network, &given);
    const hv_result *result = hv_solver_result(given.solver);
    ck_assert(result->secant_steps > 0 && result->krylov_steps + result->factor_steps > 0);
    hv_solver_free(given.solver);
}
END_TEST

/* One of each shape. The factor of the scattered one fills in, and so is supernodal. */
static const struct {
    const char *name;
    int n;
} BUILTINS[] = {{"CURLY10", 30},  {"SINQUAD", 30}, {"liouville", 36}, {"repu", 10}, {"VARDIM", 10},
#ifdef HV_HAVE_CHOLMOD
                {"SPARSINE", 200}
#endif
};

static hv_status use_builtin(const void *subject, long allowed, hv_error *error)
{
    const int k = *(const int *)subject;
    double x[NETWORK_MAX];
    refuse_allocation(allowed);
    hv_problem *problem = hv_builtin_create(BUILTINS[k].name, BUILTINS[k].n, error);
    hv_solver *solver = problem ? hv_solver_create("an2cer", error) : NULL;
    hv_status status = solver ? hv_solver_set(solver, "max_iterations", "1", error) : error->status;
    if (status == HV_OK) {
        memcpy(x, hv_problem_start(problem), (size_t)BUILTINS[k].n * sizeof *x);
        status = hv_solve(solver, problem, x, error);
    }
    for (hv_check check = HV_CHECK_SYMMETRY; status == HV_OK && check <= HV_CHECK_PATTERN;
         check++) {
        hv_verdict verdict = HV_FAILED;
        status = hv_problem_check(problem, x, check, &verdict, NULL, error);
        ck_assert(status != HV_OK || verdict != HV_FAILED);
    }
    hv_solver_free(solver);
    hv_problem_free(problem);
    return status;
}

START_TEST(a_builtin_problem_its_solve_and_its_checks_report_it)
{
    refuse_each(use_builtin, &_i);
}
END_TEST

static hv_status solve_in_box(const void *words, long allowed, hv_error *error)
{
    enum { N = 400 };
    double x[N] = {0};
    hv_solver *solver = make_solver(words);
    refuse_allocation(allowed);
    hv_problem *problem = hv_builtin_create("obstacle", N, error);
    const hv_status status = problem ? hv_solve(solver, problem, x, error) : error->status;
    hv_solver_free(solver);
    hv_problem_free(problem);
    return status;
}

START_TEST(a_solve_with_bounds_reports_it)
{
    refuse_each(solve_in_box, _i ? "trust-region" : "auto");
}
END_TEST

/* Both matrices are [1 2; 2 1]. */
static hv_status find_eigenpairs(const void *eigensolver, long allowed, hv_error *error)
{
    const double value[] = {1, 2, 2, 1};
    const int64_t start[] = {0, 2, 4};
    const int64_t column[] = {0, 1, 0, 1};
    const char *const options[] = {"eigensolver", eigensolver, NULL};
    refuse_allocation(allowed);
    for (int sparse = 0; sparse < 2; sparse++) {
        hv_operator *op = sparse ? hv_operator_sparse(2, start, column, value, error)
                                 : hv_operator_dense(2, value, error);
        hv_eigen_result *pair = op ? hv_operator_leftmost(op, NULL, options, error) : NULL;
        hv_operator_free(op);
        if (!pair)
            return error->status;
        assert_near(pair->value, -1, 1e-14);
        hv_eigen_result_free(pair);
    }
    return HV_OK;
}

START_TEST(matrices_and_their_eigenpairs_report_it)
{
    refuse_each(find_eigenpairs, "lanczos");
#ifdef HV_HAVE_ARPACK
    refuse_each(find_eigenpairs, "arpack");
#endif
}
END_TEST

static hv_status cosine(void *user, const double *x, double *f, double *g)
{
    (void)user;
    if (f)
        *f = cos(x[0]);
    if (g)
        g[0] = -sin(x[0]);
    return HV_OK;
}

/* From the maximum, by differences and with a declared pattern. */
static hv_status leave_a_maximum(const void *subject, long allowed, hv_error *error)
{
    const int64_t zero = 0;
    double x = 0;
    refuse_allocation(allowed);
    hv_problem *problem = hv_problem_create(1, cosine, NULL, NULL, error);
    hv_status status =
        problem ? hv_problem_set_pattern(problem, 1, &zero, &zero, error) : error->status;
    if (status == HV_OK)
        status = hv_solve(*(hv_solver *const *)subject, problem, &x, error);
    ck_assert(status != HV_OK || cos(x) < -0.999);
    hv_problem_free(problem);
    return status;
}

START_TEST(a_problem_of_callbacks_and_the_way_out_of_a_saddle_report_it)
{
    hv_solver *solver = make_solver("an2ce");
    refuse_each(leave_a_maximum, &solver);
    hv_solver_free(solver);
}
END_TEST

/* Each takes another way through the checks that end a solve. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is for the reader */
static const struct {
    const char *words;
    int n;
    well_mixing mixing;
    well_supply supply;
    double lowest; /* curvature */
    double height;
    double decades; /* of the units, either way */
    bool single;
} ENDINGS[] = {
    {"auto", 4, FULL, BY_DIFFERENCES, 1, 1, 6},            /* tuned steps */
    {"trust-region", 3, FULL, BY_DIFFERENCES, 1e-9, 1},    /* central differences */
    {"trust-region", 4, FULL, BY_PRODUCTS, 1, 1e-9},       /* refinement by a factor */
    {"trust-region", 30, FULL, BY_PRODUCTS, 1, 1e-9},      /* and by Lanczos */
    {"auto", 30, FULL, BY_PRODUCTS, 1, 1e-9, 6},           /* units from products */
    {"arc", 12, FULL, BY_PRODUCTS, 1, 1, 6},               /* help for a slow method */
    {"newton-cg", 12, FULL, BY_MATRIX, -0.01, 1},          /* a saddle, by a factor */
    {"trust-region", 40, FULL, BY_PRODUCTS, -0.01, 1},     /* by Lanczos */
    {"trust-region", 200, UNMIXED, BY_PRODUCTS, -0.01, 1}, /* by a pattern that is probed */
    {"hsodm second_order=certify", 30, FULL, BY_PRODUCTS, -0.01, 1},
    {"auto gtol=0", 4, FULL, BY_DIFFERENCES, -1, 1, 0, true}, /* diagnosis */
};

static hv_status solve_well(const void *subject, long allowed, hv_error *error)
{
    const int k = *(const int *)subject;
    well w = well_make(ENDINGS[k].n, ENDINGS[k].mixing, ENDINGS[k].supply, 1);
    w.curvature[0] = ENDINGS[k].lowest;
    w.height = ENDINGS[k].height;
    w.single = ENDINGS[k].single;
    for (int i = 0; i < w.n; i++)
        w.unit[i] = well_draw(&w, -ENDINGS[k].decades, ENDINGS[k].decades);
    well_start(&w, ENDINGS[k].lowest < 0 ? 0 : 1);
    hv_problem *problem = well_problem(&w);
    hv_solver *solver = make_solver(ENDINGS[k].words);
    refuse_allocation(allowed);
    const hv_status status = hv_solve(solver, problem, w.x, error);
    ck_assert_msg(status != HV_OK || well_error(&w) < 0.01, "%ld: %g", allowed, well_error(&w));
    hv_solver_free(solver);
    well_free(&w, problem);
    return status;
}

START_TEST(the_checks_report_it_and_pass_no_wrong_point)
{
    refuse_each(solve_well, &_i);
}
END_TEST

static hv_status cosines(void *n, const double *x, double *f)
{
    *f = 0;
    for (int i = 0; i < *(int *)n; i++)
        *f += cos(x[i]);
    return HV_OK;
}

/* From the maximum, with a Hessian that is a matrix, or that starts as products. */
static hv_status solve_from_values(const void *size, long allowed, hv_error *error)
{
    int n = *(const int *)size;
    double x[NETWORK_MAX] = {0};
    hv_solver *solver = make_solver("auto");
    refuse_allocation(allowed);
    hv_problem *problem = hv_problem_create_from_values(n, cosines, NULL, &n, error);
    const hv_status status = problem ? hv_solve(solver, problem, x, error) : error->status;
    ck_assert(status != HV_OK || hv_solver_result(solver)->f < 1e-6 - n);
    hv_problem_free(problem);
    hv_solver_free(solver);
    return status;
}

START_TEST(a_problem_of_values_reports_it)
{
    refuse_each(solve_from_values, &(int){_i ? 12 : 2});
}
END_TEST

/* Large residuals bring in S, the full row an iteration, and the check the true Hessian. */
static hv_status fit_chain(const void *subject, long allowed, hv_error *error)
{
    const int form = *(const int *)subject / 3, shape = *(const int *)subject % 3;
    chain fit =
        chain_make(shape > 0 && form == BY_SPARSE ? CHAIN_MAX : 4 + 8 * shape, 4, shape == 2);
    fit.lower[0] = shape == 2 ? 1.6 : -INFINITY;
    double x[CHAIN_MAX];
    memcpy(x, fit.target, sizeof x);
    hv_solver *solver = make_solver("auto second_order=probe ftol=1e-4");
    refuse_allocation(allowed);
    hv_problem *problem = chain_problem(&fit, form, error);
    hv_status status = problem ? hv_solve(solver, problem, x, error) : error->status;
    if (status == HV_OK && !hv_squares_evaluate(problem, x, error))
        status = error->status;
    hv_problem_free(problem);
    hv_solver_free(solver);
    return status;
}

START_TEST(in_least_squares)
{
    refuse_each(fit_chain, &_i);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, in_least_squares, 0, 3 * CHAIN_FORMS);
    tcase_add_loop_test(tests, each_variant_reports_it_and_loses_no_progress, 0, VARIANT_COUNT);
    tcase_add_loop_test(tests, each_route_reports_it_and_loses_no_progress, 0, COUNT(ROUTES));
    tcase_add_loop_test(tests, the_mixture_reports_it_and_loses_no_progress, 0, 3);
    tcase_add_loop_test(tests, a_builtin_problem_its_solve_and_its_checks_report_it, 0,
                        COUNT(BUILTINS));
    tcase_add_loop_test(tests, the_checks_report_it_and_pass_no_wrong_point, 0, COUNT(ENDINGS));
    tcase_add_loop_test(tests, a_problem_of_values_reports_it, 0, 2);
    tcase_add_loop_test(tests, a_solve_with_bounds_reports_it, 0, 2);
    tcase_add_test(tests, matrices_and_their_eigenpairs_report_it);
    tcase_add_test(tests, a_problem_of_callbacks_and_the_way_out_of_a_saddle_report_it);
}
