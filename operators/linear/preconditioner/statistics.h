/* All that a preconditioner learns of the rows. Each statistic is a sum over them, so rows that are
 * spread over ranks get the preconditioner of the whole set. */
#ifndef HV_LINEAR_STATISTICS_H
#define HV_LINEAR_STATISTICS_H

#include "lib/problem/traits.h"
#include "operators/linear/hessian.h"

typedef struct {
    hv_hessian *hessian;
    hv_totals totals;   /* zeroed if this process has all the rows */
    double *built_from; /* d when the last preconditioner was built; NULL before the first */
    hv_arena arena;
} hv_statistics;

/* With d the rows' second derivatives, and a_i the rows. */
typedef struct {
    double rows;
    double total;        /* sum d */
    double trace;        /* about sum d_i |a_i|^2 */
    double change;       /* over `total`, the relative change in d since the last build */
    double product_cost; /* these two are summed over the parts */
    double forming_cost; /* of one block */
} hv_survey;

hv_status hv_total_survey(hv_statistics *self, hv_survey *survey);

/* The diagonal of A' diag(d) A, then A' d, then each output's sum of d. This begins a build. */
hv_status hv_total_moments(hv_statistics *self, double *out);

/* One output's block of the Hessian, from a sample of the rows. That of output 0 begins a build. */
hv_status hv_total_block(hv_statistics *self, int64_t output, double *block);

/* This process's share of one of those, for another rank that asks. */
hv_status hv_own_statistic(hv_statistics *self, hv_statistic which, double *out);

/* Taking off the mean over the classes brings the others' rounding to a class that has faded away,
 * as one without rows does. So M gives each at least this share of the mean curvature. */
#define HV_LEAST_CLASS_SHARE 1e-14

#endif
