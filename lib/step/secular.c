/* The reciprocal of the left side is concave and nearly linear in the shift (Reinsch; Moré and
 * Sorensen). Replacing it by its tangent gives a quadratic equation whose root never passes the
 * true one, so from the second iterate on the shifts rise to the solution. */
#include "lib/step/secular.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

enum { MAX_ITERATIONS = 60 };

/* Nearer to the pole than this, rounding in the shift spoils |y|. */
static const double CLOSEST_TO_POLE = 1e-9;

static double left_side(const hv_secular *equation, const hv_quadratic *model)
{
    return equation->homogeneous ? -hv_dot(model->n, model->gradient, model->y)
                                 : hv_norm(model->n, model->y);
}

/* -d log(left) / d shift */
static hv_status decay_rate(const hv_secular *equation, hv_quadratic *model, double left,
                            double *rate)
{
    const double norm = hv_norm(model->n, model->y);
    if (equation->homogeneous) {
        *rate = norm * (norm / left);
        return HV_OK;
    }
    hv_scale(model->n, 1 / norm, model->y, model->work);
    HV_TRY(model->operations->solve(model->matrix, model->work));
    *rate = hv_dot(model->n, model->y, model->work) / norm;
    return HV_OK;
}

/* The larger root s of (1 + rate (s - shift)) (constant + slope s) = left. */
static double next_shift(const hv_secular *equation, double shift, double left, double rate)
{
    const double pole = 1 / rate - shift;
    const double weight = left / rate;
    if (equation->slope == 0)
        return weight / equation->constant - pole;
    /* (s + pole) (s + offset) = product */
    const double offset = equation->constant / equation->slope;
    const double product = weight / equation->slope;
    const double half_gap = fabs(pole - offset) / 2;
    return product / (hypot(half_gap, sqrt(product)) + half_gap) - fmin(pole, offset);
}

hv_status hv_secular_next_shift(const hv_secular *equation, hv_quadratic *model, double *shift)
{
    const double left = left_side(equation, model);
    double rate = 0;
    HV_TRY(decay_rate(equation, model, left, &rate));
    *shift = fmax(next_shift(equation, *shift, left, rate), 0);
    return HV_OK;
}

/* y += tau u, with the tau >= 0 that gives y the length `target`. */
static void add_eigenvector(hv_quadratic *model, double target)
{
    const double along = hv_dot(model->n, model->y, model->eigenvector) / target;
    const double ratio = hv_norm(model->n, model->y) / target;
    const double room = 1 - ratio * ratio;
    hv_axpy(model->n, target * room / (along + sqrt(along * along + room)), model->eigenvector,
            model->y);
}

static void finish_hard_case(const hv_secular *equation, hv_quadratic *model, double target,
                             hv_step *step)
{
    /* A null vector of a semidefinite matrix gains nothing. */
    if (model->eigenvalue >= 0 || step->shift > -2 * model->eigenvalue)
        return;
    step->hard_case = true;
    if (equation->homogeneous)
        hv_copy(model->n, model->eigenvector, model->y);
    else
        add_eigenvector(model, target);
}

/* Solves at *shift or, if that is not above the pole, just above the pole. `lowest` is the least
 * shift worth trying, and is NaN until the pole has been met. */
static hv_status solve_safely(const hv_secular *equation, hv_quadratic *model, double *shift,
                              double *lowest)
{
    bool definite = false;
    if (isnan(*lowest) && !(*shift <= -model->eigenvalue))
        HV_TRY(hv_quadratic_solve(model, *shift, &definite));
    if (definite)
        return HV_OK;
    if (*shift > *lowest)
        return hv_quadratic_solve_above(model, shift);
    const double margin = fmax(equation->accuracy, CLOSEST_TO_POLE);
    HV_TRY(hv_quadratic_leftmost(model, margin / 4));
    *shift = fmax(*shift, fmax(*lowest, -model->eigenvalue * (1 + margin)));
    HV_TRY(hv_quadratic_solve_above(model, shift));
    *lowest = *shift;
    return HV_OK;
}

hv_status hv_secular_rule(void *context, hv_quadratic *model, hv_step *step)
{
    const hv_secular *equation = context;
    double lowest = NAN;
    double shift = fmax(step->shift, 0);
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        HV_TRY(solve_safely(equation, model, &shift, &lowest));
        step->shift = shift;
        const double left = left_side(equation, model);
        const double right = equation->constant + equation->slope * shift;
        if (fabs(left - right) <= equation->accuracy * right || (left <= right && shift == 0))
            break;
        if (left < right && shift == lowest) {
            finish_hard_case(equation, model, right, step);
            break;
        }
        HV_TRY(hv_secular_next_shift(equation, model, &shift));
        if (!isfinite(shift) || fabs(shift - step->shift) <= 4 * DBL_EPSILON * shift)
            break;
    }
    return HV_OK;
}
