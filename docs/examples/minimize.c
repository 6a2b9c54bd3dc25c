/* Minimises Rosenbrock's function. */
#include <hvopt/hvopt.h>
#include <stdio.h>

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    const double steep = *(const double *)user, valley = x[1] - x[0] * x[0];
    if (f)
        *f = steep * valley * valley + (1 - x[0]) * (1 - x[0]);
    if (g) {
        g[0] = -4 * steep * x[0] * valley - 2 * (1 - x[0]);
        g[1] = 2 * steep * valley;
    }
    return HV_OK;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    const double steep = *(const double *)user;
    out[0] = (steep * (12 * x[0] * x[0] - 4 * x[1]) + 2) * v[0] - 4 * steep * x[0] * v[1];
    out[1] = -4 * steep * x[0] * v[0] + 2 * steep * v[1];
    return HV_OK;
}

int main(void)
{
    double steep = 100, x[2] = {-1.2, 1};
    hv_error error;
    hv_problem *problem = hv_problem_create(2, objective, product, &steep, &error);
    hv_solver *solver = hv_solver_create("auto", &error);
    const bool solved = problem && solver && hv_solve(solver, problem, x, &error) == HV_OK;
    if (solved)
        printf("%s at (%.4f, %.4f)\n", hv_outcome_name(hv_solver_result(solver)->outcome), x[0],
               x[1]);
    else
        fprintf(stderr, "%s\n", error.message);
    hv_solver_free(solver);
    hv_problem_free(problem);
    return !solved;
}
