/* A solve whose result is held, field by field, against what the problem and the iteration
 * callback saw. Whatever the outcome, all of it must be true of the returned x. */
#ifndef HV_TEST_AUDIT_H
#define HV_TEST_AUDIT_H

#include <hvopt/hvopt.h>

/* As the problem's own callbacks count them. */
typedef struct {
    int64_t values, gradients, products;
} call_counts;

typedef struct {
    const char *label; /* heads the message of a failure */
    hv_solver *solver;
    hv_problem *problem;
    double *x;
    const call_counts *calls;
    bool inexact_product; /* so that eigenvalues cannot be checked */
    int64_t stop_at;      /* if positive, the iteration callback gives up at this step */
    bool may_refuse;      /* an error about the options counts as HV_STOPPED */
    bool differences;     /* the problem has no product */

    /* If the message says so, a check may be inconclusive, and an unsettled x an earlier one. */
    bool may_fall_short;
} audit;

/* The result, without its gradient. */
hv_result audited_solve(audit given);

#endif
