#include "solvers/driver.h"

#include "lib/base/clock.h"
#include "lib/base/error.h"
#include "lib/eigen/eigen.h"
#include "lib/vector.h"
#include "solvers/checks/polish.h"
#include "solvers/checks/sampling.h"
#include "solvers/conclusion.h"
#include "solvers/messages.h"
#include "solvers/run/estimation.h"
#include "solvers/run/search.h"

#include <math.h>

enum {
    MAX_HESSIAN_FAILURES = 5, /* in a row */
    MAX_REJECTIONS = 1000,    /* in a row; it bounds a method that tries no point at all */
};

static void update_counts(hv_run *run)
{
    hv_result *result = run->result;
    result->f_evals = run->problem->calls.values - run->calls_before.values;
    result->g_evals = run->problem->calls.gradients - run->calls_before.gradients;
    result->factorizations = run->resources.factorizations;
    result->seconds = hv_clock() - run->started;
}

static hv_status report(const hv_job *job, hv_run *run)
{
    if (!job->callback)
        return HV_OK;
    update_counts(run);
    const hv_result *result = run->result;
    hv_iteration *iteration = &run->iteration;
    iteration->iteration = result->iterations;
    iteration->x = run->current.x;
    iteration->f = run->current.f;
    iteration->gradient_norm = run->current.gradient_norm;
    iteration->f_evals = result->f_evals;
    iteration->g_evals = result->g_evals;
    iteration->products = result->products;
    iteration->factorizations = result->factorizations;
    iteration->seconds = result->seconds;
    return job->callback(job->user, iteration) == HV_OK ? HV_OK : hv_run_end(run, HV_STOPPED, NULL);
}

static hv_status evaluate_start(const hv_job *job, hv_run *run)
{
    const hv_point *start = &run->current;
    hv_attach_squares(run);
    HV_TRY(run->problem->estimator ? hv_estimation_begin(run)
                                   : hv_run_evaluate(run, &run->current, true, true));
    if (isinf(start->f))
        return hv_run_end(
            run, HV_EVALUATION_ERROR,
            "f or its gradient is undefined or not finite at the start; start elsewhere");
    run->stopping = hv_stopping_start(&run->settings, job->goals, start);
    run->progress = hv_progress_start(start);
    run->uneven_start = hv_is_uneven(run->n, start->g, 1);
    hv_noise_note_point(&run->noise, start->f, run->n, start->whole_g);
    return HV_OK;
}

/* Where the method's step cannot be computed the gradient serves, a few times in a row. */
static hv_status try_step(const hv_job *job, hv_run *run)
{
    const hv_status status = job->workspace->method->step(job->workspace->self, run);
    if (status != HV_CANNOT_EVALUATE) {
        run->hessian.failures = 0;
        run->hessian.fault = NULL;
        return status;
    }
    if (++run->hessian.failures <= MAX_HESSIAN_FAILURES) {
        hv_run_discard_hessian(run);
        return hv_gradient_step(run);
    }
    return hv_end_uncomputable(run);
}

/* Has the method try until it accepts a step. */
static hv_status take_step(const hv_job *job, hv_run *run, hv_conclusion *conclusion)
{
    hv_result *result = run->result;
    const int64_t iterations = result->iterations;
    if (iterations >= run->settings.max_iterations)
        return hv_run_end(run, HV_ITERATION_LIMIT, NULL);
    HV_TRY(hv_end_if_polish_is_due(run));
    hv_inspection_close(&conclusion->inspection);
    for (int rejections = 0; result->iterations == iterations; rejections++) {
        if (hv_run_is_stuck(run) || rejections >= MAX_REJECTIONS || hv_gradient_is_suspected(run))
            return hv_conclude_stuck(conclusion);
        if (hv_noise_is_suspected(&run->noise))
            HV_TRY(hv_sample_noise(run));
        HV_TRY(hv_run_check_limits(run));
        run->moved = rejections == 0 || run->hessian.failures > 0;
        HV_TRY(try_step(job, run));
        result->rejected_steps += result->iterations == iterations;
    }
    return HV_OK;
}

/* One accepted step, by the checks or else by the method. */
static hv_status advance(const hv_job *job, hv_run *run, hv_conclusion *conclusion)
{
    const int64_t iterations = run->result->iterations;
    HV_TRY(hv_conclude_if_done(conclusion));
    return run->result->iterations > iterations ? HV_OK : take_step(job, run, conclusion);
}

