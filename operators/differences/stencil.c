#include "operators/differences/stencil.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"

#include <float.h>
#include <math.h>

/* A second difference should be this many times the noise, since the Hessian is made of them.
 * Below the second multiple it shows nothing. */
static const double CLEAR = 1e3, VISIBLE = 4;

static const double LONGEST = 0.1; /* as a share of the variable's size */

/* Of the width between the bounds. The Hessian needs room for three steps on one side. */
static const double SHARE_OF_BOX = 0.125;
static const double LEAST_SIZE = 1e-100;

/* A difference is taken again if its step is further than this from the one that it asks for. */
static const double TOO_SHORT = 5, TOO_LONG = 30;

/* Factors on a step that shows nothing, and on one that leaves the domain. */
static const double WIDEN = 1e3, RETREAT = 1e-2;

/* Truncation does no harm below this share of the slope. */
static const double HARMLESS = 1e-3;

enum { MAX_TRIES = 6, MAX_RETREATS = 4, MAX_WIDENINGS = 8 };

static double largest_change(const hv_stencil *self)
{
    return fmax(fabs(self->change[0]), fabs(self->change[1]));
}

static double second_difference(const hv_stencil *self)
{
    return self->curvature * self->step[0] * self->step[0];
}

static bool shows_curvature(const hv_stencil *self)
{
    return fabs(second_difference(self)) > VISIBLE * self->noise;
}

static bool is_clear(const hv_stencil *self)
{
    return fabs(second_difference(self)) > CLEAR * self->noise;
}

static double shortest_step(const hv_values *values, double x)
{
    return fmax(pow(hv_noise_epsilon(&values->digits), 2.0 / 3) * fabs(x), DBL_MIN);
}

/* The noise includes what rounding x would do to f. */
static hv_status fit(const hv_values *values, const hv_centre *at, int64_t i, hv_stencil *self)
{
    const double a = self->step[0], b = self->step[1];
    const double over_a = self->change[0] / a, over_b = self->change[1] / b;
    self->slope = over_a * (b / (b - a)) - over_b * (a / (b - a));
    self->curvature = 2 * (over_a - over_b) / (a - b);
    self->noise = hv_values_noise(values, at->f) + hv_noise_epsilon(&values->digits) *
                                                       largest_change(self) *
                                                       (1 + fabs(at->x[i] / a));
    self->rounding = self->noise / fabs(a) * (hv_stencil_is_central(self) ? 0.5 : 2);
    self->unresolved = !shows_curvature(self);
    return isfinite(self->slope) && isfinite(self->curvature) ? HV_OK : HV_CANNOT_EVALUATE;
}

static hv_status take(hv_values *values, const hv_centre *at, int64_t i, double a, double b,
                      hv_stencil *out)
{
    *out = (hv_stencil){.step = {a, b}};
    if (fabs(b) > hv_domain_room(values->problem, i, at->x[i], b))
        return HV_CANNOT_EVALUATE;
    for (int k = 0; k < 2; k++)
        HV_TRY(hv_values_change_in(values, at, i, &out->step[k], &out->change[k]));
    return fit(values, at, i, out);
}

/* Where h leaves the domain, f may be singular at the edge, and then only a shorter step is true.
 * If none shows the curvature, the difference is taken on the side that is defined. */
static hv_status take_within_domain(hv_values *values, const hv_centre *at, int64_t i, double h,
                                    hv_stencil *out)
{
    const double above = hv_domain_room(values->problem, i, at->x[i], 1);
    const double below = hv_domain_room(values->problem, i, at->x[i], -1);
    h = fmin(h, SHARE_OF_BOX * (above + below));
    hv_status status = take(values, at, i, h, -h, out);
    if (status != HV_CANNOT_EVALUATE)
        return status;
    const double shortest = shortest_step(values, at->x[i]);
    double shorter = h;
    for (int k = 0; k < MAX_RETREATS && status == HV_CANNOT_EVALUATE && shorter > shortest; k++) {
        shorter = fmax(RETREAT * shorter, shortest);
        status = take(values, at, i, shorter, -shorter, out);
    }
    if (status == HV_OK ? is_clear(out) : status != HV_CANNOT_EVALUATE)
        return status;
    for (int sign = 1; sign >= -1; sign -= 2) {
        hv_stencil side;
        const hv_status found = take(values, at, i, sign * h, 2 * sign * h, &side);
        if (found == HV_OK)
            *out = side;
        if (found != HV_CANNOT_EVALUATE)
            return found;
    }
    return status;
}

static double size_of(const hv_variable *variable, double x)
{
    const double size = fmax(variable->size, fabs(x));
    return size > LEAST_SIZE ? size : 1;
}

double hv_first_step(const hv_values *values, const hv_variable *variable, double x)
{
    const double usual = cbrt(hv_noise_epsilon(&values->digits)) * size_of(variable, x);
    return fmax(variable->step > 0 ? variable->step : usual, shortest_step(values, x));
}

/* The rule of the header. A curvature that is lost in the noise counts as the most it could be. */
static double wanted_step(const hv_values *values, double x, double size, const hv_stencil *found)
{
    const double h = fabs(found->step[0]);
    const double second = fmax(fabs(second_difference(found)), found->noise);
    if (second == 0)
        return LONGEST * size;
    const double fall = found->slope * h * (found->slope * h / second);
    const double scale = fmax(values->largest_f, fall);
    const double length = scale > 0 ? fmin(size, h * sqrt(scale / second)) : size;
    const double inner =
        length * cbrt(hv_noise_epsilon(&values->digits) * fmax(fabs(x) / length, 1));
    const double share = found->noise / second;
    const double outer = h * fmax(cbrt(share * length / h), sqrt(CLEAR * share));
    return fmax(fmin(fmax(inner, outer), LONGEST * size), shortest_step(values, x));
}

