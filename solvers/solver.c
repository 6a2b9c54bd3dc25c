/* The solver handle: a method, the options set on it, and the last result. */
#include "solvers/solver.h"

#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/base/threads.h"
#include "lib/vector.h"
#include "solvers/driver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const hv_option *option;
    bool common;
    bool set;
    double value;
    double last_value; /* in force in the last solve */
} setting;

struct hv_solver {
    const hv_method *method;
    hv_iteration_fn callback;
    void *user;
    hv_poll_fn poll;
    void *poll_user;
    atomic_bool stop;
    hv_throttle throttle;
    bool solving;
    bool has_result;
    hv_result result;
    hv_answer_arrays arrays;
    hv_workspace *workspace; /* between solves, only with the option `keep` */
    int64_t count;
    setting settings[]; /* the common options, of which `preset` is first, then the method's */
};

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
    hv_solver *solver = hv_allocate(1, sizeof(hv_solver) + (size_t)count * sizeof(setting));
    if (!solver) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    solver->method = found;
    solver->count = count;
    for (int64_t k = 0; k < count; k++)
        solver->settings[k] =
            (setting){.option = k < common ? &hv_common_options[k] : &found->options[k - common],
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

static const char *method_with_option(const char *name)
{
    const hv_method_info *method = NULL;
    const hv_option_info *option = NULL;
    for (int64_t m = 0; (method = hv_method_at(m)); m++)
        for (int64_t k = 0; (option = hv_option_at(method->name, k)); k++)
            if (strcmp(option->name, name) == 0)
                return method->name;
    return NULL;
}

static hv_status find(const hv_solver *solver, const char *name, int64_t *index, hv_error *error)
{
    if (!solver || !name)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the solver or the name is NULL; give both");
    for (*index = 0; *index < solver->count; ++*index)
        if (strcmp(solver->settings[*index].option->info.name, name) == 0)
            return HV_OK;
    hv_suggestion suggestion = {.wanted = name};
    for (int64_t k = 0; k < solver->count; k++)
        hv_suggest(&suggestion, solver->settings[k].option->info.name);
    const char *owner = method_with_option(name);
    if (owner)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "method %s has no option '%s'; leave it out, or choose a method that has, "
                       "such as %s",
                       solver->method->info.name, name, owner);
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "there is no option '%.80s'; did you mean '%s'?", name,
                   suggestion.nearest);
}

static hv_status store(setting *target, double value)
{
    target->set = true;
    target->value = value;
    return HV_OK;
}

hv_status hv_solver_set(hv_solver *solver, const char *name, const char *value, hv_error *error)
{
    int64_t index = 0;
    double number = 0;
    HV_TRY(find(solver, name, &index, error));
    HV_TRY(
        hv_option_parse(&solver->settings[index].option->info, value ? value : "", &number, error));
    return store(&solver->settings[index], number);
}

hv_status hv_solver_set_number(hv_solver *solver, const char *name, double value, hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    HV_TRY(hv_option_check(&solver->settings[index].option->info, value, error));
    return store(&solver->settings[index], value);
}

hv_status hv_solver_unset(hv_solver *solver, const char *name, hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    solver->settings[index].set = false;
    solver->settings[index].value = 0;
    return HV_OK;
}

static double value_in_force(const hv_solver *solver, int64_t index)
{
    const setting *wanted = &solver->settings[index];
    const bool paper = solver->settings[0].value == HV_PAPER;
    return wanted->set ? wanted->value : hv_option_default(&wanted->option->info, paper);
}

hv_status hv_solver_get_number(const hv_solver *solver, const char *name, double *value,
                               hv_error *error)
{
    int64_t index = 0;
    HV_TRY(find(solver, name, &index, error));
    if (solver->settings[index].option->info.type == HV_CHOICE)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s is a choice; ask for a number or a switch",
                       name);
    *value = value_in_force(solver, index);
    return HV_OK;
}

bool hv_solver_is_set(const hv_solver *solver, const char *name)
{
    int64_t index = 0;
    return find(solver, name, &index, NULL) == HV_OK && solver->settings[index].set;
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
        setting *row = &solver->settings[k];
        const double value = value_in_force(solver, k);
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
    for (const setting *row = solver->settings; row < solver->settings + solver->count; row++)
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
