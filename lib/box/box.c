#include "lib/box/box.h"

void hv_box_project(const hv_box *box, double *x)
{
    for (int64_t i = 0; i < box->n; i++)
        x[i] = hv_clamp(x[i], box->lower[i], box->upper[i]);
}

void hv_box_move(const hv_box *box, const double *x, double t, const double *d, double *out)
{
    const double *lower = box->lower, *upper = box->upper;
    for (int64_t i = 0; i < box->n; i++) {
        const double step = t * d[i], reach = (1 + HV_STEP_ROUNDING) * step;
        out[i] = step < 0 && reach <= lower[i] - x[i]   ? lower[i]
                 : step > 0 && reach >= upper[i] - x[i] ? upper[i]
                                                        : hv_clamp(x[i] + step, lower[i], upper[i]);
    }
}

bool hv_box_clip_step(const hv_box *box, const double *x, double t, const double *d, double *out)
{
    bool clipped = false;
    for (int64_t i = 0; i < box->n; i++) {
        const double step = t * d[i];
        out[i] = hv_box_clip(box, i, x[i], step);
        clipped |= out[i] != step;
    }
    return clipped;
}

double hv_box_first_breakpoint(const hv_box *box, const double *x, const double *d)
{
    double first = INFINITY;
    for (int64_t i = 0; i < box->n; i++) {
        const double room = hv_box_room(box, i, x[i], d[i]);
        if (room > 0 && room < first * fabs(d[i]))
            first = room / fabs(d[i]);
    }
    return first;
}
