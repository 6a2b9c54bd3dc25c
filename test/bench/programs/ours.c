/* A method of hvopt as a contender. */
#include "test/bench/programs/contender.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    hv_solver *solver;
    hv_problem *problem;
    double *x;
} ours;

static bool follow_rules(hv_solver *solver, const task *job, hv_error *error)
{
    return hv_solver_set_number(solver, "gtol", job->gtol, error) == HV_OK &&
           hv_solver_set_number(solver, "max_iterations", job->max_iterations, error) == HV_OK &&
           hv_solver_set(solver, "second_order", "off", error) == HV_OK &&
           hv_solver_set(solver, "threads", "1", error) == HV_OK;
}

static bool set_options(hv_solver *solver, char *options, hv_error *error)
{
    while (options) {
        char *value = strsep(&options, ":");
        const char *name = strsep(&value, "=");
        if (hv_solver_set(solver, name, value ? value : "", error) != HV_OK)
            return false;
    }
    return true;
}

static void release(void *context)
{
    ours *self = context;
    hv_solver_free(self->solver);
    free(self);
}

static void *create(const char *name, const task *job, double *x)
{
    char text[1024];
    snprintf(text, sizeof text, "%s", name);
    char *options = text;
    ours *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    hv_error error;
    *self = (ours){hv_solver_create(strsep(&options, ":"), &error), job->problem, x};
    if (self->solver && follow_rules(self->solver, job, &error) &&
        set_options(self->solver, options, &error))
        return self;
    fprintf(stderr, "%s: %s\n", name, error.message);
    release(self);
    return NULL;
}

static void solve(void *context, tally *counts)
{
    ours *self = context;
    hv_error error;
    if (hv_solve(self->solver, self->problem, self->x, &error) != HV_OK) {
        fprintf(stderr, "%s\n", error.message);
        *counts = (tally){"error"};
        return;
    }
    const hv_result *result = hv_solver_result(self->solver);
    *counts = (tally){hv_outcome_name(result->outcome),
                      result->iterations,
                      result->f_evals,
                      result->g_evals,
                      result->products,
                      result->factorizations};
}

static void stop(void *context)
{
    hv_solver_stop(((ours *)context)->solver);
}

const contender hvopt_contender = {create, solve, stop, release};
