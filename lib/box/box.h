/* The box lower <= x <= upper, and P, the projection on it. A bound may be infinite. */
#ifndef HV_LIB_BOX_BOX_H
#define HV_LIB_BOX_BOX_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* The relative error of a step that has been found as a difference, scaled and unscaled. */
#define HV_STEP_ROUNDING (4 * DBL_EPSILON)

typedef struct {
    int64_t n;
    double *lower, *upper;
} hv_box;

static inline double hv_clamp(double x, double lower, double upper)
{
    return x < lower ? lower : x > upper ? upper : x;
}

/* Its bounds are equal, or so near that no difference fits between them. */
static inline bool hv_box_is_fixed(const hv_box *box, int64_t i)
{
    return box->upper[i] - box->lower[i] < 32 * DBL_EPSILON * fabs(box->lower[i]) + DBL_MIN;
}

static inline bool hv_box_is_on_bound(const hv_box *box, int64_t i, double x)
{
    return x <= box->lower[i] || x >= box->upper[i];
}

/* How far variable i can go from x, in the direction that has the sign of d. */
static inline double hv_box_room(const hv_box *box, int64_t i, double x, double d)
{
    return d > 0 ? box->upper[i] - x : x - box->lower[i];
}

/* Whether a bound keeps variable i from starting to move along d. */
static inline bool hv_box_blocks(const hv_box *box, int64_t i, double x, double d)
{
    return (d <= 0 && x <= box->lower[i]) || (d >= 0 && x >= box->upper[i]);
}

/* The part of the step d that variable i can take from x. */
static inline double hv_box_clip(const hv_box *box, int64_t i, double x, double d)
{
    return hv_clamp(d, box->lower[i] - x, box->upper[i] - x);
}

/* x = P(x) */
void hv_box_project(const hv_box *box, double *x);

/* out = P(x + t d). A step that is aimed at a bound lands on it, whatever the rounding. */
void hv_box_move(const hv_box *box, const double *x, double t, const double *d, double *out);

/* out = P(x + t d) - x, and `out` may be d. Tells whether that differs from t d. */
bool hv_box_clip_step(const hv_box *box, const double *x, double t, const double *d, double *out);

/* The least t > 0 at which x + t d meets a bound; INFINITY if there is none. */
double hv_box_first_breakpoint(const hv_box *box, const double *x, const double *d);

#endif
