/* Fits y = a exp(-b t) to points of which one is far out. */
#include <hvopt/hvopt.h>
#include <math.h>
#include <stdio.h>

enum { POINTS = 8 };

static hv_status residuals(void *user, const double *x, double *r)
{
    const double *y = user;
    for (int t = 0; t < POINTS; t++)
        r[t] = x[0] * exp(-x[1] * t) - y[t];
    return HV_OK;
}

static hv_status jacobian(void *user, const double *x, double *out)
{
    (void)user;
    for (int t = 0; t < POINTS; t++) {
        *out++ = exp(-x[1] * t);
        *out++ = -t * x[0] * exp(-x[1] * t);
    }
    return HV_OK;
}

int main(void)
{
    double y[POINTS] = {3, 1.82, 1.10, 0.67, 9, 0.25, 0.15, 0.09}, x[2] = {1, 1};
    hv_error error;
    hv_solver *solver = hv_solver_create("auto", &error);
    hv_problem *problem = hv_problem_create_from_residuals(POINTS, 2, residuals, y, &error);
    const bool solved = solver && problem &&
                        hv_squares_set_jacobian(problem, jacobian, &error) == HV_OK &&
                        hv_squares_set_loss(problem, "cauchy", 0.1, &error) == HV_OK &&
                        hv_solve(solver, problem, x, &error) == HV_OK;
    if (solved)
        printf("%s at a = %.2f, b = %.2f\n", hv_outcome_name(hv_solver_result(solver)->outcome),
               x[0], x[1]);
    else
        fprintf(stderr, "%s\n", error.message);
    hv_solver_free(solver);
    hv_problem_free(problem);
    return !solved;
}
