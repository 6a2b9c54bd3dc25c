/* All that a preconditioner learns of the rows. Each statistic is a sum over them, so rows that are
 * spread over ranks get the preconditioner of the whole set. */
#ifndef HV_LINEAR_STATISTICS_H
#define HV_LINEAR_STATISTICS_H

#include "lib/problem/traits.h"
#include "operators/linear/preconditioner/heavy.h"
#include "operators/linear/preconditioner/sample.h"

/* With d the rows' second derivatives, and a_i the rows. */
typedef struct {
    double rows, slots;
    double total;        /* sum d */
    double trace;        /* about sum d_i |a_i|^2 */
    double change;       /* over `total`, the relative change in d since the last build */
    double uneven;       /* the parts whose longest row stands out */
    double inexact;      /* the parts without exact_blocks */
    double sample;       /* the rows from which a whole block would be formed */
    double product_cost; /* these two are means over the parts */
    double forming_cost; /* of one block */
} hv_survey;

typedef struct {
    hv_hessian *hessian;
    hv_totals totals;   /* zeroed if this process has all the rows */
    hv_survey survey;   /* the last one */
    double *built_from; /* d when the last preconditioner was built; NULL if it is constant */
    hv_heavy heavy;
    hv_arena arena;
} hv_statistics;

hv_status hv_total_survey(hv_statistics *self);

/* The diagonal of A' diag(d) A, then A' d, then each output's sum of d. This begins a build. */
hv_status hv_total_moments(hv_statistics *self, double *out);

/* One output's block of the Hessian, from a sample of the rows. That of output 0 begins a build. */
hv_status hv_total_block(hv_statistics *self, int64_t output, double *block);

/* Its part in some variables, as in sample.h. */
hv_status hv_total_submatrix(hv_statistics *self, int64_t output, int64_t count,
                             const double *variable, double *block);

/* The diagonal of A' diag(d) A; without the heavy terms, unless `least` is NULL. This begins a
 * build. */
hv_status hv_total_diagonal(hv_statistics *self, const double *least, double *out);

/* As in heavy.h. The records are allocated from `arena`. */
hv_status hv_total_outliers(hv_statistics *self, hv_outliers *outliers);
hv_status hv_total_census(hv_statistics *self, double *out);
hv_status hv_total_heavy_terms(hv_statistics *self, const double *least, hv_arena *arena,
                               const double **records);

/* Notes d, for a build that asks for no statistic. */
hv_status hv_begin_build(hv_statistics *self);

/* This process's share of one of those, for another rank that asks. */
hv_status hv_own_statistic(hv_statistics *self, hv_statistic which, double *out);

#endif