static hv_status iterate(const hv_job *job, hv_run *run)
{
    const hv_method *method = job->workspace->method;
    void *self = job->workspace->self;
    hv_conclusion conclusion = {method, self, .inspection = {run}};
    HV_TRY(hv_eigen_check(run->settings.eigensolver, run->resources.error));
    HV_TRY((job->workspace->resumes ? method->resume : method->start)(self, run));
    HV_TRY(evaluate_start(job, run));
    for (;;) {
        HV_TRY(report(job, run));
        if (run->current.f < run->settings.f_lower)
            return hv_run_end(run, HV_UNBOUNDED, NULL);
        const hv_status status = advance(job, run, &conclusion);
        HV_TRY(status == HV_GIVE_UP ? hv_conclude_early(&conclusion) : status);
    }
}

static hv_status report_polishing(const void *job, hv_run *run)
{
    return report(job, run);
}

static hv_status allocate_points(hv_run *run)
{
    run->current = hv_point_take(&run->arena, run->n, hv_run_has_bounds(run));
    run->trial = hv_point_take(&run->arena, run->n, hv_run_has_bounds(run));
    run->spare = hv_point_take(&run->arena, run->n, hv_run_has_bounds(run));
    run->step.d = HV_TAKE(&run->arena, double, run->n);
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

static void hand_over(hv_run *run, double *x, hv_answer_arrays arrays)
{
    hv_result *result = run->result;
    const hv_point *answer = result->outcome == HV_CONVERGED
                                 ? &run->current
                                 : hv_progress_best(&run->progress, &run->current);
    if (answer != &run->current)
        result->lowest_eigenvalue = NAN;
    const bool defined = isfinite(answer->f);
    hv_copy(run->n, answer->x, x);
    hv_scale(run->n, defined ? 1 : NAN, answer->whole_g, arrays.gradient);
    result->gradient = arrays.gradient;
    if (hv_run_has_bounds(run)) {
        hv_domain_active_bounds(run->problem, x, arrays.gradient, arrays.active);
        result->active = arrays.active;
    }
    result->f = defined ? answer->f : NAN;
    result->gradient_norm = defined ? answer->gradient_norm : NAN;
    if (result->outcome != HV_CONVERGED)
        result->test = "none";
    if (!result->message)
        result->message = hv_usual_message(result->outcome);
    update_counts(run);
}

static hv_status check_limits(void *run)
{
    return hv_run_check_limits(run);
}

hv_status hv_drive(const hv_job *job, hv_problem *problem, double *x, hv_answer_arrays arrays,
                   hv_result *result, hv_error *error)
{
    const hv_settings *settings = &job->settings;
    *result = (hv_result){.outcome = HV_STOPPED,
                          .method = job->workspace->method->info.name,
                          .second_order = "none",
                          .test = "gtol",
                          .lowest_eigenvalue = NAN};
    hv_run *run = &job->workspace->run;
    *run = (hv_run){.n = problem->n,
                    .settings = *settings,
                    .traits = &problem->traits,
                    .noise = {problem->traits.noise, settings->precision},
                    .result = result,
                    .start = x,
                    .resources = {.eigensolver = settings->eigensolver,
                                  .max_inner = settings->max_inner,
                                  .basis_megabytes = settings->basis_megabytes,
                                  .factor_megabytes = settings->factor_megabytes,
                                  .random = {(uint64_t)settings->seed},
                                  .check_limits = check_limits,
                                  .context = run,
                                  .error = error},
                    .assembled = run->assembled,
                    .problem = problem,
                    .iteration = {.step = "start"},
                    .calls_before = problem->calls,
                    .started = hv_clock(),
                    .interrupts = job->interrupts};
    hv_assembled_begin_solve(&run->assembled);
    hv_status status = allocate_points(run);
    if (status == HV_OK) {
        hv_domain_project(problem, x);
        hv_copy(run->n, x, run->current.x);
        status = iterate(job, run);
        if (status == HV_GIVE_UP)
            status = hv_polish(run, (hv_observer){job, report_polishing});
        hand_over(run, x, arrays);
    }
    hv_estimation_end(run);
    hv_workspace_end_solve(job->workspace);
    return status == HV_GIVE_UP ? HV_OK : status;
}