/* Whether f shows no curvature, and changes so little that it could not be expected to. */
static bool is_faint(const hv_values *values, const hv_stencil *found)
{
    return !shows_curvature(found) &&
           largest_change(found) * sqrt(hv_noise_epsilon(&values->digits)) <=
               VISIBLE * found->noise;
}

/* A start of 0 or 1e-20 says nothing of a variable's size. So where even the longest step is faint,
 * this looks for a size at which it is not. */
static hv_status find_size(hv_values *values, const hv_centre *at, int64_t i, hv_variable *variable,
                           bool *found)
{
    double size = variable->size;
    for (int k = 0; k < MAX_WIDENINGS; k++) {
        hv_stencil wide;
        size = fmax(WIDEN * size, k > 1 ? 1 : 0);
        const hv_status status = take(values, at, i, LONGEST * size, -LONGEST * size, &wide);
        if (status != HV_OK)
            return status == HV_CANNOT_EVALUATE ? HV_OK : status;
        if (is_faint(values, &wide))
            continue;
        /* A change on one side alone is the far end of a plateau. */
        *found = fmin(fabs(wide.change[0]), fabs(wide.change[1])) >= largest_change(&wide) / WIDEN;
        if (*found)
            *variable = (hv_variable){.size = WIDEN * size, .step = LONGEST * size};
        break;
    }
    return HV_OK;
}

static hv_status find_step(hv_values *values, const hv_centre *at, int64_t i, hv_variable *variable,
                           hv_stencil *out)
{
    const double x = at->x[i];
    double h = hv_first_step(values, variable, x), too_short = 0, too_long = INFINITY;
    for (int k = 0; k < MAX_TRIES; k++) {
        HV_TRY(take_within_domain(values, at, i, h, out));
        const double taken = fabs(out->step[0]);
        const double wanted = variable->step = wanted_step(values, x, variable->size, out);
        if (wanted < taken / TOO_LONG)
            too_long = taken;
        else if (wanted > TOO_SHORT * taken && taken > h / 2)
            too_short = taken;
        else
            break;
        h = wanted > too_short && wanted < too_long ? wanted : sqrt(too_short) * sqrt(too_long);
    }
    return HV_OK;
}

hv_status hv_central_difference(hv_values *values, const hv_centre *at, int64_t i,
                                hv_variable *variable, hv_stencil *out)
{
    const bool first = variable->size == 0;
    variable->size = size_of(variable, at->x[i]);
    HV_TRY(find_step(values, at, i, variable, out));
    bool found = false;
    if (first && is_faint(values, out))
        HV_TRY(find_size(values, at, i, variable, &found));
    return found ? find_step(values, at, i, variable, out) : HV_OK;
}

/* Richardson's extrapolation, from the steps h and 2 h. What it leaves is its correction times
 * (h / L)^2, and the third and fourth differences each tell h / L by their ratio to the second. */
static void extrapolate(hv_stencil *near, const hv_stencil *far)
{
    const double h = near->step[0], correction = (near->slope - far->slope) / 3;
    const double second = fmax(fabs(second_difference(near)), DBL_MIN);
    const double third = 6 * correction * h / second;
    const double fourth = 4 * (far->curvature - near->curvature) * h * h / second;
    near->unresolved |= fabs(fourth) > 1;
    near->slope += correction;
    near->rounding *= 1.5;
    near->truncation = fabs(correction) * fmin(fmax(third * third, fabs(fourth)), 1);
}

static hv_status take_extrapolated(hv_values *values, const hv_centre *at, int64_t i, double h,
                                   hv_stencil *out)
{
    hv_stencil far;
    HV_TRY(take(values, at, i, 2 * h, -2 * h, &far));
    HV_TRY(take(values, at, i, h, -h, out));
    extrapolate(out, &far);
    return HV_OK;
}

hv_status hv_precise_difference(hv_values *values, const hv_centre *at, int64_t i,
                                hv_variable *variable, hv_stencil *out)
{
    const double x = at->x[i], shortest = shortest_step(values, x);
    const double stretch = pow(hv_noise_epsilon(&values->digits), -1.0 / 16);
    hv_status status = HV_OK;
    bool retreated = false;
    variable->size = size_of(variable, x);
    for (int k = 0; k < MAX_TRIES; k++) {
        const double longest = variable->longest > 0 ? variable->longest : LONGEST * variable->size;
        const double h =
            fmax(fmin(stretch * hv_first_step(values, variable, x), longest), shortest);
        status = take_extrapolated(values, at, i, h, out);
        if (status == HV_CANNOT_EVALUATE && h > shortest) {
            variable->longest = RETREAT * h;
            retreated = true;
            continue;
        }
        if (status != HV_OK)
            break;
        variable->step = wanted_step(values, x, variable->size, out);
        const double excess = out->truncation / fmax(out->rounding, HARMLESS * fabs(out->slope));
        if (excess > VISIBLE && h > shortest)
            variable->longest = h * fmax(pow(excess, -0.2), RETREAT);
        else if (fmin(stretch * variable->step, longest) <= TOO_SHORT * h)
            break;
    }
    /* Too near the edge of the domain, only a one-sided difference will do. */
    if (status == HV_OK ? !retreated || is_clear(out) : status != HV_CANNOT_EVALUATE)
        return status;
    variable->longest = 0;
    return hv_central_difference(values, at, i, variable, out);
}
