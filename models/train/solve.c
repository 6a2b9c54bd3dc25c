/* One solve: rank 0 runs the solver, and any others serve it. */
#include "lib/base/error.h"
#include "lib/ranks.h"
#include "models/train/goals.h"
#include "operators/distributed/sum.h"
#include "solvers/solver.h"

static hv_status lead(hv_training *self, hv_solver *solver, const hv_term *term, double *x,
                      hv_error *error)
{
    hv_problem *sum = self->ranks ? hv_problem_sum(self->problem, self->ranks, error) : NULL;
    if (self->ranks && !sum)
        return error->status;
    hv_problem *objective = sum ? sum : self->problem;
    hv_goals goals = {.term = term};
    hv_status status = hv_training_goals(self, solver, objective, x, &goals, error);
    if (status == HV_OK)
        status = hv_solve_to(solver, objective, goals, x, error);
    hv_problem_free(sum);
    return status;
}

hv_status hv_share_result(hv_training *self, const hv_solver *solver, hv_error *error)
{
    const hv_result result =
        hv_ranks_lead(self->ranks) ? *hv_solver_result(solver) : (hv_result){0};
    double facts[] = {result.outcome,
                      result.gradient_norm,
                      (double)result.iterations,
                      (double)result.f_evals,
                      (double)result.g_evals,
                      (double)result.products,
                      (double)result.factorizations};
    HV_TRY(hv_ranks_broadcast(self->ranks, sizeof facts / sizeof *facts, facts, error));
    self->last_solve = (hv_validation){.outcome = (hv_outcome)facts[0],
                                       .gradient_norm = facts[1],
                                       .iterations = (int64_t)facts[2],
                                       .f_evals = (int64_t)facts[3],
                                       .g_evals = (int64_t)facts[4],
                                       .products = (int64_t)facts[5],
                                       .factorizations = (int64_t)facts[6]};
    return HV_OK;
}

hv_status hv_training_solve(hv_training *self, hv_solver *solver, const hv_term *term, double *x,
                            hv_error *error)
{
    HV_TRY(hv_training_measure(self, error));
    const hv_status status =
        hv_ranks_lead(self->ranks)
            ? lead(self, solver, term, x, error)
            : hv_serve_until(self->problem, self->ranks, hv_solver_poll, solver, error);
    HV_TRY(hv_ranks_agree(self->ranks, status, error));
    HV_TRY(hv_share_result(self, solver, error));
    return hv_ranks_broadcast(self->ranks, hv_problem_size(self->problem), x, error);
}
