/* What the eigensolvers share: an eigenpair, the residual at which it passes, and the random part
 * of a start that suits that residual. */
#ifndef HV_LIB_PAIR_H
#define HV_LIB_PAIR_H

#include <stdbool.h>
#include <stdint.h>

/* Done when residual <= max(absolute, relative |value|, of_norm |A|), or it is all rounding.
 *
 * For a homogeneous eigenvector [v; t], the residual of the step v / t is residual / |t|. The
 * test is then residual <= max(absolute |t|, relative |value| |v|). */
typedef struct {
    double absolute;
    double relative;
    bool homogeneous;
    double of_norm;
} hv_eigen_tolerance;

typedef struct {
    double value;
    double *vector; /* the caller's array */
    double residual;
    double norm; /* an estimate of the operator's */
    bool converged;
} hv_eigenpair;

/* The largest residual that passes, for a pair whose vector's last entry is `last`. */
double hv_eigen_threshold(hv_eigen_tolerance tolerance, const hv_eigenpair *pair, double last);

/* The length of the random part to add to a unit start, for a residual of `tolerance` |A|. It puts
 * about sqrt(tolerance) on each eigenvector, so an eigenvalue that is lower than the start's by
 * more than sqrt(tolerance) |A| keeps the residual from passing. */
double hv_random_weight(int64_t n, double tolerance);

/* The same for hv_skewed_start, and an absolute tolerance. A lighter random part passes the test
 * before it has acted, and a heavier one costs products to remove. `norm` estimates that of the
 * operator. */
double hv_skew_weight(double tolerance, double norm);

#endif
