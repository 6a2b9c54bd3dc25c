#include "lib/eigen/pair.h"

#include <float.h>
#include <math.h>

static const double WEIGHT_OVER_TOLERANCE = 10;
static const double LARGEST_WEIGHT = 0.01;

double hv_eigen_threshold(hv_eigen_tolerance tolerance, const hv_eigenpair *pair, double last)
{
    const double t = tolerance.homogeneous ? fabs(last) : 1;
    const double v = tolerance.homogeneous ? sqrt(fmax(1 - last * last, 0)) : 1;
    return fmax(fmax(tolerance.absolute * t, tolerance.relative * fabs(pair->value) * v),
                tolerance.of_norm * pair->norm);
}

double hv_random_weight(int64_t n, double tolerance)
{
    return fmin(sqrt((double)n * fmax(tolerance, DBL_EPSILON)), 1);
}

double hv_skew_weight(double tolerance, double norm)
{
    return fmin(WEIGHT_OVER_TOLERANCE * tolerance / norm, LARGEST_WEIGHT);
}
