#include "operators/squares/residuals.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <string.h>

hv_status hv_squares_call(hv_squares *self, const double *x, double *r)
{
    self->problem->calls.values++;
    self->latest_is_last = false;
    HV_TRY(self->source.residuals(self->source.user, x, r));
    return hv_is_finite(self->m, r) ? HV_OK : HV_CANNOT_EVALUATE;
}

bool hv_residuals_are_at(const hv_residuals *known, int64_t n, const double *x)
{
    return known->known && memcmp(known->x, x, (size_t)n * sizeof *x) == 0;
}

hv_status hv_squares_residuals(hv_squares *self, const double *x, bool last, const double **r)
{
    hv_residuals *latest = &self->recent[0];
    if (!hv_residuals_are_at(latest, self->n, x)) {
        const hv_residuals other = self->recent[1];
        self->recent[1] = *latest;
        *latest = other;
        self->latest_is_last = false;
    }
    *r = latest->r;
    if (hv_residuals_are_at(latest, self->n, x) && (self->latest_is_last || !last))
        return HV_OK;
    latest->known = false;
    hv_copy(self->n, x, latest->x);
    HV_TRY(hv_squares_call(self, x, latest->r));
    latest->known = self->latest_is_last = true;
    return HV_OK;
}

static bool is_robust(const hv_squares *self)
{
    return self->source.loss || self->source.loss_function;
}

/* Leaves z in self->rows[0], and rho with its derivatives in self->rho. */
static hv_status apply_loss(hv_squares *self, const double *r)
{
    const hv_squares_source *source = &self->source;
    const int64_t m = self->m;
    double *z = self->rows[0], *rho = self->rho;
    hv_scale(m, 1 / source->loss_scale, r, z);
    hv_multiply(m, z, z, z);
    if (source->loss_function)
        return source->loss_function(source->user, z, rho);
    for (int64_t i = 0; i < m; i++) {
        const hv_rho at = source->loss(z[i]);
        rho[i] = at.value;
        rho[m + i] = at.slope;
        rho[2 * m + i] = at.curvature;
    }
    return HV_OK;
}

hv_status hv_squares_value(hv_squares *self, const double *r, double *f)
{
    if (!is_robust(self)) {
        *f = hv_dot(self->m, r, r) / 2;
        return HV_OK;
    }
    HV_TRY(apply_loss(self, r));
    long double sum = 0;
    for (int64_t i = 0; i < self->m; i++)
        sum += self->rho[i];
    *f = self->source.loss_scale * (self->source.loss_scale * (double)sum) / 2;
    return HV_OK;
}

hv_status hv_squares_weigh(hv_squares *self, hv_linearization *point)
{
    const int64_t m = self->m;
    const bool robust = is_robust(self);
    if (robust)
        HV_TRY(apply_loss(self, point->at.r));
    const double *z = self->rows[0];
    for (int64_t i = 0; i < m; i++) {
        point->slope[i] = robust ? self->rho[m + i] : 1;
        point->bend[i] = robust && z[i] > 0 ? 2 * z[i] * self->rho[2 * m + i] : 0;
        point->u[i] = point->slope[i] * point->at.r[i];
    }
    return HV_OK;
}
