/* The Hessian of a quadratic loss on few columns, kept as a matrix that all the outputs share. Once
 * it is formed, products and lines need no pass over the data. */
#ifndef HV_LINEAR_CONSTANT_H
#define HV_LINEAR_CONSTANT_H

#include "operators/linear/gram.h"
#include "operators/linear/risk.h"

/* It starts zeroed. Release the arena at the end. */
typedef struct {
    double *matrix; /* A' diag(weight) A, with both triangles, in the order of the hv_gram */
    double *weight;
    bool formed;
    hv_arena arena;
} hv_constant;

/* Forms it for the rows' present weights, unless it has those. */
hv_status hv_constant_update(hv_constant *self, const hv_risk *risk, hv_gram *gram);

/* out = (A' diag(weight) A + l2 I) v */
void hv_constant_multiply(const hv_constant *self, const hv_risk *risk, int64_t order,
                          const double *v, double *out);

#endif
