#include "models/train/fit.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/train/group.h"
#include "models/train/separation.h"
#include "models/train/summary.h"
#include "solvers/solver.h"

#include <stdlib.h>

typedef struct {
    hv_training *training;
    hv_solver *solver;
    hv_fit fit;
    hv_summary *summary; /* NULL if the solver's own result is that of the whole */
    double *x;           /* of the selected group */
} series;

static hv_status provide_point(series *self, int64_t group, hv_error *error)
{
    hv_training *training = self->training;
    double **point = self->fit.points + group;
    if (!*point)
        *point = HV_TAKE(&training->arena, double, hv_problem_size(training->problem));
    self->x = *point;
    return hv_ranks_agree(training->ranks, *point ? HV_OK : HV_OUT_OF_MEMORY(error), error);
}

/* Selects a group, and sets x to its start, or to its weights if it has been `solved`. */
static hv_status enter_group(series *self, int64_t group, bool scaled, bool solved, hv_error *error)
{
    hv_training *training = self->training;
    const bool used = training->group.width == training->groups[group].width;
    HV_TRY(hv_training_select(training, training->groups[group], scaled, error));
    if (self->fit.points)
        return provide_point(self, group, error);
    self->x = training->start;
    const double *from = solved ? self->fit.weights : self->fit.start;
    if (from)
        hv_group_pack(training, from, self->x);
    else if (used)
        hv_zero(hv_problem_size(training->problem), self->x);
    return HV_OK;
}

/* Finds f and the gradient of a group, in the caller's units, without a solve. */
static hv_status evaluate_group(series *self, int64_t group, bool solved, hv_error *error)
{
    hv_training *training = self->training;
    HV_TRY(enter_group(self, group, false, solved, error));
    const int64_t n = hv_problem_size(training->problem);
    HV_TRY(hv_ranks_broadcast(training->ranks, n, self->x, error));
    double *g = HV_NEW(double, n + 1), *f = g + (g ? n : 0);
    hv_status status = g ? hv_problem_evaluate(training->problem, self->x, f, g) : HV_ERROR_MEMORY;
    if (status == HV_CANNOT_EVALUATE)
        *f = NAN;
    status = status == HV_ERROR_MEMORY ? HV_OUT_OF_MEMORY(error) : HV_OK;
    status = hv_ranks_agree(training->ranks, status, error);
    if (status == HV_OK)
        status = hv_ranks_reduce(training->ranks, n + 1, g, error);
    if (status == HV_OK) {
        hv_summary_add_evaluation(self->summary, group, *f, g);
        if (!solved)
            hv_group_unpack(training, self->x, self->fit.weights);
    }
    free(g);
    return status;
}

static bool is_scaled(const hv_training *training)
{
    return hv_max_norm(training->group.width, training->scale) > 1;
}

static hv_status solve_group(series *self, int64_t group, hv_error *error)
{
    hv_training *training = self->training;
    HV_TRY(enter_group(self, group, true, false, error));
    const hv_term *term = self->summary ? hv_summary_begin_group(self->summary, group) : NULL;
    HV_TRY(hv_training_solve(training, self->solver, term, self->x, error));
    hv_group_unpack(training, self->x, self->fit.weights);
    if (self->summary && hv_ranks_lead(training->ranks))
        hv_summary_add_result(self->summary, hv_solver_result(self->solver));
    if (self->fit.no_minimum && !*self->fit.no_minimum)
        HV_TRY(hv_find_separation(training, self->solver, self->x, self->fit.no_minimum, error));
    return is_scaled(training) ? evaluate_group(self, group, true, error) : HV_OK;
}

/* Whether the outcome of a group is about the whole fit, and so ends it. */
static bool ends_fit(hv_outcome outcome)
{
    return outcome == HV_STOPPED || outcome == HV_TIME_LIMIT || outcome == HV_UNBOUNDED;
}

/* A result must be true of all the weights, so groups that are not solved are still evaluated. So
 * are all, at the start, if f is watched during the fit. */
static hv_status solve_groups(series *self, hv_error *error)
{
    hv_training *training = self->training;
    const int64_t count = training->group_count;
    double watched = hv_summary_is_watched(self->summary);
    HV_TRY(hv_ranks_broadcast(training->ranks, 1, &watched, error));
    for (int64_t group = count - 1; watched != 0 && group > 0; group--)
        HV_TRY(evaluate_group(self, group, false, error));
    int64_t group = 0;
    do
        HV_TRY(solve_group(self, group++, error));
    while (group < count && !ends_fit(training->last_solve.outcome));
    const bool stopped = training->last_solve.outcome == HV_STOPPED;
    for (; watched == 0 && group < count; group++)
        HV_TRY(evaluate_group(self, group, false, error));
    if (hv_ranks_lead(training->ranks))
        hv_summary_conclude(self->summary, stopped);
    return hv_share_result(training, self->solver, error);
}

hv_status hv_fit_groups(hv_training *self, hv_solver *solver, hv_fit fit, hv_error *error)
{
    series run = {self, solver, fit};
    if (self->group_count == 1 && self->targets.count == 0)
        return solve_group(&run, 0, error);
    run.summary = hv_summary_create(self, solver, fit.weights);
    hv_status status =
        hv_ranks_agree(self->ranks, run.summary ? HV_OK : HV_OUT_OF_MEMORY(error), error);
    if (status == HV_OK)
        status = solve_groups(&run, error);
    if (status != HV_OK)
        hv_solver_set_result(solver, NULL, NULL);
    hv_summary_free(run.summary);
    return status;
}
