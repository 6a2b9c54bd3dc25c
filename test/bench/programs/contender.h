/* What the runner asks of a solver, whether it is ours or a peer. */
#ifndef HV_BENCH_CONTENDER_H
#define HV_BENCH_CONTENDER_H

#include <hvopt/hvopt.h>

typedef struct {
    hv_problem *problem;
    double gtol;
    int max_iterations;
} task;

typedef struct {
    const char *outcome;
    int64_t iterations;
    int64_t f_evals;
    int64_t g_evals;
    int64_t products;
    int64_t factorizations;
} tally;

/* Only `solve` is timed. */
typedef struct {
    /* Gets ready for one solve from x. NULL, after a message, if `name` is wrong. */
    void *(*create)(const char *name, const task *job, double *x);
    void (*solve)(void *self, tally *counts);
    /* Called in a signal handler once the time is up. */
    void (*stop)(void *self);
    void (*free)(void *self);
} contender;

/* The name is METHOD[:OPTION=VALUE]... */
extern const contender hvopt_contender;

/* The name is tao-TYPE. This is there only with HV_HAVE_PETSC. */
extern const contender tao_contender;

#endif
