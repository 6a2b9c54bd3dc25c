/* The default method's step from the assembled Hessian, in the scaled variables inverse(S) x. It is
 * found by Lanczos on the entries until that has cost as much as factors would, then by factors. */
#ifndef HV_SOLVERS_AUTO_MATRIX_STEP_H
#define HV_SOLVERS_AUTO_MATRIX_STEP_H

#include "solvers/methods/auto/metric.h"
#include "solvers/methods/auto/policy.h"
#include "solvers/run/run.h"

typedef struct {
    double *gradient; /* S g */
    bool factorable;
    bool by_factors;
} hv_matrix_step;

/* Once run->assembled holds S H S, with the metric's S. */
hv_status hv_matrix_step_prepare(hv_matrix_step *self, hv_run *run, const hv_metric *metric,
                                 hv_policy policy, bool factorable);

/* Fills run->step. */
hv_status hv_matrix_step_solve(hv_matrix_step *self, hv_run *run, const hv_metric *metric,
                               hv_policy *policy);

#endif
