#include "lib/step/quadratic.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

hv_status hv_quadratic_solve(hv_quadratic *model, double shift, bool *definite)
{
    HV_TRY(model->operations->factorize(model->matrix, shift, definite));
    if (!*definite)
        return HV_OK;
    hv_scale(model->n, -1, model->gradient, model->y);
    HV_TRY(model->operations->solve(model->matrix, model->y));
    /* A step that overflows shows a matrix that is singular for all purposes. */
    *definite = hv_is_finite(model->n, model->y);
    return HV_OK;
}

hv_status hv_quadratic_solve_above(hv_quadratic *model, double *shift)
{
    const double excess = isnan(model->eigenvalue) ? 0 : *shift + model->eigenvalue;
    const double rounding = DBL_EPSILON * (*shift > 0 ? *shift : model->norm);
    double margin = fmax(fmax(excess, rounding), 1e-100 * model->gradient_norm + DBL_MIN);
    while (isfinite(*shift)) {
        bool definite = false;
        HV_TRY(hv_quadratic_solve(model, *shift, &definite));
        if (definite)
            return HV_OK;
        *shift += margin;
        margin *= 10;
    }
    return HV_CANNOT_EVALUATE;
}

hv_status hv_quadratic_leftmost(hv_quadratic *model, double accuracy)
{
    if (!isnan(model->eigenvalue))
        return HV_OK;
    double value = 0;
    HV_TRY(model->operations->leftmost(model->matrix, accuracy, &value, model->eigenvector));
    model->eigenvalue = value;
    if (hv_dot(model->n, model->gradient, model->eigenvector) > 0)
        hv_scale(model->n, -1, model->eigenvector, model->eigenvector);
    return HV_OK;
}

double hv_quadratic_curvature(hv_quadratic *model, const double *x)
{
    model->operations->multiply(model->matrix, x, model->work);
    return hv_dot(model->n, x, model->work);
}
