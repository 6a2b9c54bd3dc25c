#include "lib/problem/domain.h"

#include "lib/blocks.h"
#include "lib/vector.h"

#include <math.h>

void hv_domain_project(const hv_problem *problem, double *x)
{
    if (problem->box)
        hv_box_project(problem->box, x);
}

void hv_domain_move(const hv_problem *problem, const double *x, double t, const double *d,
                    double *out)
{
    if (problem->box)
        hv_box_move(problem->box, x, t, d, out);
    else
        hv_add(problem->n, x, t, d, out);
}

bool hv_domain_clip(const hv_problem *problem, const double *x, double *d)
{
    return problem->box && hv_box_clip_step(problem->box, x, 1, d, d);
}

bool hv_domain_meets_bound(const hv_problem *problem, const double *x, double t, const double *d)
{
    return problem->box && t > 0 &&
           hv_box_first_breakpoint(problem->box, x, d) <= t * (1 + HV_STEP_ROUNDING);
}

double hv_domain_room(const hv_problem *problem, int64_t i, double x, double d)
{
    return problem->box ? hv_box_room(problem->box, i, x, d) : INFINITY;
}

double hv_domain_move_variable(const hv_problem *problem, int64_t i, double step, double *x)
{
    const hv_box *box = problem->box;
    const double before = x[i], after = before + step;
    if (box && (after < box->lower[i] || after > box->upper[i]))
        return 0;
    x[i] = after;
    return after - before;
}

void hv_domain_turn_inwards(const hv_problem *problem, const double *x, double t, double *d)
{
    const hv_box *box = problem->box;
    for (int64_t i = 0; box && i < problem->n; i++) {
        const double step = t * d[i];
        const double ahead = hv_box_clip(box, i, x[i], step);
        const double behind = hv_box_clip(box, i, x[i], -step);
        if (ahead != step)
            d[i] = (fabs(ahead) >= fabs(behind) ? ahead : behind) / t;
    }
}

double hv_domain_slope(const hv_problem *problem, const double *x, const double *g, const double *d)
{
    if (!problem->box)
        return hv_dot(problem->n, g, d);
    double slope = 0;
    for (int64_t i = 0; i < problem->n; i++)
        slope += hv_box_blocks(problem->box, i, x[i], d[i]) ? 0 : g[i] * d[i];
    return slope;
}

double hv_domain_chord_slope(const hv_problem *problem, const double *x, double t, const double *d,
                             const double *g)
{
    if (!problem->box)
        return hv_dot(problem->n, g, d);
    double change = 0;
    for (int64_t i = 0; i < problem->n; i++)
        change += g[i] * hv_box_clip(problem->box, i, x[i], t * d[i]);
    return change / t;
}

void hv_domain_reduce(const hv_problem *problem, const double *x, const double *g, double *out)
{
    for (int64_t i = 0; problem->box && i < problem->n; i++)
        out[i] = hv_box_blocks(problem->box, i, x[i], -g[i]) ? 0 : g[i];
}

double hv_domain_stationarity(const hv_problem *problem, const double *x, const double *g)
{
    enum { PIECE = 1024 };
    if (!problem->box || !hv_is_finite(problem->n, g))
        return hv_norm(problem->n, g);
    double norm = 0, step[PIECE];
    for (int64_t first = 0; first < problem->n; first += PIECE) {
        int64_t count = 0;
        for (int64_t i = first; i < problem->n && count < PIECE; i++)
            step[count++] = hv_box_clip(problem->box, i, x[i], -g[i]);
        norm = hypot(norm, hv_norm(count, step));
    }
    return norm;
}

double hv_domain_block_stationarity(const hv_problem *problem, const double *g, int64_t block)
{
    return hv_block_norm(problem->n, g, hv_block_count(&problem->traits), block);
}

void hv_domain_active_bounds(const hv_problem *problem, const double *x, const double *g,
                             int8_t *active)
{
    const hv_box *box = problem->box;
    for (int64_t i = 0; i < problem->n; i++) {
        const bool on_upper = x[i] >= box->upper[i] && (x[i] > box->lower[i] || g[i] < 0);
        active[i] = (int8_t)(on_upper ? 1 : x[i] <= box->lower[i] ? -1 : 0);
    }
}
