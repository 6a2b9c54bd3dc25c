/* One fit: the warm start and the solve. */
#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/problem/problem.h"
#include "lib/ranks.h"
#include "models/data/data.h"
#include "models/train/goals.h"
#include "operators/distributed/sum.h"
#include "solvers/solver.h"

static hv_status check_start(const hv_training *self, const hv_model *start, hv_error *error)
{
    const bool same = start->info.classes == self->shape.classes;
    for (int64_t k = 0; same && k < self->shape.classes; k++)
        if (hv_class_of(&start->classes, self->shape.label[k]) < 0)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "the starting model has no class %.15g, so does not fit this training; "
                           "start from one with the same labels",
                           self->shape.label[k]);
    if (same && start->info.outputs == self->outputs)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "the starting model (%s, %lld classes) does not fit this training (%s, %lld "
                   "classes); start from one with the same labels and kind of loss",
                   start->info.loss, (long long)start->info.classes, self->shape.loss->name,
                   (long long)self->shape.classes);
}

/* Gives one output of `to` the same value as in `from`, as far as they share columns. */
static void carry_output(const hv_training *self, const hv_model *from, int64_t output,
                         hv_model *to)
{
    const int64_t outputs = self->outputs;
    const int64_t place =
        self->shape.classes > 0 ? hv_class_of(&from->classes, self->shape.label[output]) : 0;
    const double sign = place >= outputs ? -1 : 1; /* two classes, the other way round */
    const double *old = from->weight + place % outputs;
    const int64_t shift = hv_column_shift(self->data, from->info.index_base);
    for (int64_t j = shift < 0; j < to->info.columns && j + shift < from->info.columns; j++)
        if (old[(j + shift) * outputs] != 0) /* so that unused columns take no memory */
            to->weight[j * outputs + output] = sign * old[(j + shift) * outputs];
    if (from->info.bias > 0 && to->info.bias > 0)
        to->weight[to->info.columns * outputs + output] =
            sign * old[from->info.columns * outputs] * (from->info.bias / to->info.bias);
}

static hv_status start_from(hv_training *self, const hv_model *start, hv_error *error)
{
    HV_TRY(check_start(self, start, error));
    hv_model *carried = hv_model_allocate(&self->shape, error);
    if (!carried)
        return HV_ERROR_MEMORY;
    for (int64_t k = 0; k < self->outputs; k++)
        carry_output(self, start, k, carried);
    hv_linear_pack(self->problem, carried->weight, self->start);
    hv_model_free(carried);
    return HV_OK;
}

hv_training *hv_training_create(const hv_trainer *trainer, const hv_data *data, int threads,
                                hv_error *error)
{
    threads = hv_use_threads(threads);
    hv_training *training = hv_training_lay_out(trainer, data, error);
    const bool warm = training && trainer->start && hv_ranks_lead(data->ranks);
    const hv_status status = warm ? start_from(training, trainer->start, error) : HV_OK;
    hv_use_threads(threads);
    if (!training)
        return NULL;
    if (hv_ranks_agree(data->ranks, status, error) == HV_OK)
        return training;
    hv_training_free(training);
    return NULL;
}

static hv_status solve(hv_training *self, hv_problem *objective, hv_solver *solver, double *x,
                       hv_error *error)
{
    hv_goals goals;
    HV_TRY(hv_training_goals(self, solver, objective, x, &goals, error));
    return hv_solve_to(solver, objective, goals, x, error);
}

static hv_status lead(hv_training *self, hv_solver *solver, double *x, hv_error *error)
{
    hv_problem *sum = self->ranks ? hv_problem_sum(self->problem, self->ranks, error) : NULL;
    if (self->ranks && !sum)
        return error->status;
    const hv_status status = solve(self, sum ? sum : self->problem, solver, x, error);
    hv_problem_free(sum);
    HV_TRY(status);
    const hv_result *result = hv_solver_result(solver);
    self->last_solve = (hv_validation){.outcome = result->outcome,
                                       .gradient_norm = result->gradient_norm,
                                       .iterations = result->iterations,
                                       .f_evals = result->f_evals,
                                       .g_evals = result->g_evals,
                                       .products = result->products,
                                       .factorizations = result->factorizations};
    return HV_OK;
}

hv_status hv_training_solve(hv_training *self, hv_solver *solver, double *x, hv_error *error)
{
    HV_TRY(hv_training_measure(self, error));
    const hv_status status =
        hv_ranks_lead(self->ranks)
            ? lead(self, solver, x, error)
            : hv_serve_until(self->problem, self->ranks, hv_solver_poll, solver, error);
    HV_TRY(hv_ranks_agree(self->ranks, status, error));
    return hv_share_solution(self, x, error);
}
