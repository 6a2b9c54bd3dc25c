#include "models/train/targets.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"

#include <math.h>

/* A scale is a power of 2^SCALE_STEP, so that targets of like size are left as they are. */
enum { SCALE_STEP = 4, LARGEST_EXPONENT = 1000 };

/* Less their centres. */
static void copy_targets(hv_training *self)
{
    const hv_group group = self->group;
    for (int64_t i = 0; i < self->data->rows; i++)
        for (int64_t k = 0; k < group.width; k++)
            self->target[i * group.width + k] =
                self->targets.value[i * self->targets.count + group.output[k]] - self->centre[k];
}

/* Each target's weighted mean, or that of its magnitude. */
static hv_status find_means(const hv_training *self, bool magnitudes, double *mean, hv_error *error)
{
    const int64_t width = self->group.width;
    double total = 0;
    for (int64_t i = 0; i < self->data->rows; i++)
        total += hv_given_row_weight(self, i);
    HV_TRY(hv_ranks_add(self->ranks, 1, &total, error));
    hv_zero(width, mean);
    for (int64_t i = 0; total > 0 && i < self->data->rows; i++) {
        const double share = hv_given_row_weight(self, i) / total, *y = self->target + i * width;
#pragma omp simd
        for (int64_t k = 0; k < width; k++)
            mean[k] += share * (magnitudes ? fabs(y[k]) : y[k]);
    }
    return hv_ranks_add(self->ranks, width, mean, error);
}

/* A second round takes off the rounding of the first, so that a constant target becomes zero. */
static hv_status centre_targets(hv_training *self, double *mean, hv_error *error)
{
    for (int round = 0; round < 2; round++) {
        HV_TRY(find_means(self, false, mean, error));
        hv_axpy(self->group.width, 1, mean, self->centre);
        copy_targets(self);
    }
    return HV_OK;
}

static hv_status scale_targets(hv_training *self, double *size, hv_error *error)
{
    const int64_t width = self->group.width;
    HV_TRY(find_means(self, true, size, error));
    const double largest = hv_max_norm(width, size);
    for (int64_t k = 0; k < width && isfinite(largest); k++) {
        const int gap = size[k] > 0 ? ilogb(largest) - ilogb(size[k]) : 0;
        const int exponent =
            gap < LARGEST_EXPONENT ? gap / SCALE_STEP * SCALE_STEP : LARGEST_EXPONENT;
        self->scale[k] = ldexp(1, exponent);
        for (int64_t i = 0; exponent > 0 && i < self->data->rows; i++)
            self->target[i * width + k] *= self->scale[k];
    }
    return HV_OK;
}

hv_status hv_set_targets(hv_training *self, bool scaled, hv_error *error)
{
    double *work = self->output_gtol; /* which has no meaning between solves */
    hv_zero(self->group.width, self->centre);
    copy_targets(self);
    if (self->settings.intercept)
        HV_TRY(centre_targets(self, work, error));
    return scaled && self->group.width > 1 ? scale_targets(self, work, error) : HV_OK;
}
