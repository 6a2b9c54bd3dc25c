#include "operators/differences/split.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

static bool has_room(const hv_box *box, int64_t i, double x, double step)
{
    return fabs(step) <= hv_box_room(box, i, x, step);
}

bool hv_has_room_both_ways(const hv_problem *problem, const double *x, double t, const double *v)
{
    const hv_box *box = problem->box;
    for (int64_t i = 0; box && i < box->n; i++)
        if (!has_room(box, i, x[i], t * v[i]) || !has_room(box, i, x[i], -t * v[i]))
            return false;
    return true;
}

/* Half the width always fits on one side. The sign is that of a side which serves every entry, if
 * there is one. */
static double fit_step(const hv_box *box, const double *x, double t, const double *v)
{
    for (int64_t i = 0; i < box->n; i++)
        if (!hv_box_is_fixed(box, i))
            t = fmin(t, (box->upper[i] - box->lower[i]) / 2 / fabs(v[i]));
    for (int64_t i = 0; i < box->n; i++)
        if (!hv_box_is_fixed(box, i) && !has_room(box, i, x[i], t * v[i]))
            return -t;
    return t;
}

/* Sets self->part to the entries that have room at t, or else to the others. Tells if there are
 * any. */
static bool take_part(hv_split *self, const double *x, double t, const double *v, bool with_room)
{
    const hv_box *box = self->problem->box;
    bool any = false;
    for (int64_t i = 0; i < box->n; i++) {
        const bool taken =
            !hv_box_is_fixed(box, i) && has_room(box, i, x[i], t * v[i]) == with_room;
        self->part[i] = taken ? v[i] : 0;
        any |= self->part[i] != 0;
    }
    return any;
}

hv_status hv_split_product(hv_split *self, const double *x, double t, const double *v, double *out)
{
    hv_problem *problem = self->problem;
    if (!self->part) {
        self->part = HV_TAKE(&problem->arena, double, 2 * problem->n);
        if (!self->part)
            return HV_ERROR_MEMORY;
        self->image = self->part + problem->n;
    }
    t = fit_step(problem->box, x, t, v);
    hv_zero(problem->n, out);
    for (int sign = 1; sign >= -1; sign -= 2)
        if (take_part(self, x, t, v, sign > 0)) {
            HV_TRY(self->product(self->context, sign * t, self->part, self->image));
            hv_axpy(problem->n, 1, self->image, out);
        }
    return HV_OK;
}
