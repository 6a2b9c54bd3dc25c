/* A Cholesky factor for the variables of most curvature, and a diagonal for the rest.
 *
 * Where some columns are sums of others, as with one-hot fields, only the penalty gives curvature
 * to their difference. A diagonal M then has eigenvalues of about l2 / H_jj, which are tiny only if
 * the columns are frequent. So a factor for those few is enough. */
#ifndef HV_LINEAR_FREQUENT_H
#define HV_LINEAR_FREQUENT_H

#include "operators/linear/preconditioner/statistics.h"

/* It starts zeroed. Release the arena at the end. */
typedef struct {
    int64_t order;    /* the room in the next three */
    int64_t count;    /* of the frequent variables */
    double *variable; /* their numbers, rising */
    double *factors;  /* one for each distinct block */
    double *column;   /* work space */
    double *inverse;  /* of the Hessian's diagonal */
    double *largest;  /* with coupled outputs, each variable's largest entry on the diagonal */
    hv_arena arena;
} hv_frequent;

/* Of building it, in products; infinite if the factors would have to be too small to help. */
double hv_frequent_cost(const hv_statistics *statistics);

/* Sets *succeeded unless rounding or a lack of penalty leaves a block singular. */
hv_status hv_frequent_build(hv_frequent *self, hv_statistics *statistics, bool *succeeded);

void hv_frequent_solve(const hv_frequent *self, const hv_hessian *hessian, const double *v,
                       double *out);

#endif
