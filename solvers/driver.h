/* The loop that every method runs in. */
#ifndef HV_SOLVERS_DRIVER_H
#define HV_SOLVERS_DRIVER_H

#include "solvers/method.h"

typedef struct {
    const hv_method *method;
    void *self; /* the method's state, with its options stored */
    hv_settings settings;
    hv_goals goals;
    hv_iteration_fn callback;
    void *user;
    hv_interrupts interrupts;
} hv_job;

/* Solves from x, and fills `result` and `gradient` (n numbers). `error` must not be NULL. */
hv_status hv_drive(const hv_job *job, hv_problem *problem, double *x, double *gradient,
                   hv_result *result, hv_error *error);

#endif
