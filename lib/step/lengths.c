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
 * kink, as when a row of a squared hinge comes into play. */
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
static bool refine(int64_t lines, bracket *line, const double *slope, const double *rise, double *t)
{
    bool any = false;
    for (int64_t k = 0; k < lines; k++) {
        if (line[k].ended)
            continue;
        const sample now = {t[k], slope[k] + rise[k]};
        line[k].ended = fabs(now.slope) <= -FLATNESS * slope[k];
        t[k] = line[k].ended ? now.t : next_length(line + k, now);
        any |= !line[k].ended;
    }
    return any;
}

hv_status hv_guess_lengths(const hv_problem *problem, const double *d, int64_t lines,
                           const double *slope, double *t)
{
    HV_TRY(hv_problem_total(problem, (hv_task){.kind = HV_TASK_AIM,
                                               .parameter = (double)lines,
                                               .in_count = problem->n,
                                               .in = d}));
    bracket *line = HV_NEW(bracket, lines);
    double *rise = HV_NEW(double, lines);
    hv_status status = line && rise ? HV_OK : HV_ERROR_MEMORY;
    for (int64_t k = 0; status == HV_OK && k < lines; k++) {
        line[k] = (bracket){{0, slope[k]}, {INFINITY, INFINITY}, !(slope[k] < 0)};
        t[k] = 1;
    }
    const hv_task task = {
        .kind = HV_TASK_RISE, .in_count = lines, .in = t, .count = lines, .out = rise};
    for (int secants = 0; status == HV_OK && secants < MOST_SECANTS; secants++) {
        status = hv_problem_total(problem, task);
        if (status == HV_OK && !refine(lines, line, slope, rise, t))
            break;
    }
    free(line);
    free(rise);
    return status;
}
