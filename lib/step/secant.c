#include "lib/step/secant.h"

#include "lib/vector.h"

#include <math.h>

hv_status hv_secant_add(hv_secant *self, int64_t n, const double *s, const double *y,
                        double curvature)
{
    const int64_t slot = self->count % HV_SECANT_PAIRS;
    if (self->count < HV_SECANT_PAIRS) {
        self->s[slot] = HV_TAKE(&self->arena, double, n);
        self->y[slot] = HV_TAKE(&self->arena, double, n);
        if (self->arena.failed)
            return HV_ERROR_MEMORY;
    }
    hv_scale(n, 1 / sqrt(curvature), s, self->s[slot]);
    hv_scale(n, 1 / sqrt(curvature), y, self->y[slot]);
    self->count++;
    return HV_OK;
}

static void apply_first_guess(int64_t n, const double *scale, const double *y, double *x)
{
    if (!scale) {
        hv_scale(n, 1 / hv_dot(n, y, y), x, x);
        return;
    }
    double square = 0;
    for (int64_t i = 0; i < n; i++)
        square += (scale[i] * y[i]) * (scale[i] * y[i]);
    const double factor = 1 / square;
    for (int64_t i = 0; i < n; i++)
        x[i] *= factor * scale[i] * scale[i];
}

void hv_secant_solve(const hv_secant *self, int64_t n, const double *scale, const double *v,
                     double *out)
{
    const int64_t oldest = self->count > HV_SECANT_PAIRS ? self->count - HV_SECANT_PAIRS : 0;
    double weight[HV_SECANT_PAIRS] = {0};
    hv_copy(n, v, out);
    for (int64_t k = self->count - 1; k >= oldest; k--) {
        const int64_t slot = k % HV_SECANT_PAIRS;
        weight[slot] = hv_dot(n, self->s[slot], out);
        hv_axpy(n, -weight[slot], self->y[slot], out);
    }
    apply_first_guess(n, scale, self->y[(self->count - 1) % HV_SECANT_PAIRS], out);
    for (int64_t k = oldest; k < self->count; k++) {
        const int64_t slot = k % HV_SECANT_PAIRS;
        hv_axpy(n, weight[slot] - hv_dot(n, self->y[slot], out), self->s[slot], out);
    }
}
