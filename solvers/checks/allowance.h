/* The work that a solve may spend after it has first passed the gradient test. */
#ifndef HV_SOLVERS_CHECKS_ALLOWANCE_H
#define HV_SOLVERS_CHECKS_ALLOWANCE_H

#include "solvers/run/run.h"

/* A zeroed one has not begun. */
typedef struct {
    bool begun;
    int64_t first_iteration;
    double work_limit;  /* of the whole solve */
    bool nearly_solved; /* the limit is that of a solve that has done most of its work */
} hv_allowance;

/* For each point that passes the gradient test. */
void hv_allowance_update(hv_allowance *self, const hv_run *run);

bool hv_allowance_is_spent(const hv_allowance *self, const hv_run *run);

/* Whether the gradient has fallen as it does in a solve that has done most of its work. */
bool hv_has_reduced_gradient(const hv_run *run);

#endif
