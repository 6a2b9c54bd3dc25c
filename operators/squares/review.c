#include "operators/squares/review.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"
#include "operators/squares/curvature.h"
#include "operators/squares/points.h"
#include "operators/squares/residuals.h"

#include <math.h>

/* So many products J'z, with random z, estimate the columns' squares. Those scatter by a quarter of
 * a decade, so they are taken as equal unless their spread is clearly more. */
enum { SAMPLES = 8 };
static const double UNEVEN = 0.4;

static hv_status estimate_squares(hv_squares *self, const double *weight)
{
    hv_squares_curvature *curvature = &self->curvature;
    double *squares = curvature->column_squares, *z = self->rows[0], *image = self->vector[0];
    double sum = 0;
    hv_zero(self->n, squares);
    for (int sample = 0; sample < SAMPLES; sample++) {
        hv_random_signs(&curvature->random, self->m, z);
        for (int64_t i = 0; i < self->m; i++)
            z[i] *= sqrt(weight[i] / SAMPLES);
        HV_TRY(hv_squares_poll(self));
        HV_TRY(hv_squares_multiply_transposed(self, &self->base, z, image));
        for (int64_t j = 0; j < self->n; j++)
            squares[j] += image[j] * image[j];
        sum += hv_dot(self->n, image, image);
    }
    if (hv_spread(self->n, squares) <= UNEVEN)
        for (int64_t j = 0; j < self->n; j++)
            squares[j] = sum / (double)self->n;
    curvature->next_estimate = 3 * curvature->points;
    return HV_OK;
}

static double *column_weights(hv_squares *self, const hv_linearization *point)
{
    for (int64_t i = 0; i < self->m; i++)
        self->rows[1][i] = fabs(point->slope[i]);
    return self->rows[1];
}

/* A long row, such as a penalty on a sum, would outweigh all the others in each column, yet it
 * stiffens only one direction. So it counts only for a column that has nothing else. */
static void measure_squares(hv_squares *self, const hv_linearization *point, double *squares)
{
    const hv_jacobian *a = &point->jacobian;
    const hv_normal_matrix *normal = &self->curvature.normal;
    double *weight = column_weights(self, point), *of_short_rows = self->vector[0];
    hv_jacobian_column_squares(a, weight, squares);
    if (!normal->partial)
        return;
    for (int64_t i = 0; i < self->m; i++)
        weight[i] *= a->start[i + 1] - a->start[i] <= normal->longest;
    hv_jacobian_column_squares(a, weight, of_short_rows);
    for (int64_t j = 0; j < self->n; j++)
        squares[j] = of_short_rows[j] > 0 ? of_short_rows[j] : squares[j];
}

hv_status hv_squares_columns_at(void *context, const double *x, double *squares)
{
    hv_squares *self = context;
    hv_linearization *point = NULL;
    HV_TRY(hv_squares_linearize(self, x, &point));
    if (point->jacobian.value)
        measure_squares(self, point, squares);
    else
        hv_copy(self->n, self->curvature.column_squares, squares);
    return HV_OK;
}

hv_status hv_squares_give_facts(void *context, hv_squares_facts *facts)
{
    hv_squares *self = context;
    const hv_linearization *base = &self->base;
    hv_squares_curvature *curvature = &self->curvature;
    if (base->jacobian.value)
        measure_squares(self, base, curvature->column_squares);
    else if (curvature->points >= curvature->next_estimate)
        HV_TRY(estimate_squares(self, column_weights(self, base)));
    *facts = (hv_squares_facts){
        .column_squares = curvature->column_squares,
        .error = base->error,
        .mean_residual = sqrt(fabs(hv_dot(self->m, base->u, base->at.r)) / (double)self->m),
        .augmenting_price = hv_squares_augmenting_price(self),
        .entries = base->jacobian.value ? (double)hv_jacobian_count(&base->jacobian) : INFINITY,
        .partial_entries = curvature->normal.partial};
    return hv_is_finite(self->n, curvature->column_squares) ? HV_OK : HV_CANNOT_EVALUATE;
}

hv_status hv_squares_review_step(void *context, const double *x, hv_squares_step *step,
                                 double *remainder)
{
    hv_squares *self = context;
    const hv_linearization *base = &self->base;
    const hv_squares_curvature *curvature = &self->curvature;
    const double *r = NULL, *weight = curvature->weight;
    double *d = self->vector[0], *linear = self->rows[0], *weighted = self->rows[1];
    HV_TRY(hv_squares_residuals(self, x, false, &r));
    hv_add(self->n, x, -1, base->at.x, d);
    HV_TRY(hv_squares_multiply(self, base, d, linear));
    *step = (hv_squares_step){.estimate = NAN};
    for (int64_t i = 0; i < self->m; i++) {
        const double c = (r[i] - base->at.r[i]) - linear[i];
        step->first_order += weight[i] * linear[i] * linear[i];
        step->second_order += 2 * (base->u[i] + weight[i] * linear[i]) * c;
        weighted[i] = weight[i] * c;
        step->third_order += weighted[i] * linear[i];
        step->fourth_order += weighted[i] * c;
    }
    const double *stored = curvature->stored ? curvature->stored : curvature->secant;
    if (stored) {
        hv_squares_multiply_stored(self, stored, d, self->vector[1]);
        step->estimate = hv_dot(self->n, d, self->vector[1]);
    }
    return remainder ? hv_squares_multiply_transposed(self, base, weighted, remainder) : HV_OK;
}
