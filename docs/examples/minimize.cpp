// Minimises the sum of cosh(x_i - target_i) from C++.
#include <cmath>
#include <cstdio>
#include <hvopt/hvopt.h>
#include <memory>
#include <vector>

using numbers = std::vector<double>;

static hv_status objective(void *user, const double *x, double *f, double *g) noexcept
{
    const numbers &target = *static_cast<const numbers *>(user);
    double sum = 0;
    for (std::size_t i = 0; i < target.size(); i++) {
        sum += std::cosh(x[i] - target[i]);
        if (g)
            g[i] = std::sinh(x[i] - target[i]);
    }
    if (f)
        *f = sum;
    return HV_OK;
}

int main()
{
    numbers target = {1, 2, 3}, x(3);
    hv_error error;
    const std::unique_ptr<hv_problem, decltype(&hv_problem_free)> problem(
        hv_problem_create(3, objective, nullptr, &target, &error), hv_problem_free);
    const std::unique_ptr<hv_solver, decltype(&hv_solver_free)> solver(
        hv_solver_create("auto", &error), hv_solver_free);
    if (!problem || !solver || hv_solve(solver.get(), problem.get(), x.data(), &error) != HV_OK) {
        std::fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    std::printf("%s at (%.4f, %.4f, %.4f)\n",
                hv_outcome_name(hv_solver_result(solver.get())->outcome), x[0], x[1], x[2]);
}
