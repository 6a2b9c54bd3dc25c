/* One model of the rounding errors in f, g and x, and every rule that rests on it. It starts from
 * what the problem declares, and learns from the values that a solve sees.
 *
 *     f      is wrong by (relative error) |f|, or, where it has become small by cancellation, by
 *            (relative error) times its terms, for which the largest |f| seen stands; or by a
 *            noise that has been measured;
 *     g'd    is wrong by (slope error) |d|_D, where |d|_D^2 = d' diag(H) d;
 *     x      cannot hold a change below epsilon |x|, in the precision that f is computed in. */
#ifndef HV_LIB_PROBLEM_NOISE_H
#define HV_LIB_PROBLEM_NOISE_H

#include <stdbool.h>
#include <stdint.h>

/* Zeros declare only the rounding of a long sum in double precision. */
typedef struct {
    /* The relative error of f may be as large as this. Up to it, the error is measured. */
    double value_error_bound;

    /* The slope error at a point with the value f. */
    double (*slope_error)(double f);
} hv_declared_noise;

typedef enum { HV_DETECT_PRECISION, HV_DOUBLE, HV_SINGLE } hv_precision;

/* Set the first two and zero the rest. */
typedef struct {
    hv_declared_noise declared;
    hv_precision precision;

    double measured_error; /* of f, relative; 0 until one has shown itself */
    double measured_noise; /* of f, absolute; likewise */
    double measured_at;    /* |f| there */
    int short_failures;    /* trials that failed though they were short, since then */
    int samplings;         /* of that noise */
    double largest_f;      /* in magnitude */

    /* For the values and for the gradients: how many numbers have needed most of a float's digits;
     * -1 once one has needed more than a float has. */
    int single_values, single_gradients;
} hv_noise;

/* The errors. */

/* The spacing of the numbers near 1 in which f and g are computed. */
double hv_noise_epsilon(const hv_noise *noise);

double hv_noise_of_value(const hv_noise *noise, double f);
double hv_noise_of_terms(const hv_noise *noise);
double hv_noise_of_slope(const hv_noise *noise, double f);

typedef enum { HV_DOUBLE_ROUNDING, HV_SINGLE_ROUNDING, HV_MEASURED_NOISE } hv_noise_source;

hv_noise_source hv_noise_cause(const hv_noise *noise, double f);

/* Lengths of a step: the shortest that rounding does not distort, one that keeps half of its digits
 * when it is added to x, and one for a central difference. */
double hv_noise_shortest_step(const hv_noise *noise, double x_norm);
double hv_noise_visible_step(const hv_noise *noise, double x_norm);
double hv_noise_difference_step(const hv_noise *noise, double x_norm);

/* The relative error that rounding leaves in the x of a least-squares problem, whose Hessian has
 * this condition number. */
double hv_noise_of_solution(const hv_noise *noise, double condition);

/* Changes in f. */

/* Of a trial from a point with the value f. */
typedef struct {
    double f;
    double predicted; /* the size of the change by the model */
    double observed;  /* the trial's distance from the lowest f so far */
} hv_change;

/* Whether the change is within the error of f. The gradients then measure it better. */
bool hv_within_value_noise(const hv_noise *noise, hv_change change);

/* Whether it is within the error of f's terms. The gradients then measure it better if the step is
 * short enough for the trapezoid rule, which the second function tells. */
bool hv_within_term_noise(const hv_noise *noise, hv_change change);
bool hv_noise_step_is_short(const hv_noise *noise, double step_norm, double x_norm);

/* Whether f has really moved, if it is `fall` below an earlier value. */
bool hv_noise_value_moved(const hv_noise *noise, double f, double fall);
bool hv_noise_value_rose(const hv_noise *noise, double f, double rise);

/* Whether a change stands well clear of the error of f; and whether one is near enough to that
 * error, or to that of f's terms, to be put down to it. */
bool hv_noise_is_clear(const hv_noise *noise, double f, double change);
bool hv_noise_may_explain(const hv_noise *noise, double f, double change);
bool hv_cancellation_may_explain(const hv_noise *noise, double change);

/* Whether the decrease that is left is nothing beside the one achieved, or beside what rounding
 * leaves of a sum of squares. */
bool hv_noise_ends_descent(const hv_noise *noise, double left, double achieved);

/* Learning. */

/* For each accepted point, with the n entries of its gradient. */
void hv_noise_note_point(hv_noise *noise, double f, int64_t n, const double *g);

/* A short step on a smooth function does what its model says. These count those that do not, and
 * tell when there have been enough to sample the noise. Noise may also have cut the steps so short
 * that they are accepted and change nothing; `gradient_ratio` is the new norm over the old. */
bool hv_noise_step_was_idle(const hv_noise *noise, hv_change change, double gradient_ratio);
bool hv_noise_could_spoil(const hv_noise *noise, hv_change change);
void hv_noise_note_failure(hv_noise *noise, double step_norm, double x_norm);
bool hv_noise_is_suspected(const hv_noise *noise);

/* The standard deviation of the noise in values at evenly spaced points, from their fourth
 * differences (Moré and Wild, 2011). It is NaN if most repeat, or one is not finite. */
enum { HV_NOISE_SAMPLES = 7 };
double hv_noise_deviation(const double *values);

/* Whether such a deviation is more than rounding explains; and to take one in. */
bool hv_noise_is_news(const hv_noise *noise, double f, double deviation);
void hv_noise_note_deviation(hv_noise *noise, double f, double deviation);

/* Whether the change is small enough to show the error of f. */
bool hv_within_noise_bound(const hv_noise *noise, hv_change change);

/* Takes in a computed decrease from f whose true value lies between `least` and `most`. */
void hv_noise_measure(hv_noise *noise, double f, double decrease, double least, double most);

/* Directions. A long step on a slope that is only rounding leads along a line of minima, and makes
 * x so large that it loses precision. Only a problem that declares its slope error is guarded. */

typedef struct {
    double slope;     /* |g'd| */
    double curvature; /* d'Hd */
    double square;    /* |d|_D^2 */
} hv_direction;

/* Whether a step is long enough, and late enough in the solve, to be suspected of that. */
bool hv_noise_may_drift(const hv_noise *noise, double gradient_reduction);
bool hv_noise_step_is_long(double step_norm, double x_norm);

bool hv_slope_is_noise(double slope_error, hv_direction d);

/* Whether the curvature is only rounding too, so that d is in the null space of H. */
bool hv_direction_is_null(double slope_error, hv_direction d);

#endif
