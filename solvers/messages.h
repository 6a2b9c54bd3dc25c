/* The outcomes in words. Every message is a constant, which outlives its solver. */
#ifndef HV_SOLVERS_MESSAGES_H
#define HV_SOLVERS_MESSAGES_H

#include "lib/problem/noise.h"

#include <hvopt/solver.h>

/* NULL for an outcome that has several causes. */
const char *hv_usual_message(hv_outcome outcome);

/* What is wrong with a problem on which no step helps. */
typedef enum {
    HV_NO_FAULT,
    HV_WRONG_GRADIENT,
    HV_ROUGH_FUNCTION,
    HV_DOMAIN_EDGE,
    HV_ASYMMETRIC_HESSIAN,
} hv_fault;

/* For HV_STALLED; NULL for no fault. */
const char *hv_fault_message(hv_fault fault);

/* For HV_CONVERGED. A fault is given as the reason why x has not settled. */
const char *hv_converged_message(bool x_is_unsettled, hv_fault fault,
                                 bool saddle_check_is_inconclusive);

/* The same where only the error of an estimated gradient keeps it from the tolerance. */
const char *hv_estimated_message(bool saddle_check_is_inconclusive);

/* For HV_PRECISION_LIMIT and HV_STALLED, with the estimated relative error of x. */
const char *hv_precision_message(hv_noise_source cause, double error);
const char *hv_stall_message(double error);

#endif
