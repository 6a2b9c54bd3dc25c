/* The loop that every method runs in. */
#ifndef HV_SOLVERS_DRIVER_H
#define HV_SOLVERS_DRIVER_H

#include "solvers/workspace.h"

typedef struct {
    hv_workspace *workspace; /* with the method's options stored */
    hv_settings settings;
    hv_goals goals;
    hv_iteration_fn callback;
    void *user;
    hv_interrupts interrupts;
} hv_job;

/* What a result points to, with n entries each. `active` is needed only with bounds. */
typedef struct {
    double *gradient;
    int8_t *active;
} hv_answer_arrays;

/* Solves from x, and fills `result` and its arrays. `error` must not be NULL. */
hv_status hv_drive(const hv_job *job, hv_problem *problem, double *x, hv_answer_arrays arrays,
                   hv_result *result, hv_error *error);

#endif
