/* One run, made in a process of its own. */
#ifndef HV_CLI_COMPARE_TRIAL_H
#define HV_CLI_COMPARE_TRIAL_H

#include "cli/compare/comparison.h"

/* Solves the loaded problem under the comparison's limits, and judges the answer. It sets timers
 * that end the process if the solver does not stop, and gives up once *abandon is set. */
void run_trial(const comparison *self, int problem, int method, const volatile bool *abandon);

void set_outcome(run *result, const char *outcome, const char *message);

#endif
