/* When the default method takes secant steps that have its last factor as their first matrix. They
 * cost one gradient each, and go on while they beat the Newton step that made the factor. If the
 * first of them does not, the next try waits twice as long. The functions are pure. */
#ifndef HV_SOLVERS_AUTO_RECYCLING_H
#define HV_SOLVERS_AUTO_RECYCLING_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool active;    /* the next step is such a one */
    double to_beat; /* the Newton step's rate */
    int64_t backoff, backoff_left;
} hv_recycling;

/* After a step that took so much work, and lowered the log of the gradient norm by `fall`. */
hv_recycling hv_recycling_after_step(hv_recycling self, bool has_factor, double fall, double work);

/* At the start of a later solve. */
hv_recycling hv_recycling_resume(hv_recycling self, bool has_factor);

#endif
