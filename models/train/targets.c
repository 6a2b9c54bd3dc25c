#include "models/train/targets.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"

#include <math.h>

/* A scale is a power of 2^SCALE_STEP, so that targets of like size are left as they are. */
enum { SCALE_STEP = 4, LARGEST_EXPONENT = 1000 };

/* The weighted means of y - centre, or of its magnitude, for each of the group's targets y. */
static hv_status find_means(const hv_training *self, bool magnitudes, double *mean, hv_error *error)
{
    const hv_group group = self->group;
    const double *centre = self->centre;
    double total = 0;
    for (int64_t i = 0; i < self->data->rows; i++)
        total += hv_given_row_weight(self, i);
    HV_TRY(hv_ranks_add(self->ranks, 1, &total, error));
    hv_zero(group.width, mean);
    for (int64_t i = 0; total > 0 && i < self->data->rows; i++) {
        const double share = hv_given_row_weight(self, i) / total;
        const double *y = self->targets.value + i * self->targets.count;
#pragma omp simd
        for (int64_t k = 0; k < group.width; k++) {
            const double offset = y[group.output[k]] - centre[k];
            mean[k] += share * (magnitudes ? fabs(offset) : offset);
        }
    }
    return hv_ranks_add(self->ranks, group.width, mean, error);
}

static hv_status find_scales(hv_training *self, double *size, hv_error *error)
{
    HV_TRY(find_means(self, true, size, error));
    const double largest = hv_max_norm(self->group.width, size);
    for (int64_t k = 0; k < self->group.width && isfinite(largest); k++) {
        const int gap = size[k] > 0 ? ilogb(largest) - ilogb(size[k]) : 0;
        self->scale[k] =
            ldexp(1, gap < LARGEST_EXPONENT ? gap / SCALE_STEP * SCALE_STEP : LARGEST_EXPONENT);
    }
    return HV_OK;
}

hv_status hv_set_targets(hv_training *self, bool scaled, hv_error *error)
{
    const hv_group group = self->group;
    double *work = self->output_gtol; /* which has no meaning between solves */
    hv_zero(group.width, self->centre);
    /* A second round takes off the rounding of the first, so that a constant target becomes zero.
     */
    for (int round = 0; self->settings.intercept && round < 2; round++) {
        HV_TRY(find_means(self, false, work, error));
        hv_axpy(group.width, 1, work, self->centre);
    }
    if (scaled && group.width > 1)
        HV_TRY(find_scales(self, work, error));
    for (int64_t i = 0; i < self->data->rows; i++) {
        const double *y = self->targets.value + i * self->targets.count;
#pragma omp simd
        for (int64_t k = 0; k < group.width; k++)
            self->target[i * group.width + k] =
                self->scale[k] * (y[group.output[k]] - self->centre[k]);
    }
    return HV_OK;
}
