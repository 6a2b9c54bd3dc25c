#include "solvers/checks/bound.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/leftmost.h"
#include "solvers/checks/size.h"

/* A null direction along which the gradient has less than this share lies in a valley of minima. */
static const double NULL_SHARE = 1e-6;

/* Sets run->step.d = inverse(M) S g, and gives its product with S g. */
static hv_status precondition_gradient(hv_inspection *inspection, double *square)
{
    const hv_operator *op = inspection->op;
    double *d = inspection->run->step.d;
    if (op->precondition)
        HV_TRY(op->precondition(op->context, inspection->gradient, d));
    else
        hv_copy(op->n, inspection->gradient, d);
    *square = hv_dot(op->n, inspection->gradient, d);
    return isnormal(*square) && *square > 0 ? HV_OK : HV_CANNOT_EVALUATE;
}

hv_status hv_find_least_curvature(hv_inspection *inspection, double *curvature)
{
    hv_spectrum spectrum = {0};
    double square = 0;
    *curvature = 0;
    HV_TRY(hv_inspect(inspection));
    if (!hv_inspection_has_matrix(inspection))
        HV_TRY(hv_bound_spectrum(inspection, &spectrum));
    if (hv_inspection_has_matrix(inspection))
        return HV_OK;
    HV_TRY(precondition_gradient(inspection, &square));
    const bool in_valley = spectrum.null_slope <= NULL_SHARE * sqrt(square);
    *curvature = in_valley && spectrum.gap > 0 ? spectrum.gap : spectrum.least;
    return HV_OK;
}

/* All of g is taken to meet the least curvature. That overstates the step, so a variable is lent
 * the whole median here. */
hv_status hv_bound_distance(hv_inspection *inspection, double curvature, hv_distance *distance)
{
    double *d = inspection->run->step.d, square = 0;
    HV_TRY(hv_inspect(inspection));
    HV_TRY(precondition_gradient(inspection, &square));
    hv_multiply(inspection->run->n, inspection->scale, d, d);
    const double error = hv_relative_length(inspection, d, hv_median_size(inspection)) / curvature;
    *distance =
        (hv_distance){.error = error, .overall_error = error, .decrement = square / curvature / 2};
    return HV_OK;
}
