/* Running on one thread while other jobs hold the cores.
 *
 * An OpenMP thread that waits spins for some milliseconds. On an idle machine that is the fastest
 * way to wait. On a busy one it burns the time slice that the awaited thread needs, at every
 * barrier. The spin cannot be shortened once OpenMP is loaded, nor for one library alone. So a
 * throttle watches how much processor time the threads get, and while they are short of it, it
 * turns off the calling thread's parallel regions. It tries them again ever more rarely.
 *
 * Work is still cut up for omp_get_max_threads(), so no result changes by a bit. The throttle does
 * nothing if OMP_WAIT_POLICY or a runtime's own such variable is set. */
#ifndef HV_LIB_BASE_THROTTLE_H
#define HV_LIB_BASE_THROTTLE_H

#include <stdbool.h>
#include <stdint.h>

/* Of the whole process. */
typedef struct {
    double seconds, cpu_seconds;
    int64_t preemptions;
} hv_usage;

/* It starts zeroed. It belongs to one thread from `begin` to `end`, which may be nested. */
typedef struct {
    int depth;
    int levels; /* OpenMP's max_active_levels as it was found; 0 if the throttle is off */
    int cores;  /* that the threads could use */
    bool serial;
    hv_usage start; /* of the current spell, serial or parallel */
    int64_t checks; /* in that spell */
    double rest;    /* the length of the last serial spell, as a multiple of the parallel one */
    double until;   /* nothing is decided before this time */
    double crowded_interval; /* between checks, in the last parallel spell */
} hv_throttle;

/* Call it with the number of threads set. Unless it is `wanted`, the throttle stays off. */
void hv_throttle_begin(hv_throttle *self, bool wanted);
void hv_throttle_end(hv_throttle *self);

/* Tries the threads at once, for work that will run several regions before its first check. */
void hv_throttle_probe(hv_throttle *self);

/* Call it between passes, outside any parallel region. It does nothing outside `begin` and `end`.
 */
void hv_throttle_check(hv_throttle *self);

/* Around a caller's code, which must find OpenMP as it left it. */
void hv_throttle_suspend(const hv_throttle *self);
void hv_throttle_resume(const hv_throttle *self);

/* The decision of hv_throttle_check, from this usage. It sets `serial`. */
void hv_throttle_decide(hv_throttle *self, hv_usage now);

#endif
