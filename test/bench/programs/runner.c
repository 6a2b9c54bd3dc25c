/* Loads one problem, and times each solver on it in a process of its own, by the same code.
 * runner.py calls it, and reads a line for each solver. */
#include "test/bench/programs/contender.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define USAGE "usage: runner FOLDER|NAME SIZE PATTERN SEED GTOL ITERATIONS SECONDS SOLVER...\n"

enum { PROBLEM = 1, SIZE, PATTERN, SEED, GTOL, ITERATIONS, SECONDS, SOLVERS };
enum { BAD_USAGE = 2, MOST_REPEATS = 15 };

/* A solve is repeated until this much time has gone, and an odd number of times. So the median
 * of a short one leaves out the first, which pays for lazy binding and page faults. */
static const double REPEAT_SECONDS = 0.1;

static const double PERTURBATION = 0.3;

static const contender *running;
static void *running_state;
static volatile sig_atomic_t time_is_up;

static void on_timer(int number)
{
    (void)number;
    time_is_up = 1;
    running->stop(running_state); /* NOLINT(bugprone-signal-handler): it only sets a flag */
}

static timer_t start_timer(double seconds)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM};
    const struct timespec span = {(time_t)seconds, (long)(1e9 * fmod(seconds, 1))};
    timer_t timer;
    if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer) != 0 ||
        timer_settime(timer, 0, &(struct itimerspec){.it_value = span}, NULL) != 0) {
        perror("runner");
        exit(EXIT_FAILURE);
    }
    return timer;
}

/* The thread's clock, since the process's moves only by ticks while a limit is set on it. */
static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static const contender *find_contender(const char *name)
{
    if (strncmp(name, "tao-", strlen("tao-")) != 0)
        return &hvopt_contender;
#ifdef HV_HAVE_PETSC
    return &tao_contender;
#else
    fprintf(stderr, "%s: this build lacks PETSc; install it, or leave TAO out\n", name);
    exit(BAD_USAGE);
#endif
}

/* Unless the seed is 0, each variable moves at random by up to PERTURBATION of its size, or of 1
 * if it is zero. */
static void write_start(const hv_problem *problem, long seed, double *x)
{
    const double *start = hv_problem_start(problem);
    srand48(seed);
    for (int64_t i = 0; i < hv_problem_size(problem); i++) {
        const double size = start[i] != 0 ? fabs(start[i]) : 1;
        x[i] = seed == 0 ? start[i] : start[i] + PERTURBATION * (2 * drand48() - 1) * size;
    }
}

static double time_solve(const char *name, const task *job, double limit, double *x, tally *counts)
{
    running = find_contender(name);
    running_state = running->create(name, job, x);
    if (!running_state)
        exit(BAD_USAGE);
    timer_t timer = start_timer(limit);
    const double start = cpu_seconds();
    running->solve(running_state, counts);
    const double seconds = cpu_seconds() - start;
    timer_delete(timer);
    running->free(running_state);
    if (time_is_up)
        counts->outcome = hv_outcome_name(HV_TIME_LIMIT);
    return seconds;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double *new_vector(const hv_problem *problem)
{
    double *vector = calloc((size_t)hv_problem_size(problem), sizeof(double));
    if (!vector)
        abort();
    return vector;
}

/* The solver's word is not taken for the value and the gradient, which is projected on any bounds.
 */
static void judge(hv_problem *problem, const double *x, double *f, double *gradient_norm)
{
    double *gradient = new_vector(problem);
    const bool evaluated = hv_problem_evaluate(problem, x, f, gradient) == HV_OK;
    *gradient_norm = evaluated ? 0 : NAN;
    const double *lower = NULL, *upper = NULL;
    const bool bounded = hv_problem_bounds(problem, &lower, &upper);
    for (int64_t i = 0; i < hv_problem_size(problem); i++) {
        const double g = gradient[i];
        const bool clipped = bounded && !isnan(g);
        *gradient_norm =
            hypot(*gradient_norm, clipped ? fmin(fmax(g, x[i] - upper[i]), x[i] - lower[i]) : g);
    }
    free(gradient);
}

static void measure(const char *name, const task *job, long seed, double limit)
{
    /* This ends a solver that ignores the timer. */
    const rlim_t patience = (rlim_t)(2 * limit) + 10;
    setrlimit(RLIMIT_CPU, &(struct rlimit){patience, patience});
    signal(SIGALRM, on_timer);

    double *x = new_vector(job->problem);
    double seconds[MOST_REPEATS];
    double total = 0;
    int repeats = 0;
    tally counts = {0};
    struct rusage usage = {0};
    do {
        write_start(job->problem, seed, x);
        total += seconds[repeats] = time_solve(name, job, limit, x, &counts);
        if (repeats++ == 0)
            getrusage(RUSAGE_SELF, &usage);
    } while (repeats < MOST_REPEATS && (total < REPEAT_SECONDS || repeats % 2 == 0));
    qsort(seconds, (size_t)repeats, sizeof seconds[0], ascending);

    double f = NAN;
    double gradient_norm = NAN;
    judge(job->problem, x, &f, &gradient_norm);
    free(x);
    printf("%" PRId64 " %s %" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 " %" PRId64
           " %.17g %.17g %.6g %.1f\n",
           hv_problem_size(job->problem), counts.outcome, counts.iterations, counts.f_evals,
           counts.g_evals, counts.products, counts.factorizations, f, gradient_norm,
           seconds[repeats / 2], (double)usage.ru_maxrss * 1024 / 1e6);
}

static hv_problem *load(const char *name, int64_t n, bool with_pattern)
{
    hv_error error;
    hv_problem *problem = strchr(name, '/') ? hv_cutest_load(name, with_pattern, &error)
                                            : hv_builtin_create(name, n, &error);
    if (!problem)
        fprintf(stderr, "%s\n", error.message);
    else if (!with_pattern)
        hv_problem_clear_pattern(problem);
    return problem;
}

int main(int count, char **word)
{
    if (count <= SOLVERS) {
        fputs(USAGE, stderr);
        return BAD_USAGE;
    }
    const task job = {load(word[PROBLEM], atoll(word[SIZE]), atoi(word[PATTERN])), atof(word[GTOL]),
                      atoi(word[ITERATIONS])};
    int result = job.problem ? EXIT_SUCCESS : EXIT_FAILURE;
    for (int k = SOLVERS; k < count && result == EXIT_SUCCESS; k++) {
        fflush(stdout);
        const pid_t child = fork();
        if (child == 0) {
            measure(word[k], &job, atol(word[SEED]), atof(word[SECONDS]));
            break;
        }
        int status = 0;
        if (child < 0 || waitpid(child, &status, 0) < 0) {
            perror("runner");
            result = EXIT_FAILURE;
        } else if (WIFSIGNALED(status)) {
            printf("%" PRId64 " %s 0 0 0 0 0 nan nan nan nan\n", hv_problem_size(job.problem),
                   WTERMSIG(status) == SIGKILL ? "killed" : "crashed");
        } else {
            result = WEXITSTATUS(status);
        }
    }
    hv_problem_free(job.problem);
    return result;
}
