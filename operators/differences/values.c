#include "operators/differences/values.h"

#include "lib/base/error.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"

#include <math.h>

/* Spacings, as multiples of d. The finest at which f changes has the least of f's own shape. */
static const double SPACINGS[] = {0.0137, 0.411, 12.3, 370};

/* The error of a value, in standard deviations of its noise. */
static const double DEVIATIONS = 3;

hv_status hv_values_call(hv_values *self, const double *x, double *f)
{
    *f = NAN;
    self->problem->calls.values++;
    HV_TRY(self->value(self->problem->context, x, f));
    if (!isfinite(*f))
        return HV_CANNOT_EVALUATE;
    hv_noise_note_point(&self->digits, *f, 0, NULL);
    return HV_OK;
}

hv_status hv_values_change(hv_values *self, const hv_centre *at, double *change)
{
    if (self->session.poll)
        HV_TRY(self->session.poll(self->session.context));
    HV_TRY(hv_values_call(self, at->moved, change));
    *change -= at->f;
    return isfinite(*change) ? HV_OK : HV_CANNOT_EVALUATE;
}

hv_status hv_values_change_in(hv_values *self, const hv_centre *at, int64_t i, double *step,
                              double *change)
{
    const double before = at->moved[i];
    *step = hv_domain_move_variable(self->problem, i, *step, at->moved);
    const hv_status status =
        *step != 0 && isfinite(*step) ? hv_values_change(self, at, change) : HV_CANNOT_EVALUATE;
    at->moved[i] = before;
    return status;
}

/* The noise of a sum of squares falls as the root of its value. */
double hv_values_noise(const hv_values *self, double f)
{
    const double share = fabs(f) < self->measured_at ? sqrt(fabs(f) / self->measured_at) : 1;
    return fmax(hv_noise_epsilon(&self->digits) * fabs(f), share * self->measured);
}

static hv_status sample(hv_values *self, const hv_centre *at, double *d, double spacing,
                        double *deviation)
{
    double change[HV_NOISE_SAMPLES] = {0};
    hv_status status = HV_OK;
    hv_domain_turn_inwards(self->problem, at->x, HV_NOISE_SAMPLES * spacing, d);
    for (int k = 1; k < HV_NOISE_SAMPLES && status == HV_OK; k++) {
        hv_domain_move(self->problem, at->x, k * spacing, d, at->moved);
        status = hv_values_change(self, at, &change[k]);
    }
    hv_copy(self->problem->n, at->x, at->moved);
    *deviation = status == HV_OK ? hv_noise_deviation(change) : 0;
    return status == HV_CANNOT_EVALUATE ? HV_OK : status;
}

hv_status hv_values_measure_noise(hv_values *self, const hv_centre *at, double *d, double least)
{
    double spacing = 0, ahead = NAN, behind = INFINITY;
    for (size_t k = 0; k < sizeof SPACINGS / sizeof *SPACINGS && isnan(ahead); k++)
        HV_TRY(sample(self, at, d, spacing = SPACINGS[k], &ahead));
    /* Noise is on both sides of x, where a jump or a kink is on one. */
    if (hv_noise_is_news(&self->digits, self->largest_f, ahead))
        HV_TRY(sample(self, at, d, -spacing, &behind));
    const double noise = DEVIATIONS * (behind < ahead / DEVIATIONS ? behind : ahead);
    self->measured = noise > least ? noise : 0;
    self->measured_at = fabs(at->f);
    return HV_OK;
}
