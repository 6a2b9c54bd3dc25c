#include "lib/base/throttle.h"

#include "lib/base/clock.h"

#include <math.h>
#include <omp.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/resource.h>

/* Seconds: the shortest spell that can be judged, about two time slices; and the longest. */
static const double SHORTEST_SPELL = 0.008, LONGEST_SPELL = 0.05;

/* The cores are crowded if the process gets less than this share of them, and is preempted at least
 * once in so many seconds. Threads that merely have nothing to do are not preempted. */
static const double LEAST_SHARE = 0.8, PREEMPTION_INTERVAL = 0.012;

/* A serial spell lasts a multiple of the parallel one before it, which doubles with each failure.
 */
static const double FIRST_REST = 16, LONGEST_REST = 64;

/* Even crowded threads are kept if they were so many times as fast as one, over so many checks. */
static const double WORTHWHILE_SPEED = 2;
enum { TELLING_CHECKS = 8 };

/* An empty parallel region that takes so many seconds has waited for a core. */
static const double STALL = 0.001;

static hv_usage usage_now(void)
{
    struct rusage usage = {0};
    (void)getrusage(RUSAGE_SELF, &usage);
    const double whole = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec);
    const double micro = (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    return (hv_usage){hv_clock(), whole + 1e-6 * micro, usage.ru_nivcsw};
}

static void start_spell(hv_throttle *self, hv_usage now, bool serial, double length)
{
    self->serial = serial;
    self->start = now;
    self->checks = 0;
    self->until = now.seconds + length;
}

static void start_rest(hv_throttle *self, hv_usage now)
{
    const double spell = fmax(now.seconds - self->start.seconds, SHORTEST_SPELL);
    self->crowded_interval = spell / fmax((double)self->checks, 1);
    self->rest = fmin(fmax(2 * self->rest, FIRST_REST), LONGEST_REST);
    start_spell(self, now, true, self->rest * fmin(spell, LONGEST_SPELL));
}

void hv_throttle_decide(hv_throttle *self, hv_usage now)
{
    const double spell = now.seconds - self->start.seconds;
    self->checks++;
    if (self->serial) {
        const bool comparing = self->cores > WORTHWHILE_SPEED;
        if (comparing && self->checks < TELLING_CHECKS)
            return;
        const bool slower =
            comparing && spell / (double)self->checks > WORTHWHILE_SPEED * self->crowded_interval;
        if (slower || now.seconds >= self->until)
            start_spell(self, now, false, slower ? LONGEST_REST * spell : SHORTEST_SPELL);
        return;
    }
    if (now.seconds < self->until)
        return;
    const double share = (now.cpu_seconds - self->start.cpu_seconds) / (spell * self->cores);
    const double preemptions = (double)(now.preemptions - self->start.preemptions);
    if (share < LEAST_SHARE && preemptions >= fmax(spell / PREEMPTION_INTERVAL, 2)) {
        start_rest(self, now);
        return;
    }
    self->rest *= exp(-spell / (FIRST_REST * LONGEST_SPELL));
    start_spell(self, now, false, SHORTEST_SPELL);
}

/* The scheduler may wake a thread on the core that woke it, and take many slices to move it. Moving
 * it at once tells whether other jobs are in the way, or only the threads themselves. */
static void leave_core(int core)
{
    cpu_set_t allowed;
    if (core < 0 || sched_getcpu() != core || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    cpu_set_t others = allowed;
    CPU_CLR(core, &others);
    if (sched_setaffinity(0, sizeof others, &others) == 0)
        (void)sched_setaffinity(0, sizeof allowed, &allowed);
}

static void spread_threads(void)
{
    const int core = sched_getcpu();
#pragma omp parallel
    if (omp_get_thread_num() > 0)
        leave_core(core);
}

/* The first region may have to start the threads, so only the second is timed. */
void hv_throttle_probe(hv_throttle *self)
{
    if (self->levels == 0 || self->serial)
        return;
    spread_threads();
    const hv_usage before = usage_now();
    spread_threads();
    const hv_usage now = usage_now();
    if (now.seconds - before.seconds > STALL && now.preemptions > before.preemptions)
        start_rest(self, now);
    else
        start_spell(self, now, false, fmax(self->until - now.seconds, SHORTEST_SPELL));
    hv_throttle_resume(self);
}

void hv_throttle_check(hv_throttle *self)
{
    if (self->levels == 0)
        return;
    const bool was_serial = self->serial;
    const double now = hv_clock();
    if (!was_serial && now < self->until) { /* spares a system call */
        self->checks++;
        return;
    }
    hv_throttle_decide(self, usage_now());
    if (self->serial != was_serial)
        omp_set_max_active_levels(self->serial ? 0 : self->levels);
    if (was_serial)
        hv_throttle_probe(self);
}

static bool has_wait_policy(void)
{
    return getenv("OMP_WAIT_POLICY") || getenv("GOMP_SPINCOUNT") || getenv("KMP_BLOCKTIME");
}

void hv_throttle_begin(hv_throttle *self, bool wanted)
{
    if (self->depth++ > 0)
        return;
    const int threads = omp_get_max_threads();
    if (!wanted || threads == 1 || omp_in_parallel() || has_wait_policy())
        return;
    self->levels = omp_get_max_active_levels();
    self->cores = threads < omp_get_num_procs() ? threads : omp_get_num_procs();
    start_spell(self, usage_now(), false, SHORTEST_SPELL);
}

void hv_throttle_end(hv_throttle *self)
{
    if (--self->depth > 0)
        return;
    hv_throttle_suspend(self);
    *self = (hv_throttle){.rest = self->rest};
}

void hv_throttle_suspend(const hv_throttle *self)
{
    if (self->serial)
        omp_set_max_active_levels(self->levels);
}

void hv_throttle_resume(const hv_throttle *self)
{
    if (self->serial)
        omp_set_max_active_levels(0);
}
