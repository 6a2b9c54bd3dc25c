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

enum { HV_WOODBURY_PARTS = 32 /* of the variables, in a solve */ };

typedef struct {
    int32_t group, output, reference;
} hv_heavy_term;

typedef struct {
    int64_t first;  /* of its terms */
    double *factor; /* of I + B E B'; NULL if that overflowed */
} hv_term_group;

static inline int64_t hv_group_order(const hv_term_group *group)
{
    return group[1].first - group->first;
}

/* It starts zeroed. Release the arena at the end. */
typedef struct {
    double *inverse; /* E, for each variable: the outputs share it */

    int64_t terms;
    hv_heavy_term *term;  /* group after group */
    hv_term_group *group; /* and one more, at which the terms end */

    /* B E, by columns. */
    int64_t *start;
    int32_t *row;
    double *value;

    double *sums; /* work space, for each part of the variables and each term */
    hv_arena arena;
} hv_woodbury;

/* Of building it with an infinite budget, in products; infinite where that does not apply. */
double hv_woodbury_cost_of_all(const hv_statistics *statistics);

/* It keeps as many terms as the cost of `budget` products pays for. `work` has the size of the
 * problem. */
hv_status hv_woodbury_build(hv_woodbury *self, hv_statistics *statistics, double budget,
                            double *work);

void hv_woodbury_solve(const hv_woodbury *self, const hv_hessian *hessian, const double *v,
                       double *out);

#endif
