/* Why no step helps. Differences of f along the gradient give its true slope and curvature there.
 * The slope tells whether the gradient is right; the two together, how much a step could gain. */
#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/run/search.h"
#include "solvers/safeguards.h"

#include <math.h>

/* Differences are first taken over this share of |x|, or further if they must be. */
static const double DIFFERENCE_STEP = 1e-6;
static const double WIDENING = 30, NARROWING = 4;
enum { MAX_WIDENINGS = 8, MAX_NARROWINGS = 30 };

/* What is within this factor of rounding is put down to it. */
static const double MARGIN = 1e3;

/* Two differences agree on the slope if they part by this share of it, and their errors. */
static const double AGREEMENT = 0.1;

/* The changes in f at `length` downhill and uphill of x, and the fall that the gradient gives. */
typedef struct {
    double length;
    double ahead, behind;
    double predicted_fall;
} difference;

static double observed_fall(difference v)
{
    return (v.behind - v.ahead) / 2;
}

static double second_difference(difference v)
{
    return fabs(v.ahead + v.behind);
}

static hv_status change_at(hv_run *run, double length, double *change)
{
    hv_run_move(run, length);
    HV_TRY(hv_run_evaluate(run, &run->trial, true, false));
    *change = run->trial.f - run->current.f;
    return HV_OK;
}

static hv_status take_difference(hv_run *run, double length, difference *v)
{
    hv_point_downhill(run, length);
    *v = (difference){.length = length, .predicted_fall = -run->step.slope};
    HV_TRY(change_at(run, 1, &v->ahead));
    return change_at(run, -1, &v->behind);
}

/* Looks from a distance at which the changes stand out from the rounding of f. */
static hv_status widen(hv_run *run, double length, difference *v)
{
    for (int k = 0; k < MAX_WIDENINGS; k++) {
        HV_TRY(take_difference(run, length, v));
        if (fmax(v->predicted_fall, second_difference(*v)) > 10 * hv_run_noise(run))
            break;
        length = fmax(WIDENING * length, DIFFERENCE_STEP);
    }
    return HV_OK;
}

static double uncertainty(const hv_run *run, difference v)
{
    return hv_run_noise(run) + second_difference(v) / MARGIN;
}

static bool contradicts_gradient(const hv_run *run, difference v)
{
    return isfinite(observed_fall(v)) &&
           fabs(observed_fall(v) - v.predicted_fall) > v.predicted_fall / 2 + uncertainty(run, v);
}

/* Where the variables differ in scale, a difference may reach too far for some of them. So the
 * gradient is refuted only by a slope that stays the same over a shorter distance. */
static hv_status narrow(hv_run *run, double shortest, difference *v, bool *refuted)
{
    for (int k = 0; k < MAX_NARROWINGS && !*refuted; k++) {
        const difference wider = *v;
        if (!contradicts_gradient(run, wider) || wider.length <= shortest)
            break;
        HV_TRY(take_difference(run, wider.length / NARROWING, v));
        *refuted = fabs(NARROWING * observed_fall(*v) - observed_fall(wider)) <=
                   AGREEMENT * fabs(observed_fall(wider)) + uncertainty(run, wider);
    }
    return HV_OK;
}

/* Whether a Newton step along the gradient would be lost in the rounding of f, or of x. */
static bool is_hidden(const hv_run *run, difference v, double shortest, double cancellation)
{
    const double rounding = hv_run_noise(run);
    const double reach = v.length * v.predicted_fall / second_difference(v);
    const double gain = v.predicted_fall * v.predicted_fall / second_difference(v);
    return v.predicted_fall + second_difference(v) <= rounding || gain <= MARGIN * rounding ||
           reach <= shortest || (reach <= v.length && gain <= cancellation);
}

hv_status hv_diagnose(hv_run *run, hv_outcome *outcome, const char **message)
{
    const double size = hv_norm(run->n, run->current.x);
    const double shortest = MARGIN * hv_noise_of_point(size);
    const double cancellation = 10 * hv_noise_of_terms(&run->noise);
    difference v = {0};
    bool refuted = false;
    HV_TRY(widen(run, DIFFERENCE_STEP * (isnormal(size) ? size : 1), &v));
    const bool suspect = !run->traits->trusted_gradient;
    if (suspect)
        HV_TRY(narrow(run, shortest, &v, &refuted));
    const bool rough = suspect && contradicts_gradient(run, v);

    *outcome = HV_STALLED;
    if (isinf(v.ahead)) {
        *message =
            "f is undefined just downhill of x; the minimum may lie on the edge of its domain";
    } else if (refuted) {
        *message = "f does not change as its gradient says; check the derivatives";
    } else if (rough && fmax(fabs(observed_fall(v)), v.predicted_fall) > cancellation) {
        *message = "f is too rough next to x to bear out its gradient; check that it is smooth, or "
                   "scale the problem";
    } else if (rough || is_hidden(run, v, shortest, cancellation)) {
        *outcome = HV_PRECISION_LIMIT;
        *message = "rounding hides any further progress; raise gtol, or scale the problem";
    } else if (run->traits->stall_message) {
        *message = run->traits->stall_message;
    } else {
        *message = "no step of this method lowers f; check the derivatives and the options, or try "
                   "another method";
    }
    return HV_OK;
}
