/* The default method's trust-region iteration. It carries out what the policy chooses. */
#ifndef HV_SOLVERS_AUTO_REGION_H
#define HV_SOLVERS_AUTO_REGION_H

#include "solvers/methods/auto/matrix_step.h"

typedef struct {
    bool assemble;
    bool recycle;
    bool scale;
    bool quasi_newton;
} hv_auto_options;

typedef struct {
    hv_auto_options options;
    hv_policy policy;
    hv_metric metric;

    /* As it left them. The driver's checks may step, assemble and find units too. */
    int64_t iterations, matrix_updates, unit_changes;

    /* At the current point. */
    const hv_operator *hessian;
    bool by_matrix; /* or else by products */
    hv_matrix_step matrix_step;
    int64_t other_products; /* those of the solve so far that are not in this point's basis */
} hv_region;

hv_status hv_region_start(hv_region *self, hv_auto_options options, hv_run *run);
hv_status hv_region_step(hv_region *self, hv_run *run);
void hv_region_release(hv_region *self);

#endif
