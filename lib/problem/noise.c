#include "lib/problem/noise.h"

#include <float.h>
#include <math.h>

/* A value of f is a long sum, and is wrong by some tens of units in its last place. */
static const double SUM_ERROR = 100 * DBL_EPSILON;

/* Other errors may be this many times the largest that has been measured. */
static const double SAFETY = 10;

/* Lengths of a step, as shares of |x|. */
static const double VISIBLE_STEP = 1e-8;
static const double SHORT_STEP = 1e-4;
static const double LONG_STEP = 0.1;

/* Until the gradient has fallen to this share of the first, no slope is taken for rounding. */
static const double LATE_REDUCTION = 1e-3;

/* A d'Hd below this share of |d|_D^2 may be rounding. */
static const double NULL_CURVATURE = 1e-8;

double hv_noise_of_value(const hv_noise *noise, double f)
{
    return fmax(fmax(SUM_ERROR, noise->measured_error) * fabs(f), DBL_MIN);
}

double hv_noise_of_terms(const hv_noise *noise)
{
    return SUM_ERROR * noise->largest_f;
}

double hv_noise_of_slope(const hv_noise *noise, double f)
{
    return noise->declared.slope_error ? noise->declared.slope_error(f) : 0;
}

double hv_noise_of_point(double x_norm)
{
    return DBL_EPSILON * x_norm;
}

double hv_noise_visible_step(double x_norm)
{
    return VISIBLE_STEP * x_norm;
}

static bool is_within(hv_change change, double error)
{
    return change.predicted <= error && change.observed <= error;
}

bool hv_within_value_noise(const hv_noise *noise, hv_change change)
{
    return is_within(change, hv_noise_of_value(noise, change.f));
}

bool hv_within_term_noise(const hv_noise *noise, hv_change change)
{
    return is_within(change, hv_noise_of_terms(noise));
}

bool hv_noise_step_is_short(double step_norm, double x_norm)
{
    return step_norm <= SHORT_STEP * x_norm;
}

/* A homotopy may raise f. A rise counts only if cancellation cannot explain it, or points could
 * cycle. */
bool hv_noise_value_moved(const hv_noise *noise, double f, double fall)
{
    const double error = hv_noise_of_value(noise, f);
    return fall > error || -fall > fmax(error, hv_noise_of_terms(noise));
}

void hv_noise_note_value(hv_noise *noise, double f)
{
    noise->largest_f = fmax(noise->largest_f, fabs(f));
}

bool hv_within_noise_bound(const hv_noise *noise, hv_change change)
{
    const double bound = noise->declared.value_error_bound;
    return bound > 0 && is_within(change, bound * fabs(change.f));
}

void hv_noise_measure(hv_noise *noise, double f, double decrease, double least, double most)
{
    const double error = fmax(decrease - most, least - decrease) / fabs(f);
    noise->measured_error =
        fmin(fmax(noise->measured_error, SAFETY * error), noise->declared.value_error_bound);
}

bool hv_noise_may_drift(const hv_noise *noise, double gradient_reduction)
{
    return noise->declared.slope_error && gradient_reduction <= LATE_REDUCTION;
}

bool hv_noise_step_is_long(double step_norm, double x_norm)
{
    return step_norm > LONG_STEP * x_norm;
}

bool hv_slope_is_noise(double slope_error, hv_direction d)
{
    return d.slope <= slope_error * sqrt(d.square);
}

bool hv_direction_is_null(double slope_error, hv_direction d)
{
    return d.curvature <= NULL_CURVATURE * d.square && hv_slope_is_noise(slope_error, d);
}
