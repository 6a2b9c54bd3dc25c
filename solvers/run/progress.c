#include "solvers/run/progress.h"

#include "lib/base/error.h"

enum {
    MAX_TRIALS = 200,
    MAX_IDLE_STEPS = 20,
    MAX_FLAT_STEPS = 3,
};

/* Where f does not move, the gradient must fall by this share to count as progress. A wrong one
 * can be lowered by a little at each of millions of steps that rounding hides. */
static const double LEAST_GAIN = 1e-4;

hv_progress hv_progress_start(const hv_point *start)
{
    return (hv_progress){.first_f = start->f,
                         .curvature = {INFINITY, INFINITY},
                         .first_norm = start->gradient_norm,
                         .previous_norm = start->gradient_norm,
                         .lowest_f = start->f,
                         .reference_f = start->f,
                         .reference_norm = start->gradient_norm};
}

void hv_progress_note_trial(hv_progress *self)
{
    self->stuck |= ++self->trials >= MAX_TRIALS;
}

void hv_progress_note_no_step(hv_progress *self)
{
    self->stuck = true;
}

void hv_progress_reset_trials(hv_progress *self)
{
    self->trials = 0;
    self->stuck = false;
}

bool hv_progress_note_curvature(hv_progress *self, double curvature)
{
    const bool flat = curvature <= 0;
    self->curvature[1] = self->curvature[0];
    self->curvature[0] = curvature;
    self->flat_steps = flat ? (self->flat_steps + 1) % MAX_FLAT_STEPS : 0;
    return flat && self->flat_steps == 0;
}

static hv_status keep_as_best(hv_progress *self, hv_arena *arena, int64_t n, hv_point *current)
{
    if (!self->best.x) {
        const hv_point fresh = hv_point_take(arena, n, hv_point_is_bounded(current));
        if (arena->failed)
            return HV_ERROR_MEMORY;
        self->best = fresh;
    }
    hv_point_swap(&self->best, current);
    return HV_OK;
}

hv_status hv_progress_note_step(hv_progress *self, const hv_noise *noise, hv_arena *arena,
                                int64_t n, hv_point *current, const hv_point *next, double weight)
{
    self->previous_norm = current->gradient_norm;
    if (next->f > current->f && current->f <= self->lowest_f)
        HV_TRY(keep_as_best(self, arena, n, current));
    self->lowest_f = fmin(self->lowest_f, next->f);

    const bool value_moved = hv_noise_value_moved(noise, next->f, self->reference_f - next->f);
    self->level_steps = value_moved ? 0 : self->level_steps + 1;
    if (value_moved)
        self->reference_f = next->f;
    if (value_moved || next->gradient_norm < (1 - LEAST_GAIN) * self->reference_norm) {
        self->reference_norm = next->gradient_norm;
        self->idle_steps = 0;
    } else {
        self->idle_steps += weight;
    }
    self->trials = 0;
    self->stuck = self->idle_steps >= MAX_IDLE_STEPS;
    return HV_OK;
}

const hv_point *hv_progress_best(const hv_progress *self, const hv_point *current)
{
    return self->best.x && self->best.f < current->f ? &self->best : current;
}
