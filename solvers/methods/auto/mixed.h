/* The default method's mixture of secant and Newton steps. It carries out what the schedule
 * chooses, and hands what each family of steps has learnt to the other. */
#ifndef HV_SOLVERS_AUTO_MIXED_H
#define HV_SOLVERS_AUTO_MIXED_H

#include "solvers/methods/auto/recycling.h"
#include "solvers/methods/auto/region.h"
#include "solvers/methods/auto/schedule.h"

typedef struct {
    hv_auto_options options;
    hv_pairs pairs; /* from steps of either family */
    hv_region region;
    hv_schedule schedule;
    hv_recycling recycling;

    bool begun;
    bool unverified;      /* all that it knows is from an earlier solve */
    bool preconditioned;  /* the problem has a preconditioner */
    bool differences;     /* of gradients make its products */
    double product_price; /* in gradients */
    double first_length;  /* of a first step along the gradient, if that is due; else 0 */
    int64_t iterations;   /* at the last point that the pairs and the schedule have seen */
    bool was_secant;      /* the last try */
} hv_mixed;

hv_status hv_mixed_start(hv_mixed *self, hv_auto_options options, hv_run *run);
hv_status hv_mixed_resume(hv_mixed *self, hv_run *run);
hv_status hv_mixed_step(hv_mixed *self, hv_run *run);
void hv_mixed_release(hv_mixed *self);

#endif
