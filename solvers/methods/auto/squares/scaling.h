/* The shape of the region |D d| <= radius for Gauss-Newton steps. The diagonal D is never below N,
 * the norms of J's columns.
 *
 * With D = N, a variable whose column is small would be free to run off to where r no longer
 * depends on it, as when an exponential underflows. So D_j is also at least a common multiple of 1
 * / |x_j|, which limits relative changes. Among many variables some are near zero by chance, and
 * those get the mean size. Lanczos takes D = N, since D is its preconditioner too. */
#ifndef HV_SOLVERS_AUTO_SQUARES_SCALING_H
#define HV_SOLVERS_AUTO_SQUARES_SCALING_H

#include "solvers/run/run.h"

/* The most variables that count as a few. */
enum { HV_FEW_PARAMETERS = 32 };

typedef struct {
    int64_t n;
    double *scale;   /* inverse(D) */
    double *columns; /* (N / D)^2, or 1 for a column of zeros */
    double *work;
} hv_column_scaling;

/* Look at arena->failed afterwards. */
hv_column_scaling hv_column_scaling_take(hv_arena *arena, int64_t n);

/* For run->current, where N^2 is `squares`. `preconditions` says that D is for Lanczos. */
void hv_column_scaling_update(hv_column_scaling *self, const hv_run *run, const double *squares,
                              bool preconditions);

/* |D v| */
double hv_column_scaling_length(const hv_column_scaling *self, const double *v);

/* |N x|^2, which is about the square of the terms that cancel in r. */
double hv_terms_square(int64_t n, const double *squares, const double *x);

#endif
