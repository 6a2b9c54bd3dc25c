/* Measures the noise in f, for a problem that has not declared it. */
#ifndef HV_SOLVERS_CHECKS_SAMPLING_H
#define HV_SOLVERS_CHECKS_SAMPLING_H

#include "solvers/run/run.h"

/* From a few values next to run->current. It overwrites run->step.d. */
hv_status hv_sample_noise(hv_run *run);

#endif
