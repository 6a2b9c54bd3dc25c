/* The solver handle: its life, its callbacks, its solves and their result. */
#include "solvers/solver.h"

#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/vector.h"
#include "solvers/handle.h"

#include <math.h>
#include <stdlib.h>

static int64_t count_rows(const hv_option *table)
{
    int64_t count = 0;
    while (table[count].info.name)
        count++;
    return count;
}

hv_solver *hv_solver_create(const char *method, hv_error *error)
{
    const hv_method *found = hv_find_method(method ? method : "auto", error);
    if (!found)
        return NULL;
    const int64_t common = count_rows(hv_common_options);
    const int64_t count = common + count_rows(found->options);
    hv_solver *solver = hv_allocate(1, sizeof(hv_solver) + (size_t)count * sizeof(hv_setting));
    if (!solver) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    solver->method = found;
    solver->count = count;
    for (int64_t k = 0; k < count; k++)
        solver->settings[k] =
            (hv_setting){.option = k < common ? &hv_common_options[k] : &found->options[k - common],
                         .common = k < common};
    return solver;
}

void hv_solver_free(hv_solver *solver)
{
    if (!solver)
        return;
    hv_workspace_free(solver->workspace);
    free(solver->arrays.gradient);
    free(solver->arrays.active);
    free(solver);
}

void hv_solver_set_callback(hv_solver *solver, hv_iteration_fn callback, void *user)
{
    solver->callback = callback;
    solver->user = user;
}

bool hv_solver_has_callback(const hv_solver *solver)
{
    return solver->callback != NULL;
}

hv_status hv_solver_report(void *solver, const hv_iteration *iteration)
{
    const hv_solver *self = solver;
    hv_throttle_suspend(&self->throttle);
    const hv_status status = self->callback ? self->callback(self->user, iteration) : HV_OK;
    hv_throttle_resume(&self->throttle);
    return status;
}

void hv_solver_set_poll(hv_solver *solver, hv_poll_fn poll, void *user)
{
    solver->poll = poll;
    solver->poll_user = user;
}

static hv_status poll_caller(void *solver)
{
    hv_solver *self = solver;
    hv_throttle_check(&self->throttle);
    hv_throttle_suspend(&self->throttle);
    const hv_status status = self->poll ? self->poll(self->poll_user) : HV_OK;
    hv_throttle_resume(&self->throttle);
    return status;
}

hv_status hv_solver_poll(void *solver)
{
    hv_solver *self = solver;
    if (atomic_exchange(&self->stop, false))
        return HV_GIVE_UP;
    return poll_caller(self);
}

hv_throttle *hv_solver_throttle(hv_solver *solver)
{
    return &solver->throttle;
}

void hv_solver_stop(hv_solver *solver)
{
    atomic_store(&solver->stop, true);
}

const hv_result *hv_solver_result(const hv_solver *solver)
{
    return solver && solver->has_result ? &solver->result : NULL;
}

void hv_solver_set_result(hv_solver *solver, const hv_result *result, double *gradient)
{
    free(solver->arrays.gradient);
    solver->arrays.gradient = gradient;
    solver->has_result = result != NULL;
    solver->result = result ? *result : (hv_result){0};
    solver->result.gradient = gradient;
}

static void drop_workspace(hv_solver *solver)
{
    hv_workspace_free(solver->workspace);
    solver->workspace = NULL;
}

static bool same_value(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

/* What was kept serves only for the same size, and the same options of the method. */
static hv_status prepare_workspace(hv_solver *solver, int64_t n, hv_settings *settings)
{
    bool usable = solver->workspace && solver->workspace->run.n == n;
    for (int64_t k = 0; k < solver->count; k++) {
        hv_setting *row = &solver->settings[k];
        const double value = hv_value_in_force(solver, k);
        if (row->common)
            hv_option_store(row->option, value, settings);
        else
            usable = usable && same_value(value, row->last_value);
        row->last_value = value;
    }
    settings->gtol_is_set = hv_solver_is_set(solver, "gtol");
    settings->second_order_is_set = hv_solver_is_set(solver, "second_order");
    if (!usable || !settings->keep) {
        drop_workspace(solver);
        solver->workspace = hv_workspace_create(solver->method, n);
    }
    if (!solver->workspace)
        return HV_ERROR_MEMORY;
    for (const hv_setting *row = solver->settings; row < solver->settings + solver->count; row++)
        if (!row->common)
            hv_option_store(row->option, row->last_value, solver->workspace->self);
    return HV_OK;
}

static void restrict_to_term(hv_job *job, const hv_term *term)
{
    job->settings.gtol *= term->gtol_factor;
    job->settings.max_seconds = fdim(job->settings.max_seconds, term->seconds_spent);
    job->settings.f_lower -= term->other_terms;
    job->callback = job->callback ? term->callback : NULL;
    job->user = term->user;
}

static hv_status provide_arrays(hv_answer_arrays *arrays, const hv_problem *problem)
{
    free(arrays->gradient);
    free(arrays->active);
    arrays->gradient = HV_NEW(double, problem->n);
    arrays->active = problem->box ? HV_NEW(int8_t, problem->n) : NULL;
    return arrays->gradient && (arrays->active || !problem->box) ? HV_OK : HV_ERROR_MEMORY;
}

static hv_status run_job(hv_solver *solver, hv_problem *problem, hv_goals goals, double *x,
                         hv_error *error)
{
    if (problem->box && !solver->method->takes_bounds)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the method %s has no theory for bounds; use auto, lbfgs or trust-region",
                       solver->method->info.name);
    HV_TRY(provide_arrays(&solver->arrays, problem));
    hv_job job = {.goals = goals,
                  .callback = solver->callback ? hv_solver_report : NULL,
                  .user = solver,
                  .interrupts = {&solver->stop, poll_caller, solver}};
    HV_TRY(prepare_workspace(solver, problem->n, &job.settings));
    job.workspace = solver->workspace;
    if (goals.term)
        restrict_to_term(&job, goals.term);
    const int threads = hv_use_threads((int)job.settings.threads);
    hv_throttle_begin(&solver->throttle, problem->traits.self_contained);
    const hv_status status =
        hv_is_finite(problem->n, x)
            ? hv_drive(&job, problem, x, solver->arrays, &solver->result, error)
            : HV_FAIL(error, HV_ERROR_ARGUMENT, "the start is not finite; give finite numbers");
    hv_throttle_end(&solver->throttle);
    hv_use_threads(threads);
    if (status != HV_OK || !job.settings.keep)
        drop_workspace(solver);
    return status;
}

hv_status hv_solve_to(hv_solver *solver, hv_problem *problem, hv_goals goals, double *x,
                      hv_error *error)
{
    if (!solver || !problem || !x)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the solver, the problem or x is NULL; check the call that made it");
    if (solver->solving)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the solver is in use; give a solve inside a callback its own");
    hv_error inner = {HV_OK};
    solver->solving = true;
    solver->has_result = false;
    const hv_status status = run_job(solver, problem, goals, x, &inner);
    solver->solving = false;
    solver->has_result = status == HV_OK;
    if (status == HV_OK && solver->result.outcome == HV_STOPPED)
        atomic_store(&solver->stop, false);
    if (status == HV_OK)
        return HV_OK;
    return inner.status == status ? HV_FAIL(error, status, "%s", inner.message)
                                  : HV_OUT_OF_MEMORY(error);
}

hv_status hv_solve(hv_solver *solver, hv_problem *problem, double *x, hv_error *error)
{
    return hv_solve_to(solver, problem, (hv_goals){0}, x, error);
}
