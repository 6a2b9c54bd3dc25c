/* Chooses, builds and applies the preconditioner of a linear model's Hessian. */
#ifndef HV_LINEAR_CHOICE_H
#define HV_LINEAR_CHOICE_H

#include "operators/linear/preconditioner/kinds.h"

/* Set statistics.hessian and zero the rest. */
typedef struct {
    hv_statistics statistics;
    enum { HV_NOTHING_YET, HV_RANK_ONE, HV_FACTORS } kind;
    bool built;
    int64_t products_before; /* the Hessian's count when it was chosen */

    hv_rank_one rank_one;
    hv_factors factors;
    hv_arena arena;
} hv_preconditioner;

void hv_preconditioner_release(hv_preconditioner *self);

/* Makes the next one independent of earlier points. */
void hv_preconditioner_forget(hv_preconditioner *self);

/* Decides on one for a Hessian that has moved, or on none. It is built by the first solve. */
hv_status hv_preconditioner_choose(hv_preconditioner *self, hv_totals totals, bool *wanted);

hv_status hv_preconditioner_solve(hv_preconditioner *self, const double *v, double *out);

#endif
