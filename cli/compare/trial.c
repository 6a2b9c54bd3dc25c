#include "cli/compare/trial.h"

#include "cli/solving.h"

#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* A run is asked to stop at the limit on CPU time. It is ended by force at GRACE times that plus a
 * second, or if it takes IDLE times longer still by the wall clock. */
static const double GRACE = 1.1;
static const unsigned IDLE = 20;

/* The trace has every one of the first steps, and later one in each 1/SPACING of those so far. */
enum { SPACING = 32 };

typedef struct {
    run *result;
    const volatile bool *abandon;
    double wall_origin;
    double cpu_origin;
    int64_t next_traced;
} watch;

static hv_solver *running;
static volatile sig_atomic_t out_of_time;

static void stop_solver(int signal_number)
{
    (void)signal_number;
    out_of_time = 1;
    hv_solver_stop(running); // NOLINT(bugprone-signal-handler): it is made for this
}

static void set_limits(hv_solver *solver, double seconds)
{
    running = solver;
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = stop_solver, .sa_flags = SA_RESTART},
              NULL);
    const long long microseconds = llround(ceil(1e6 * seconds));
    setitimer(ITIMER_PROF,
              &(struct itimerval){.it_value = {microseconds / 1000000, microseconds % 1000000}},
              NULL);
    const unsigned forced = (unsigned)ceil(GRACE * seconds + 1);
    setrlimit(RLIMIT_CPU, &(struct rlimit){forced, forced + 1});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    alarm(IDLE * forced);
}

static double cpu_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void note_times(const watch *self)
{
    self->result->seconds = cli_clock() - self->wall_origin;
    self->result->cpu_seconds = cpu_clock() - self->cpu_origin;
}

static void trace(run *result)
{
    result->trace_length -= result->trace_length == TRACE_POINTS;
    result->trace[result->trace_length] =
        (trace_point){(double)result->products, result->seconds, result->gradient_norm};
    result->trace_length++;
}

static hv_status note_iteration(void *context, const hv_iteration *step)
{
    watch *self = context;
    run *result = self->result;
    result->f = step->f;
    result->gradient_norm = step->gradient_norm;
    result->iterations = step->iteration;
    result->f_evals = step->f_evals;
    result->g_evals = step->g_evals;
    result->products = step->products;
    result->factorizations = step->factorizations;
    if (step->iteration >= self->next_traced) {
        self->next_traced = step->iteration + 1 + step->iteration / SPACING;
        note_times(self);
        trace(result);
    }
    return *self->abandon ? HV_GIVE_UP : HV_OK;
}

void set_outcome(run *result, const char *outcome, const char *message)
{
    snprintf(result->message, sizeof result->message, "%s", message);
    snprintf(result->outcome, sizeof result->outcome, "%s", outcome);
}

/* NaN where the problem cannot be evaluated. */
static double gradient_norm_at(hv_problem *problem, const double *x, double *f, double *gradient)
{
    if (hv_problem_evaluate(problem, x, f, gradient) != HV_OK)
        *f = NAN;
    double norm = isfinite(*f) ? 0 : NAN;
    for (int64_t i = 0; i < hv_problem_size(problem) && !isnan(norm); i++)
        norm = hypot(norm, gradient[i]);
    return norm;
}

/* Takes the solver's counts, but not its word on the answer. A gradient fits after `x`. */
static void judge(const comparison *self, const cli_subject *source, const hv_result *claimed,
                  double *x, run *result)
{
    hv_problem *problem = source->problem;
    double *gradient = x + result->n;
    result->iterations = claimed->iterations;
    result->f_evals = claimed->f_evals;
    result->g_evals = claimed->g_evals;
    result->products = claimed->products;
    result->factorizations = claimed->factorizations;
    result->gradient_norm = gradient_norm_at(problem, x, &result->f, gradient);
    trace(result);
    if (self->rtol > 0) {
        cli_subject_start(source, NULL, x);
        const double first = gradient_norm_at(problem, x, &(double){0}, gradient);
        result->tolerance = fmax(self->gtol, isfinite(first) ? self->rtol * first : 0);
    }
    const bool in_time = !out_of_time && result->cpu_seconds <= self->cpu_limit;
    result->solved = in_time && result->gradient_norm <= result->tolerance;
    if (in_time)
        set_outcome(result, hv_outcome_name(claimed->outcome), claimed->message);
    else
        set_outcome(result, "time_limit",
                    "the run passed the limit on CPU time; raise --cpu-limit");
}

void run_trial(const comparison *self, int problem_index, int method, const volatile bool *abandon)
{
    cli_subject *source = &self->problems[problem_index];
    hv_solver *solver = self->methods[method].solver;
    run *result = run_at(self, problem_index, method);
    watch watcher = {result, abandon, cli_clock(), cpu_clock()};
    hv_solver_set_callback(solver, note_iteration, &watcher);
    set_limits(solver, self->cpu_limit);

    hv_error error = {HV_ERROR_MEMORY, "out of memory; use a smaller problem"};
    hv_problem *problem = cli_subject_problem(source, cli_threads(solver), &error);
    result->n = problem ? hv_problem_size(problem) : 0;
    double *x = problem ? calloc((size_t)result->n, 2 * sizeof *x) : NULL;
    if (x)
        cli_subject_start(source, NULL, x);
    const bool has_outcome = x && hv_solve(solver, problem, x, &error) == HV_OK;
    note_times(&watcher);
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
    if (!has_outcome)
        set_outcome(result, problem ? "error" : "load_error", error.message);
    else if (!*abandon)
        judge(self, source, hv_solver_result(solver), x, result);
    free(x);
}
