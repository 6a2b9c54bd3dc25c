/* Compiles only if hvopt's own flags, warnings and private headers stay out of its parent. */
#include <hvopt/hvopt.h>
#include <stddef.h>

#if defined(_GNU_SOURCE) || defined(_OPENMP) || defined(HV_VERSION) || __has_include(<lib/operator.h>) || __STDC_VERSION__ != 199901L
#error "a setting of hvopt's has reached its parent"
#endif

/* -Wmissing-prototypes and -Wvla would refuse this. */
bool converges(hv_solver *solver, hv_problem *problem)
{
    double x[hv_problem_size(problem)];
    for (int64_t i = 0; i < hv_problem_size(problem); i++)
        x[i] = hv_problem_start(problem)[i];
    return hv_solve(solver, problem, x, NULL) == HV_OK &&
           hv_solver_result(solver)->outcome == HV_CONVERGED;
}

int main(void)
{
    hv_problem *problem = hv_builtin_create("WOODS", 8, NULL);
    hv_solver *solver = hv_solver_create("auto", NULL);
    const bool passed = problem && solver && converges(solver, problem);
    hv_solver_free(solver);
    hv_problem_free(problem);
    return !passed;
}
