/* Makes each allocation of a solve fail in turn, on each way to a step. */
#include "test/support/allocation.h"
#include "test/support/network.h"
#include "test/support/solve.h"
#include "test/support/suite.h"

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

static const struct {
    const char *words;
    int n;
    network_extra extra;
    double grading;
} SOLVES[] = {
    {"auto", 80},
    {"auto", 80, SHORT_PATTERN, 1e3},
    {"auto", 80, SPARSE_ENTRIES},
    {"auto", 20, NO_EXTRA, 1e3},
    {"auto assemble=off", 20, NO_EXTRA, 1e3},
    {"auto factor_megabytes=0.006", 80, PATTERN},
    {"trust-region basis_megabytes=0", 20, PRECONDITIONER},
    {"trust-region backend=factor search=delta", 20},
    {"hsodm second_order=certify", 40},
    {"hsodm-adaptive", 8},
    {"hsodm-homotopy", 8},
    {"an2cer", 8},
    {"an2ckyu", 8},
    {"newton-cg", 8},
    {"arc subproblem=unconstrained", 8},
    {"regularized-newton", 8},
#ifdef HV_HAVE_CHOLMOD
    {"trust-region backend=factor", 80},
#endif
#ifdef HV_HAVE_ARPACK
    {"hsodm eigensolver=arpack", 8},
#endif
};

START_TEST(a_failed_allocation_is_an_error_and_loses_no_progress)
{
    redirect_cholmod();
    hv_solver *solver = make_solver(SOLVES[_i].words);
    set_options(solver, "max_iterations=30");
    long failures = 0;
    bool refused = true;
    for (long allowed = 0; refused; allowed++) {
        network net = {
            SOLVES[_i].n, false, 1, 1, 1, SOLVES[_i].grading, {SOLVES[_i].extra, SOLVES[_i].extra}};
        hv_problem *problem = network_problem(&net);
        double g[NETWORK_MAX];
        const double first = network_value(&net, net.x, g);
        hv_error error = {HV_OK};
        refuse_allocation(allowed);
        const hv_status status = hv_solve(solver, problem, net.x, &error);
        refused = stop_refusing();
        const hv_result *result = hv_solver_result(solver);
        const double f = network_value(&net, net.x, g);
        if (status == HV_OK)
            ck_assert(result->f == f && f < first);
        else
            ck_assert_msg(refused && status == HV_ERROR_MEMORY && error.status == status &&
                              !result && f <= first,
                          "%ld: %s", allowed, error.message);
        failures += status != HV_OK;
        network_free(&net, problem);
    }
    ck_assert_int_gt(failures, 10);
    hv_solver_free(solver);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_failed_allocation_is_an_error_and_loses_no_progress, 0,
                        COUNT(SOLVES));
}
