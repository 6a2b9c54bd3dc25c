#include "operators/squares/calibration.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/squares/columns.h"

#include <math.h>

/* Slopes that part by the first share call for a search, unless the precision explains it. They are
 * of no use beyond the second. The search ends at the third share of the first. */
static const double POOR = 1e-3, USELESS = 0.3, GOOD = 0.01;
static const double EXPLAINED = 30; /* times the cube root of epsilon */

/* The ratio of successive steps, and a ratio of disagreements that is more than chance. */
static const double RUNG = 10, CLEARLY = 5;

static const double SHORTEST = 1e4; /* a step, in units of the rounding of x_j */

enum { MOST_SEARCHES = 12 };

static double poor(const hv_squares *self)
{
    return fmax(POOR, EXPLAINED * cbrt(hv_squares_epsilon(self)));
}

/* The disagreement of the slopes, as a share of the column. */
static double disagreement(const hv_step_record *record)
{
    return record->column > 0 ? sqrt(record->gap / record->column) : INFINITY;
}

static bool is_lost(const hv_step_record *record)
{
    return record->column == 0 && record->gap == 0;
}

/* The same, with all useless columns alike, and a lost one clearly apart from them. */
static double state_of(const hv_step_record *record)
{
    return is_lost(record) ? CLEARLY * CLEARLY : fmin(disagreement(record), 1);
}

/* A search is not repeated while the column is as it left it. The user's step is lengthened only if
 * it shows nothing. */
static bool needs_search(const hv_squares *self, int64_t j, double x)
{
    const hv_step_record *record = &self->steps[j];
    const double now = state_of(record);
    if (record->first == 0 || now <= (hv_has_own_step(self, j, x) ? USELESS : poor(self)))
        return false;
    return now > CLEARLY * record->searched || record->searched > CLEARLY * fmax(now, USELESS);
}

/* A variable without effect is not sent far, as r may be costly or undefined there. But a change of
 * sqrt(epsilon) |r| is needed for a column of size 1 to stand out from the rounding of r. */
static double longest_step(const hv_squares *self, double x, double largest_residual)
{
    return fmax(fmax(fabs(x), 1) / 4, sqrt(hv_squares_epsilon(self)) * largest_residual);
}

/* Those that have a variable in the search; or only on trial. */
static int64_t *mark_colours(hv_squares *self, bool on_trial)
{
    for (int64_t j = 0; j < self->n; j++)
        self->marks[j] = false;
    for (int64_t j = 0; j < self->n; j++)
        self->marks[self->source.colour[j]] |=
            (on_trial ? self->steps[j].trial : self->steps[j].best) > 0;
    return self->marks;
}

/* Takes the columns of the variables on trial again. Those that fail are taken off it. */
static hv_status retake(hv_squares *self, hv_linearization *point, bool *any)
{
    int64_t *wanted = mark_colours(self, true);
    *any = false;
    for (int64_t colour = 0; colour < self->source.colours; colour++) {
        const hv_status status = wanted[colour] ? hv_difference_group(self, point, colour) : HV_OK;
        HV_TRY(status == HV_CANNOT_EVALUATE ? HV_OK : status);
        *any |= wanted[colour];
        wanted[colour] = status == HV_OK;
    }
    for (int64_t j = 0; j < self->n; j++)
        self->steps[j].trial *= (double)wanted[self->source.colour[j]];
    return HV_OK;
}

/* Notes what the trial showed, and tells whether to go on in its direction. */
static bool note_trial(const hv_squares *self, hv_step_record *record, double factor)
{
    const double found = disagreement(record);
    if (found < fmin(record->searched, USELESS)) {
        record->searched = found;
        record->best = record->trial;
    }
    if (is_lost(record))
        return factor > 1;
    return found > GOOD * poor(self) &&
           (record->searched >= USELESS || found < CLEARLY * record->searched);
}

/* Multiplies the steps on trial by `factor` for as long as that may help. */
static hv_status walk(hv_squares *self, hv_linearization *point, double factor)
{
    const double *x = point->at.x, largest = hv_max_norm(self->m, point->at.r);
    for (bool any = true; any;) {
        for (int64_t j = 0; j < self->n; j++) {
            hv_step_record *record = &self->steps[j];
            const double next = factor * record->trial, longest = longest_step(self, x[j], largest);
            const double shortest =
                SHORTEST * DBL_EPSILON * fmax(fabs(x[j]), hv_step_length_by_rule(self, j, x[j]));
            record->trial = factor < 1                ? (next >= shortest ? next : 0)
                            : record->trial < longest ? fmin(next, longest)
                                                      : 0;
        }
        HV_TRY(retake(self, point, &any));
        for (int64_t j = 0; j < self->n; j++)
            if (self->steps[j].trial > 0 && !note_trial(self, &self->steps[j], factor))
                self->steps[j].trial = 0;
    }
    return HV_OK;
}

/* Shorter steps go first, since a long one may pass over a true feature as if it were noise. */
static hv_status search(hv_squares *self, hv_linearization *point)
{
    const double *x = point->at.x;
    HV_TRY(walk(self, point, 1 / RUNG));
    for (int64_t j = 0; j < self->n; j++)
        if (self->steps[j].best > 0 && self->steps[j].searched > poor(self))
            self->steps[j].trial = hv_step_length(self, j, x[j]);
    HV_TRY(walk(self, point, RUNG));
    for (int64_t j = 0; j < self->n; j++) {
        hv_step_record *record = &self->steps[j];
        if (record->best == 0)
            continue;
        const double usual = hv_step_length_by_rule(self, j, x[j]);
        record->least = record->best > usual ? record->best : 0;
        record->most = record->best < usual ? record->best : 0;
    }
    const int64_t *wanted = mark_colours(self, false);
    for (int64_t colour = 0; colour < self->source.colours; colour++)
        HV_TRY(wanted[colour] ? hv_difference_group(self, point, colour) : HV_OK);
    return HV_OK;
}

hv_status hv_calibrate_steps(hv_squares *self, hv_linearization *point)
{
    bool any = false;
    for (int64_t j = 0; j < self->n && self->searches < MOST_SEARCHES; j++) {
        hv_step_record *record = &self->steps[j];
        if (!needs_search(self, j, point->at.x[j]))
            continue;
        any = true;
        record->best = hv_step_length(self, j, point->at.x[j]);
        record->trial =
            is_lost(record) || hv_has_own_step(self, j, point->at.x[j]) ? 0 : record->best;
        record->searched = state_of(record);
    }
    if (!any)
        return HV_OK;
    self->searches++;
    const hv_status status = search(self, point);
    for (int64_t j = 0; j < self->n; j++)
        self->steps[j].trial = self->steps[j].best = 0;
    return status;
}
