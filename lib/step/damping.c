#include "lib/step/damping.h"

#include "lib/base/error.h"
#include "lib/step/secular.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* Lengths that will do, as shares of the radius. */
static const double SHORTEST = 0.7, LONGEST = 1.3;

/* The search ends once it has the shift to within this factor. */
static const double BRACKET = 3;

/* With no lower end but zero, the shift falls by this factor. */
static const double FALL = 1e-4;

enum { MAX_ITERATIONS = 40 };

/* Shifts that were too small, and too large. */
typedef struct {
    double low, high; /* -1 and INFINITY until there is one */
    bool indefinite;  /* at `low` */
} bracket;

static double middle(bracket known, double norm)
{
    const double high =
        isfinite(known.high) ? known.high : fmax(norm, BRACKET * BRACKET * known.low);
    if (known.low <= 0)
        return known.low < 0 ? 0 : FALL * high;
    return sqrt(known.low) * sqrt(high);
}

hv_status hv_damping_rule(void *context, hv_quadratic *model, hv_step *step)
{
    hv_damping *self = context;
    const hv_secular equation = hv_radius_equation(self->radius, 0);
    const double norm = model->norm > 0 ? model->norm : 1;
    bracket known = {-1, INFINITY};
    double shift = self->shift;
    for (int k = 0; isfinite(shift) && k < 2 * MAX_ITERATIONS; k++) {
        bool definite = false;
        step->shift = self->shift = shift;
        HV_TRY(hv_quadratic_solve(model, shift, &definite));
        const double length = definite ? hv_norm(model->n, model->y) : INFINITY;
        const bool fits = length <= LONGEST * self->radius;
        *(fits ? &known.high : &known.low) = shift;
        known.indefinite = fits ? known.indefinite : !definite;
        const bool narrow =
            known.indefinite && known.high <= BRACKET * fmax(known.low, DBL_EPSILON * norm);
        if ((fits && (shift == 0 || length >= SHORTEST * self->radius || narrow)) ||
            (definite && k >= MAX_ITERATIONS)) {
            self->bound |= shift > 0;
            return HV_OK;
        }
        if (definite)
            HV_TRY(hv_secular_next_shift(&equation, model, &shift));
        if (!(shift > known.low && shift < known.high))
            shift = narrow ? known.high : middle(known, norm);
    }
    return HV_CANNOT_EVALUATE;
}
