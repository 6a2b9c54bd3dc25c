/* Every method run on every problem, and what became of each run. */
#ifndef HV_CLI_COMPARE_COMPARISON_H
#define HV_CLI_COMPARE_COMPARISON_H

#include "cli/subject.h"

#include <stdio.h>

enum { TRACE_POINTS = 512, OUTCOME_LENGTH = 24, MESSAGE_LENGTH = sizeof(hv_error) };

typedef struct {
    double products;
    double seconds;
    double gradient_norm;
} trace_point;

/* The run's own process keeps this up to date, so a crash leaves the last accepted step. */
typedef struct {
    char outcome[OUTCOME_LENGTH]; /* a solver's, "error", "crashed" or "load_error"; empty so far */
    char message[MESSAGE_LENGTH];
    bool solved;
    int64_t n;
    double f; /* f and the gradient's norm are evaluated anew at the returned point */
    double gradient_norm;
    double tolerance;
    int64_t iterations;
    int64_t f_evals;
    int64_t g_evals;
    int64_t products;
    int64_t factorizations;
    double seconds;
    double cpu_seconds;
    double load_seconds;
    int trace_length;
    trace_point trace[TRACE_POINTS];
} run;

typedef struct {
    char *label; /* as the user wrote it, with its options */
    hv_solver *solver;
} contender;

typedef struct {
    int problem_count;
    cli_subject *problems;
    int method_count;
    contender *methods;

    double gtol; /* solved means a gradient norm of at most gtol, or rtol of the first */
    double rtol;
    double cpu_limit;
    int64_t jobs;
    int threads; /* for loading */
    bool show_progress;

    run *runs; /* problem by problem */
    bool interrupted;
} comparison;

static inline run *run_at(const comparison *self, int problem, int method)
{
    return &self->runs[(size_t)problem * (size_t)self->method_count + (size_t)method];
}

/* Fills in `runs`; false if there is no memory for them. After an interrupt, only the problems that
 * were finished remain. */
bool run_comparison(comparison *self);

void write_table(const comparison *self, FILE *out);
void write_json(const comparison *self, FILE *out);

/* The context is a comparison. */
void write_csv(const void *context, FILE *out);
void write_report(const void *context, FILE *out);

#endif
