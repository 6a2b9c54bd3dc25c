/* The secant method on the slope, for all lines at once. */
#include "lib/step/lengths.h"

#include "lib/base/error.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_SECANTS = 30 };

static const double FLATNESS = 0.01; /* the share of the first slope that may remain */
static const double LONGEST_EXTENSION = 3;

typedef struct {
    double t, slope;
} sample;

typedef struct {
    sample low, high; /* with a negative slope, and with a positive one */
    bool ended;
} bracket;

/* Secants join samples on one side of the root. Those across it would crawl where the slope has a
 * kink. */
static double next_length(bracket *line, sample now)
{
    sample *side = now.slope < 0 ? &line->low : &line->high;
    const sample other = isinf(side->t) ? line->low : *side;
    *side = now;
    const double next = now.t - now.slope * (now.t - other.t) / (now.slope - other.slope);
    const double low = line->low.t, high = line->high.t;
    if (next >= low && next <= (isinf(high) ? LONGEST_EXTENSION * low : high))
        return next;
    return isinf(high) ? LONGEST_EXTENSION * low : (low + high) / 2;
}

/* Moves each t that has not ended, and tells whether any still has not. */
static bool refine(int64_t lines, bracket *line, const double *slope, const double *change,
                   double *t)
{
    bool any = false;
    for (int64_t k = 0; k < lines; k++) {
        if (line[k].ended)
            continue;
        const sample now = {t[k], slope[k] + change[k]};
        line[k].ended = fabs(now.slope) <= -FLATNESS * slope[k];
        t[k] = line[k].ended ? now.t : next_length(line + k, now);
        any |= !line[k].ended;
    }
    return any;
}

hv_status hv_minimize_lines(const hv_problem *problem, const double *x, const double *d,
                            int64_t lines, const double *slope, double *t)
{
    const hv_line_oracle *oracle = problem->traits.lines;
    HV_TRY(oracle->set_line(problem->context, x, d, lines));
    bracket *line = HV_NEW(bracket, lines);
    double *change = HV_NEW(double, lines);
    hv_status status = line && change ? HV_OK : HV_ERROR_MEMORY;
    for (int64_t k = 0; status == HV_OK && k < lines; k++) {
        line[k] = (bracket){{0, slope[k]}, {INFINITY, INFINITY}, !(slope[k] < 0)};
        t[k] = 1;
    }
    for (int secants = 0; status == HV_OK && secants < MOST_SECANTS; secants++) {
        status = oracle->slope_change(problem->context, lines, t, change);
        if (status == HV_OK && !refine(lines, line, slope, change, t))
            break;
    }
    free(line);
    free(change);
    return status;
}
