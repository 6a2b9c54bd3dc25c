/* The outcomes in words. Every message is a constant, which outlives its solver. */
#ifndef HV_SOLVERS_MESSAGES_H
#define HV_SOLVERS_MESSAGES_H

#include "lib/problem/noise.h"

#include <hvopt/solver.h>

/* NULL for an outcome that has several causes. */
const char *hv_usual_message(hv_outcome outcome);

/* For HV_CONVERGED. */
const char *hv_converged_message(bool x_is_unsettled, bool saddle_check_is_inconclusive);

/* The same where only the error of an estimated gradient keeps it from the tolerance. */
const char *hv_estimated_message(bool saddle_check_is_inconclusive);

/* For HV_PRECISION_LIMIT and HV_STALLED, with the estimated relative error of x. */
const char *hv_precision_message(hv_noise_source cause, double error);
const char *hv_stall_message(double error);

#endif
