#include "operators/squares/step_review.h"

#include "lib/base/error.h"
#include "operators/squares/calibration.h"
#include "operators/squares/columns.h"
#include "operators/squares/residuals.h"
#include "operators/squares/sizes.h"

#include <math.h>

/* A column is taken again if its step was so many times too short, or too long. */
static const double TOO_SHORT = 5e3, TOO_LONG = 1e3;
enum { MOST_RETRIES = 2 };

static const double NOISE = 1e-2; /* as the relative error of a column */

/* Marks the colours that have a column to take again. Each variable's step is left in `used`. */
static bool find_poor_steps(hv_squares *self, hv_linearization *point, double *used, int64_t *poor)
{
    const double *x = point->at.x;
    bool any = false;
    for (int64_t j = 0; j < self->n; j++)
        poor[j] = false;
    hv_sizes_measure(self, point);
    for (int64_t j = 0; j < self->n; j++) {
        const double best = hv_step_length(self, j, x[j]);
        const bool far_out = best > TOO_SHORT * used[j] || used[j] > TOO_LONG * best;
        poor[self->source.colour[j]] |= far_out;
        any |= far_out;
    }
    return any;
}

hv_status hv_review_columns(hv_squares *self, hv_linearization *point)
{
    const double *x = point->at.x;
    double *used = self->vector[2];
    int64_t *poor = self->marks;
    for (int64_t j = 0; j < self->n; j++)
        used[j] = hv_step_length(self, j, x[j]);
    for (int k = 0; k < MOST_RETRIES && find_poor_steps(self, point, used, poor); k++) {
        for (int64_t colour = 0; colour < self->source.colours; colour++) {
            /* A step that fails leaves the column of the last that did not. */
            const hv_status status =
                poor[colour] ? hv_difference_group(self, point, colour) : HV_OK;
            HV_TRY(status == HV_CANNOT_EVALUATE && !hv_squares_is_central(self) ? HV_OK : status);
        }
        for (int64_t j = 0; j < self->n; j++)
            used[j] = poor[self->source.colour[j]] ? hv_step_length(self, j, x[j]) : used[j];
    }
    if (hv_squares_is_central(self))
        HV_TRY(hv_calibrate_steps(self, point));
    /* The geometric mean, over the columns that are more than noise. */
    double exponents = 0, count = 0;
    for (int64_t j = 0; j < self->n; j++) {
        const double error = hv_sizes_rounding(self, j, x[j], used[j]);
        exponents += error < NOISE ? logb(error) + 0.5 : 0;
        count += error < NOISE;
    }
    point->error = count > 0 ? exp2(exponents / count) : NOISE;
    return HV_OK;
}
