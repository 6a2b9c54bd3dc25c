/* Each trial delta is an eigenvalue problem, solved as a secular equation on the model that the
 * back end holds. So a whole search takes place on one Lanczos basis, or one assembled matrix.
 *
 * The bracket of Lemma D.2 needs both ends of the spectrum, and is very wide. Here trials are
 * extrapolated until two of them lie on either side of the interval. */
#include "lib/step/delta.h"

#include "lib/base/error.h"
#include "lib/step/secular.h"
#include "lib/vector.h"

#include <math.h>

enum { MAX_TRIALS = 200 };

/* Of an eigenvalue problem. A shift this near the pole, relatively, counts as t = 0. */
static const double LOOSEST_ACCURACY = 1e-6;

/* A trial may miss its delta by this share of the way from the trial before. */
static const double SHARE_OF_MOVE = 0.1;

static const double LARGEST_DELTA = 1e300;

typedef struct {
    double shift;
    double length; /* |y| */
    double gain;   /* -g'y, which is delta + shift by (3.6) */
    bool at_pole;
} trial;

/* The generalised homogeneous model (1.3). Where t = 0, y is its limit from a lower delta. */
static hv_status solve_model(hv_quadratic *model, double delta, double accuracy, hv_step *step,
                             trial *out)
{
    hv_secular equation = hv_corner_equation(delta, 1, accuracy);
    HV_TRY(hv_secular_rule(&equation, model, step));
    out->at_pole = step->hard_case;
    step->hard_case = false;
    if (out->at_pole)
        HV_TRY(hv_quadratic_solve_above(model, &step->shift));
    out->shift = step->shift;
    out->length = hv_norm(model->n, model->y);
    out->gain = -hv_dot(model->n, model->gradient, model->y);
    return HV_OK;
}

/* 1 if delta must rise, -1 if it must fall, and 0 within the interval. */
static int direction(const hv_delta_search *search, trial now)
{
    if (search->aim == HV_AIM_AT_LENGTH)
        return (now.length < search->low) - (now.length > search->high);
    const double value = search->aim == HV_AIM_AT_SHIFT ? now.shift : now.shift / now.length;
    return (value > search->high) - (value < search->low);
}

static double middle(const hv_delta_search *search)
{
    return isfinite(search->high) ? sqrt(search->low) * sqrt(search->high) : 2 * search->low;
}

/* The delta, and its shift s, that would meet the aim if H had one eigenvalue. Then
 * |y| = weight / (eigenvalue + s) and -g'y = weight |y|, which is fitted to the trial. This has the
 * slope (3.8), so towards a given shift it converges as Newton's method does. */
static double extrapolate(const hv_delta_search *search, trial now, double *s)
{
    const double target = middle(search);
    const double weight = now.gain / now.length;
    const double eigenvalue = weight / now.length - now.shift;
    double length = target;
    if (search->aim == HV_AIM_AT_LENGTH) {
        *s = weight / length - eigenvalue;
    } else if (search->aim == HV_AIM_AT_SHIFT) {
        *s = target;
        length = weight / fmax(weight / now.length + (target - now.shift), 0);
    } else {
        const double root = hypot(eigenvalue / 2, sqrt(target) * sqrt(weight));
        length =
            eigenvalue > 0 ? weight / (root + eigenvalue / 2) : (root - eigenvalue / 2) / target;
        *s = target * length;
    }
    return fmin(weight * length - *s, LARGEST_DELTA);
}

static hv_status finish_hard_case(const hv_delta_search *search, hv_quadratic *model,
                                  double accuracy, hv_step *step)
{
    step->hard_case = true;
    if (search->aim == HV_AIM_AT_SHIFT)
        return HV_OK;
    hv_secular equation = search->aim == HV_AIM_AT_LENGTH
                              ? hv_radius_equation(middle(search), accuracy)
                              : hv_cubic_equation(middle(search), accuracy);
    return hv_secular_rule(&equation, model, step);
}

hv_status hv_delta_rule(void *context, hv_quadratic *model, hv_step *step)
{
    hv_delta_search *search = context;
    const double loosest = fmin(LOOSEST_ACCURACY, (search->high / search->low - 1) / 2);
    double accuracy = loosest;
    double delta = search->delta;
    double below = -INFINITY;
    double above = INFINITY;
    for (int k = 1;; k++) {
        trial now;
        HV_TRY(solve_model(model, delta, accuracy, step, &now));
        const double reached = now.gain - now.shift;
        const int way = direction(search, now);
        if (isfinite(reached))
            search->delta = reached;
        if (way > 0 && now.at_pole)
            return finish_hard_case(search, model, loosest, step);
        /* At shift 0, or in rounding, a trial no longer narrows the bracket. */
        if (way == 0 || (way > 0 && now.shift == 0) || !(below < reached && reached < above) ||
            k == MAX_TRIALS)
            return HV_OK;
        *(way > 0 ? &below : &above) = reached;
        double guess = now.shift;
        delta = isfinite(above - below) ? below + (above - below) / 2
                                        : extrapolate(search, now, &guess);
        if (!(below < delta && delta < above) || !isfinite(guess))
            return HV_OK;
        accuracy = fmin(loosest, SHARE_OF_MOVE * fabs(delta - reached) / now.gain);
        step->shift = guess;
    }
}
