/* Short ways to set up a solver, and to look at its iterates. */
#ifndef HV_TEST_SOLVE_H
#define HV_TEST_SOLVE_H

#include "test/support/problems/dense.h"

/* From words such as "hsodm step_rule=radius gtol=1e-8". */
hv_solver *make_solver(const char *words);

/* Sets options from words such as "gtol=1e-8 seed=3". */
void set_options(hv_solver *solver, const char *words);

enum { TRACE_MAX = 200 };

/* The first iterations of a solve, from 0, of a problem with at most DENSE_MAX variables. */
typedef struct {
    hv_result result; /* without its gradient */
    int count;
    hv_iteration iteration[TRACE_MAX];
    double x[TRACE_MAX][DENSE_MAX];
    int64_t n;
} trace;

/* Solves from x with make_solver(words). The trace is static, and lasts until the next call. */
const trace *solve_traced(const char *words, hv_problem *problem, double *x);

#endif
