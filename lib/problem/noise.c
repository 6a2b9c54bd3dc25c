#include "lib/problem/noise.h"

#include <float.h>
#include <math.h>

/* A value of f is a long sum, and is wrong by some tens of units in its last place. Single
 * precision has too few digits to give away as many. */
static const struct {
    double epsilon;
    double sum_error;
    double visible_step, difference_step, short_step; /* as shares of |x| */
} FORMATS[] = {{DBL_EPSILON, 100 * DBL_EPSILON, 1e-8, 1e-6, 1e-4},
               {FLT_EPSILON, 16 * FLT_EPSILON, 1e-5, 1e-3, 1e-2}};

/* What is within this factor of an error may be put down to it. */
static const double MARGIN = 1e3;

/* Other errors may be this many times the largest that has been measured. */
static const double SAFETY = 10;

static const double LONG_STEP = 0.1; /* as a share of |x| */

/* Noise is suspected after so many failed trials, and twice as many after each sampling. They count
 * if they are within these shares of x, and of the largest f. */
static const double FIRST_SUSPICION = 3;
static const double SUSPECT_STEP = 1e-3, LARGEST_NOISE = 1e-4;

/* A step that leaves f level is idle if it changes the gradient's norm by no more than this. */
static const double IDLE_CHANGE = 0.01;

/* So many numbers that fill a float show single precision. A double fits one by a chance of 2e-9.
 */
enum { SINGLE_EVIDENCE = 2, FEW_BITS = 16 };

/* Until the gradient has fallen to this share of the first, no slope is taken for rounding. */
static const double LATE_REDUCTION = 1e-3;

/* A d'Hd below this share of |d|_D^2 may be rounding. */
static const double NULL_CURVATURE = 1e-8;

static bool is_single(const hv_noise *noise)
{
    if (noise->precision != HV_DETECT_PRECISION)
        return noise->precision == HV_SINGLE;
    return noise->single_values >= SINGLE_EVIDENCE || noise->single_gradients >= SINGLE_EVIDENCE;
}

double hv_noise_epsilon(const hv_noise *noise)
{
    return FORMATS[is_single(noise)].epsilon;
}

static double rounding_of(const hv_noise *noise, double size)
{
    return FORMATS[is_single(noise)].sum_error * fabs(size);
}

/* The noise of a sum of squares falls as the root of its value. */
static double sampled_noise(const hv_noise *noise, double f)
{
    return noise->measured_noise *
           (fabs(f) < noise->measured_at ? sqrt(fabs(f) / noise->measured_at) : 1);
}

double hv_noise_of_value(const hv_noise *noise, double f)
{
    const double relative = fmax(rounding_of(noise, f), noise->measured_error * fabs(f));
    return fmax(fmax(relative, sampled_noise(noise, f)), DBL_MIN);
}

double hv_noise_of_terms(const hv_noise *noise)
{
    return fmax(rounding_of(noise, noise->largest_f), noise->measured_noise);
}

double hv_noise_of_slope(const hv_noise *noise, double f)
{
    return noise->declared.slope_error ? noise->declared.slope_error(f) : 0;
}

hv_noise_source hv_noise_cause(const hv_noise *noise, double f)
{
    if (is_single(noise))
        return HV_SINGLE_ROUNDING;
    const double rounding = rounding_of(noise, fmax(fabs(f), noise->largest_f));
    return noise->measured_noise > SAFETY * rounding ? HV_MEASURED_NOISE : HV_DOUBLE_ROUNDING;
}

double hv_noise_shortest_step(const hv_noise *noise, double x_norm)
{
    return SAFETY * rounding_of(noise, x_norm);
}

double hv_noise_visible_step(const hv_noise *noise, double x_norm)
{
    return FORMATS[is_single(noise)].visible_step * x_norm;
}

double hv_noise_difference_step(const hv_noise *noise, double x_norm)
{
    return FORMATS[is_single(noise)].difference_step * x_norm;
}

