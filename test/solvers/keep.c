/* One solver with the option `keep`, on a sequence of random functions that differ in everything.
 */
#include "lib/vector.h"
#include "test/support/problems/network.h"
#include "test/support/solving/solve.h"
#include "test/support/suite.h"

static const char *const METHODS[] = {
    "auto",
    "auto quasi_newton=off",
    "lbfgs",
    "hsodm",
#ifdef HV_HAVE_CHOLMOD
    "trust-region backend=factor",
#endif
};

static hv_result solve(hv_solver *solver, network net)
{
    hv_problem *problem = network_problem(&net);
    assert_ok(hv_solve(solver, problem, net.x, NULL));
    const hv_result result = *hv_solver_result(solver);
    for (int i = 0; i < net.n && result.outcome == HV_CONVERGED; i++)
        assert_near(net.x[i] / net.unit[i], net.center[i], 1e-5);
    network_free(&net, problem);
    return result;
}

START_TEST(any_problem_may_follow_any_other)
{
    hv_solver *solver = make_solver(METHODS[_i]);
    set_options(solver, "keep=on gtol=0 rtol=1e-9");
    hv_random random = {1};
    for (int k = 0; k < 60; k++) {
        network net = {k / 20 == 1 ? 8 : NETWORK_SPARSE, true, k / 3, k % 7 ? 1 : 1e6, 1};
        net.extra[0] = net.extra[1] = (int)(hv_random_bits(&random) % EXTRAS);
        set_options(solver, k % 5 ? "max_iterations=1000" : "max_iterations=2");
        const hv_result result = solve(solver, net);
        ck_assert_msg(result.outcome == HV_CONVERGED || (k % 5 == 0 && result.iterations == 2),
                      "%s, %d: %s", METHODS[_i], k, result.message);
    }
    hv_solver_free(solver);
}
END_TEST

START_TEST(without_the_option_each_solve_is_the_first)
{
    const network net = {NETWORK_SPARSE, true, 1, 1, 1};
    hv_solver *solver = make_solver(METHODS[_i]);
    const hv_result first = solve(solver, net);
    set_options(solver, "keep=on");
    solve(solver, net);
    assert_ok(hv_solver_unset(solver, "keep", NULL));
    const hv_result again = solve(solver, net);
    ck_assert(again.f == first.f && again.products == first.products);
    ck_assert_int_eq(again.iterations, first.iterations);
    ck_assert_int_eq(hv_solver_unset(solver, "kept", NULL), HV_ERROR_ARGUMENT);
    hv_solver_free(solver);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_problem_may_follow_any_other, 0, COUNT(METHODS));
    tcase_add_loop_test(tests, without_the_option_each_solve_is_the_first, 0, COUNT(METHODS));
}
