/* One round of support.h: each output's dual is improved on a copy of its support rows. */
#ifndef HV_LINEAR_WORKING_SET_H
#define HV_LINEAR_WORKING_SET_H

#include "lib/base/resources.h"
#include "operators/linear/risk.h"

typedef struct {
    double offset; /* the weight near which a constant with no penalty is held */
    double dual, least_norm;
    double cost; /* the entries that its products have taken */
    int idle_rounds;
    bool ended;
    hv_random random;
} hv_dual_progress;

typedef struct {
    hv_risk *risk;
    double *u;
    double *margins;
    double *first_slope; /* at zero margins, so -2 weight y */
    double boost;        /* of the constant's square */
    bool free_constant;
    hv_dual_progress *output;
} hv_supports;

/* Improves u by about `steps` products for each output that has not ended. The risk's `work` holds
 * the slopes at u's point. */
hv_status hv_improve_supports(const hv_supports *self, const hv_resources *resources,
                              int64_t steps);

#endif