double hv_noise_of_solution(const hv_noise *noise, double condition)
{
    const double epsilon = hv_noise_epsilon(noise);
    const double amplified = condition > 0 ? sqrt(fmin(condition, 1 / epsilon)) * epsilon : 0;
    return fmax(hv_noise_shortest_step(noise, 1), SAFETY * amplified);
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

bool hv_noise_step_is_short(const hv_noise *noise, double step_norm, double x_norm)
{
    return step_norm <= FORMATS[is_single(noise)].short_step * x_norm;
}

/* A homotopy may raise f. A rise counts only if cancellation cannot explain it, or points could
 * cycle. */
bool hv_noise_value_moved(const hv_noise *noise, double f, double fall)
{
    return fall > hv_noise_of_value(noise, f) || hv_noise_value_rose(noise, f, -fall);
}

bool hv_noise_value_rose(const hv_noise *noise, double f, double rise)
{
    return rise > fmax(hv_noise_of_value(noise, f), hv_noise_of_terms(noise));
}

bool hv_noise_is_clear(const hv_noise *noise, double f, double change)
{
    return change > SAFETY * hv_noise_of_value(noise, f);
}

bool hv_noise_may_explain(const hv_noise *noise, double f, double change)
{
    return change <= MARGIN * hv_noise_of_value(noise, f);
}

bool hv_cancellation_may_explain(const hv_noise *noise, double change)
{
    return change <= SAFETY * hv_noise_of_terms(noise);
}

/* The first test only bounds the effort towards an infimum, and the gradients can follow a descent
 * that a float's digits of f would hide, so it is the same in any precision. The second is the
 * square of a residual that is only rounding, in the precision that f is computed in. */
bool hv_noise_ends_descent(const hv_noise *noise, double left, double achieved)
{
    const double epsilon = hv_noise_epsilon(noise);
    return left <= fmax(DBL_EPSILON * achieved, epsilon * epsilon * noise->largest_f);
}

/* Numbers with few bits, such as small integers, say nothing either way. */
static void count_singles(int *count, int64_t n, const double *x)
{
    for (int64_t i = 0; i < n && *count >= 0; i++) {
        int exponent = 0;
        const double mantissa = frexp(x[i], &exponent), shifted = ldexp(mantissa, FEW_BITS);
        if (mantissa != (float)mantissa)
            *count = -1;
        else if (shifted != trunc(shifted) && *count < SINGLE_EVIDENCE)
            ++*count;
    }
}

void hv_noise_note_point(hv_noise *noise, double f, int64_t n, const double *g)
{
    noise->largest_f = fmax(noise->largest_f, fabs(f));
    if (noise->precision != HV_DETECT_PRECISION)
        return;
    count_singles(&noise->single_values, 1, &f);
    count_singles(&noise->single_gradients, n, g);
}

bool hv_noise_step_was_idle(const hv_noise *noise, hv_change change, double gradient_ratio)
{
    return change.observed <= hv_noise_of_value(noise, change.f) &&
           fabs(gradient_ratio - 1) <= IDLE_CHANGE;
}

bool hv_noise_could_spoil(const hv_noise *noise, hv_change change)
{
    return is_within(change, LARGEST_NOISE * noise->largest_f);
}

void hv_noise_note_failure(hv_noise *noise, double step_norm, double x_norm)
{
    noise->short_failures += step_norm <= SUSPECT_STEP * x_norm;
}

bool hv_noise_is_suspected(const hv_noise *noise)
{
    return noise->short_failures >= ldexp(FIRST_SUSPICION, noise->samplings);
}

/* The fourth difference of independent errors has 70 times their variance. */
double hv_noise_deviation(const double *values)
{
    enum { DIFFERENCES = HV_NOISE_SAMPLES - 4 };
    int repeats = 0;
    double norm = 0;
    for (int k = 1; k < HV_NOISE_SAMPLES; k++)
        repeats += values[k] == values[k - 1];
    for (const double *v = values; v < values + DIFFERENCES; v++)
        norm = hypot(norm, v[0] - 4 * v[1] + 6 * v[2] - 4 * v[3] + v[4]);
    return 2 * repeats < HV_NOISE_SAMPLES && isfinite(norm) ? norm / sqrt(70 * DIFFERENCES) : NAN;
}

bool hv_noise_is_news(const hv_noise *noise, double f, double deviation)
{
    return SAFETY * deviation > rounding_of(noise, f);
}

void hv_noise_note_deviation(hv_noise *noise, double f, double deviation)
{
    noise->measured_noise = SAFETY * deviation;
    noise->measured_at = fabs(f);
    noise->short_failures = 0;
    noise->samplings++;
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
