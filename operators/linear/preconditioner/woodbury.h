/* A diagonal plus the heavy terms of heavy.h: M = Delta + B'B, with a row of B for each term.
 *
 * In wide data the Hessian is l2 I plus a matrix of low rank. Long rows that are fitted badly give
 * it large eigenvalues, one each, which no scaling of the columns removes. By Woodbury's identity
 *
 *     inverse(M) = E - E B' inverse(I + B E B') B E,    E = inverse(Delta),
 *
 * so M takes a dense factor whose order is the number of terms, for each group. */
#ifndef HV_LINEAR_WOODBURY_H
#define HV_LINEAR_WOODBURY_H

#include "operators/linear/preconditioner/statistics.h"

/* It starts zeroed. Release the arena at the end. */
typedef struct {
    double *inverse; /* E, for each variable: the outputs share it */

    int64_t terms;
    struct hv_term *term;   /* group after group */
    struct hv_group *group; /* and one more, at which the terms end */

    /* B E, by columns. */
    int64_t *start;
    int32_t *row;
    double *value;

    double *sums; /* work space, for each part of the variables and each term */
    hv_arena arena;
} hv_woodbury;

/* It keeps as many terms as the cost of `budget` products pays for. `work` has the size of the
 * problem. */
hv_status hv_woodbury_build(hv_woodbury *self, hv_statistics *statistics, double budget, double *work);

void hv_woodbury_solve(const hv_woodbury *self, const hv_hessian *hessian, const double *v,
                       double *out);

#endif
