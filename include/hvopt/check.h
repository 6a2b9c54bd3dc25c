/* Tests of a problem's derivatives. */
#ifndef HVOPT_CHECK_H
#define HVOPT_CHECK_H

#include <hvopt/problem.h>

typedef enum {
    HV_CHECK_GRADIENT = 0, /* against differences of values */
    HV_CHECK_PRODUCT = 1,  /* against differences of gradients */
    HV_CHECK_SYMMETRY = 2, /* u'(H v) against v'(H u) */
    HV_CHECK_PATTERN = 3,  /* that products are zero outside the declared pattern */
} hv_check;

typedef enum {
    HV_PASSED = 0,       /* the relative discrepancy is at most 1e-5 */
    HV_FAILED = 1,       /* it is larger, and the error of the differences does not explain it */
    HV_INCONCLUSIVE = 2, /* differences are too inexact here to tell; try another point */
    HV_NOT_DECLARED = 3, /* there is no pattern to test */
} hv_verdict;

/* Runs one test at x, in directions drawn from a fixed seed. It costs at most a few hundred
 * evaluations or products. `discrepancy` may be NULL. A failed test is no error; a problem that
 * cannot be evaluated at x is. */
HV_API hv_status hv_problem_check(hv_problem *problem, const double *x, hv_check check,
                                  hv_verdict *verdict, double *discrepancy, hv_error *error);

#endif
