/* The processes of a comparison. For each problem a host loads it once, and forks a process for
 * each method; so all methods find it in the same state, and no fault reaches another run. Results
 * come back through shared memory. */
#include "cli/compare/trial.h"

#include <errno.h>
#include <math.h>
#include <omp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile bool *abandon; /* shared by all the processes */

static void interrupt(int signal_number)
{
    (void)signal_number;
    *abandon = true;
}

static void handle_interrupts(void (*handler)(int))
{
    const struct sigaction action = {.sa_handler = handler};
    struct sigaction previous;
    if (sigaction(SIGINT, NULL, &previous) == 0 && previous.sa_handler != SIG_IGN)
        sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

/* A fork keeps the record of gcc's OpenMP threads but not the threads, so they must go first.
 * LLVM's OpenMP sees to a fork by itself, and aborts in one that follows a pause. */
static void prepare_openmp_for_forks(void)
{
#ifndef KMP_VERSION_MAJOR
    omp_pause_resource_all(omp_pause_hard);
#endif
}

/* LLVM's OpenMP keeps a file in /dev/shm for each process, which _exit alone would leave there. */
static _Noreturn void end_process(void)
{
    omp_pause_resource_all(omp_pause_hard);
    _exit(0);
}

/* Gives a run that has no outcome the one that a process's exit status explains. */
static void explain_exit(run *result, const char *outcome, int status)
{
    if (*result->outcome || *abandon)
        return;
    char message[MESSAGE_LENGTH];
    if (WIFSIGNALED(status))
        snprintf(message, sizeof message, "the process ended on a signal: %s",
                 strsignal(WTERMSIG(status)));
    else
        snprintf(message, sizeof message, "the problem's code ended the process, status %d",
                 WEXITSTATUS(status));
    result->solved = false;
    set_outcome(result, outcome, message);
}

static double in_seconds(struct timeval time)
{
    return (double)time.tv_sec + 1e-6 * (double)time.tv_usec;
}

static void supervise(const comparison *self, int problem, int method)
{
    run *result = run_at(self, problem, method);
    const double began = cli_clock();
    const pid_t child = fork();
    if (child == 0) {
        handle_interrupts(SIG_DFL);
        run_trial(self, problem, method, abandon);
        end_process();
    }
    if (child < 0) {
        set_outcome(result, "error", "no process could be started; free some memory");
        return;
    }
    int status = 0;
    struct rusage usage = {0};
    do {
        if (*abandon)
            kill(child, SIGKILL);
    } while (wait4(child, &status, 0, &usage) < 0 && errno == EINTR);
    if (*result->outcome)
        return;
    result->seconds = cli_clock() - began;
    result->cpu_seconds = in_seconds(usage.ru_utime) + in_seconds(usage.ru_stime);
    const bool late = result->cpu_seconds > self->cpu_limit ||
                      (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM);
    explain_exit(result, late ? "time_limit" : "crashed", status);
}

static void host(const comparison *self, int problem, pid_t parent)
{
    handle_interrupts(SIG_DFL);
    dup2(STDERR_FILENO, STDOUT_FILENO); /* a problem's own messages stay out of the results */
    hv_error error = {HV_OK};
    const double began = cli_clock();
    const bool loaded = cli_load_subject(&self->problems[problem], self->threads, &error) == HV_OK;
    const double load_seconds = cli_clock() - began;
    prepare_openmp_for_forks();
    handle_interrupts(interrupt);
    for (int method = 0; method < self->method_count && !*abandon && getppid() == parent;
         method++) {
        run_at(self, problem, method)->load_seconds = load_seconds;
        if (loaded)
            supervise(self, problem, method);
        else
            set_outcome(run_at(self, problem, method), "load_error", error.message);
    }
}

static bool is_finished(const comparison *self, int problem)
{
    return *run_at(self, problem, self->method_count - 1)->outcome;
}

static void show_progress(const comparison *self, int problem, int finished)
{
    int solved = 0;
    for (int method = 0; method < self->method_count; method++)
        solved += run_at(self, problem, method)->solved;
    if (self->show_progress && is_finished(self, problem))
        fprintf(stderr, "[%d/%d] %s: solved by %d of %d\n", finished, self->problem_count,
                self->problems[problem].label, solved, self->method_count);
}

/* Waits for any host to end. False if a signal came first. */
static bool collect(const comparison *self, pid_t *hosts, int finished)
{
    int status = 0;
    const pid_t ended = wait(&status);
    for (int problem = 0; ended > 0 && problem < self->problem_count; problem++)
        if (hosts[problem] == ended) {
            hosts[problem] = 0;
            for (int method = 0; method < self->method_count; method++)
                explain_exit(run_at(self, problem, method), "load_error", status);
            show_progress(self, problem, finished + 1);
            return true;
        }
    return false;
}

static void run_hosts(const comparison *self, pid_t *hosts)
{
    const pid_t parent = getpid();
    int started = 0;
    int finished = 0;
    while (finished < started || (started < self->problem_count && !*abandon)) {
        for (int problem = 0; *abandon && problem < started; problem++)
            if (hosts[problem] > 0)
                kill(hosts[problem], SIGTERM);
        if (*abandon || started == self->problem_count || started - finished == self->jobs) {
            finished += collect(self, hosts, finished);
            continue;
        }
        const int problem = started++;
        hosts[problem] = fork();
        if (hosts[problem] == 0) {
            host(self, problem, parent);
            end_process();
        }
        finished += hosts[problem] < 0;
        for (int method = 0; hosts[problem] < 0 && method < self->method_count; method++)
            set_outcome(run_at(self, problem, method), "load_error", strerror(errno));
    }
}

static void drop_unfinished(comparison *self)
{
    int kept = 0;
    for (int problem = 0; problem < self->problem_count; problem++)
        if (is_finished(self, problem)) {
            memmove(run_at(self, kept, 0), run_at(self, problem, 0),
                    (size_t)self->method_count * sizeof(run));
            self->problems[kept++] = self->problems[problem];
        }
    self->interrupted = kept < self->problem_count;
    self->problem_count = kept;
}

bool run_comparison(comparison *self)
{
    const size_t count = (size_t)self->problem_count * (size_t)self->method_count;
    run *shared = mmap(NULL, count * sizeof(run) + sizeof(bool), PROT_READ | PROT_WRITE,
                       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t *hosts = shared == MAP_FAILED ? NULL : calloc((size_t)self->problem_count, sizeof *hosts);
    if (!hosts)
        return false;
    self->runs = shared;
    abandon = (bool *)(shared + count);
    for (run *result = shared; result < shared + count; result++) {
        result->f = result->gradient_norm = NAN;
        result->tolerance = self->gtol;
    }
    fflush(NULL);
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, children leave no status */
    handle_interrupts(interrupt);
    run_hosts(self, hosts);
    handle_interrupts(SIG_DFL);
    free(hosts);
    drop_unfinished(self);
    return true;
}
