/* The exact inverse of the Hessian of wide data, from factors whose order is the number of rows.
 * With K = A A' and S = sqrt(diag(d)), Woodbury's identity gives for each output
 *
 *     l2 inverse(M) = I - A' S inverse(l2 I + S K S) S A.
 *
 * K is formed only once, and a solve takes one pass. The constant counts as penalised. This process
 * must have all the rows. */
#ifndef HV_LINEAR_ROW_FACTORS_H
#define HV_LINEAR_ROW_FACTORS_H

#include "operators/linear/preconditioner/statistics.h"

/* It starts zeroed. Release the arena at the end. */
typedef struct {
    double *products; /* K, on and above the diagonal; NULL until it is formed */
    int64_t stride;   /* of its rows */

    /* For each distinct block, over its rows that have curvature. */
    int64_t *count;
    int64_t *row;
    double *root; /* S */
    double *factors;

    double *columns; /* work space, for each output */
    hv_arena arena;
} hv_row_factors;

/* Of building them, in products, with K if asked; infinite where they do not apply. */
double hv_row_factors_cost(const hv_statistics *statistics, bool with_products);

/* Sets *succeeded unless a factor overflows. */
hv_status hv_row_factors_build(hv_row_factors *self, hv_statistics *statistics, bool *succeeded);

hv_status hv_row_factors_solve(const hv_row_factors *self, const hv_hessian *hessian,
                               const double *v, double *out);

#endif
