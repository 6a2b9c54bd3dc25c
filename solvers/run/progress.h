/* The record of a solve's progress: its best point, and whether it is stuck. Others report what has
 * happened, and only progress.c draws the conclusion. */
#ifndef HV_SOLVERS_RUN_PROGRESS_H
#define HV_SOLVERS_RUN_PROGRESS_H

#include "lib/problem/noise.h"
#include "solvers/run/point.h"

#include <hvopt/base.h>

typedef struct {
    double first_f;
    double first_norm;    /* of the gradient, at the start */
    double previous_norm; /* and before the last step */
    double lowest_f;      /* of the accepted points */
    hv_point best;        /* the lowest point, once a higher one has been accepted */

    /* A step is idle if it improves on neither of these. */
    double reference_f;    /* f when it last moved by more than rounding */
    double reference_norm; /* the gradient norm then, or when it last fell notably */
    double idle_steps;     /* in a row */
    int64_t level_steps;   /* since f last moved, whatever the gradient did */

    double curvature[2]; /* of f along the last two steps */
    int flat_steps;      /* in a row, along which the slope did not rise */
    int trials;          /* from the current point */
    bool stuck;          /* no step from the current point can be expected to help */
} hv_progress;

hv_progress hv_progress_start(const hv_point *start);

void hv_progress_note_trial(hv_progress *self);

/* The method has no shorter step to offer, or x would not change by it. */
void hv_progress_note_no_step(hv_progress *self);

/* The trials from one point are limited. This gives a new search its own allowance. */
void hv_progress_reset_trials(hv_progress *self);

/* Notes the curvature along a step that is about to be accepted. Tells if so many in a row have had
 * none that f may be unbounded. */
bool hv_progress_note_curvature(hv_progress *self, double curvature);

/* The least along the last steps; INFINITY before the first. */
static inline double hv_progress_curvature(const hv_progress *self)
{
    return fmin(self->curvature[0], self->curvature[1]);
}

/* For the step from `current` to `next`. If `current` is the best point and `next` is higher, it is
 * kept, and `current` gets other arrays. An idle step counts for `weight`. */
hv_status hv_progress_note_step(hv_progress *self, const hv_noise *noise, hv_arena *arena,
                                int64_t n, hv_point *current, const hv_point *next, double weight);

/* The accepted point with the lowest value. */
const hv_point *hv_progress_best(const hv_progress *self, const hv_point *current);

#endif
