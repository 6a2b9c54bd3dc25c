#include "solvers/methods/auto/metric.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"

#include <math.h>

/* The spread of the sizes, in decades, from which they are used. A matrix can be factorised however
 * it is scaled, and needs S only for the shape of the region. Krylov steps gain from less, so long
 * as it is more than the scatter of the estimate. */
static const double UNEVEN_MATRIX = 1;
static const double UNEVEN_OPERATOR = 0.35;

/* A size falls by at most this factor a step: curvature that passes through zero is no reason to
 * open the region wide in that variable. */
static const double SIZE_MEMORY = 0.5;

hv_status hv_metric_start(hv_metric *self, int64_t n, hv_pairs *pairs, double radius)
{
    self->pairs = pairs;
    self->n = n;
    self->radius = radius;
    self->last_step = HV_TAKE(&self->arena, double, n);
    self->work = HV_TAKE(&self->arena, double, n);
    return self->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

void hv_metric_release(hv_metric *self)
{
    hv_arena_release(&self->arena);
}

void hv_metric_restart(hv_metric *self, double radius)
{
    self->radius = radius;
    self->last_norm = 0;
    self->by_factor = false;
    self->by_secant = false;
}

void hv_metric_note_step(hv_metric *self, const hv_step *step)
{
    hv_copy(self->n, step->d, self->last_step);
    self->last_norm = step->norm;
}

static void remeasure(hv_metric *self, double last_norm)
{
    if (self->last_norm > 0 && last_norm > 0 && isfinite(last_norm)) {
        self->radius *= last_norm / self->last_norm;
        self->last_norm = last_norm;
    }
}

/* inverse(S) times the last step */
static const double *scaled_last_step(hv_metric *self)
{
    if (!self->scale)
        return self->last_step;
    for (int64_t i = 0; i < self->n; i++)
        self->work[i] = self->last_step[i] / self->scale[i];
    return self->work;
}

void hv_metric_use_scale(hv_metric *self)
{
    self->by_factor = false;
    self->by_secant = false;
    remeasure(self, hv_norm(self->n, scaled_last_step(self)));
}

void hv_metric_use_factor(hv_metric *self, hv_assembled *assembled)
{
    self->factor = assembled;
    self->by_factor = true;
    remeasure(self, sqrt(hv_assembled_curvature(assembled, scaled_last_step(self))));
}

void hv_metric_use_secant(hv_metric *self, double length, bool wanted)
{
    const double curvature = self->pairs->last_curvature;
    if (!wanted || curvature == 0 || !self->pairs->has_diagonal) {
        hv_metric_use_scale(self);
        return;
    }
    self->by_secant = true;
    remeasure(self, sqrt(curvature) / length); /* the secant equation: M s = y */
}

void hv_metric_resume(hv_metric *self, const hv_step *step, double multiple)
{
    hv_copy(self->n, step->d, self->last_step);
    self->last_norm = hv_norm(self->n, step->d);
    self->radius = multiple * self->last_norm;
    hv_metric_use_scale(self);
}

static hv_status allocate_sizes(hv_metric *self)
{
    if (!self->size) {
        self->size = HV_TAKE(&self->arena, double, self->n);
        self->scale_storage = HV_TAKE(&self->arena, double, self->n);
    }
    return self->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

static void set_scale(hv_metric *self, double uneven)
{
    /* A scaling in use is not dropped for a slight change. */
    const bool wanted = hv_spread(self->n, self->size) > (self->scale ? uneven / 2 : uneven);
    self->scale = wanted ? self->scale_storage : NULL;
    if (!wanted)
        return;
    double least = INFINITY;
    for (int64_t i = 0; i < self->n; i++)
        least = self->size[i] > 0 && self->size[i] < least ? self->size[i] : least;
    for (int64_t i = 0; i < self->n; i++)
        self->scale[i] = 1 / sqrt(self->size[i] > 0 ? self->size[i] : least);
}

hv_status hv_metric_scale_matrix(hv_metric *self, hv_symmetric *a)
{
    HV_TRY(allocate_sizes(self));
    double *fresh = self->scale_storage;
    hv_copy(self->n, self->size, fresh);
    hv_equilibrate(a, fresh, self->work);
    for (int64_t i = 0; i < self->n; i++) {
        const double floor = (fresh[i] > 0 ? SIZE_MEMORY : 1) * self->size[i];
        self->size[i] = fresh[i] > floor ? fresh[i] : floor;
    }
    set_scale(self, UNEVEN_MATRIX);
    if (self->scale)
        hv_symmetric_scale(a, self->scale);
    return HV_OK;
}

hv_status hv_metric_scale_operator(hv_metric *self, const hv_operator *hessian, hv_random *random)
{
    HV_TRY(allocate_sizes(self));
    double *fresh = self->work;
    for (int64_t i = 0; i < self->n; i++)
        fresh[i] = self->scale ? 1 / (self->scale[i] * self->scale[i]) : 1;
    HV_TRY(hessian->diagonal ? hessian->diagonal(hessian->context, fresh)
                             : hv_estimate_sizes(hessian, random, fresh));
    if (!hv_is_finite(self->n, fresh))
        return HV_OK;
    for (int64_t i = 0; i < self->n; i++)
        self->size[i] = fabs(fresh[i]);
    set_scale(self, UNEVEN_OPERATOR);
    return HV_OK;
}

hv_status hv_metric_adopt_units(hv_metric *self, const double *units)
{
    HV_TRY(allocate_sizes(self));
    for (int64_t i = 0; i < self->n; i++)
        self->size[i] = 1 / (units[i] * units[i]);
    set_scale(self, 0);
    return HV_OK;
}

void hv_metric_apply_scale(const hv_metric *self, const double *v, double *out)
{
    if (self->scale)
        hv_multiply(self->n, self->scale, v, out);
    else
        hv_copy(self->n, v, out);
}

double hv_metric_scaled_norm(hv_metric *self, const double *v)
{
    hv_metric_apply_scale(self, v, self->work);
    return hv_norm(self->n, self->work);
}

static hv_status apply(void *context, const double *v, double *out)
{
    return hv_operator_apply(((hv_metric *)context)->hessian, v, out);
}

static hv_status solve_scale(void *context, const double *v, double *out)
{
    hv_metric_apply_scale(context, v, out);
    hv_metric_apply_scale(context, out, out);
    return HV_OK;
}

static hv_status solve_factor(void *context, const double *v, double *out)
{
    const hv_metric *self = context;
    hv_metric_apply_scale(self, v, out);
    HV_TRY(hv_assembled_backsolve(self->factor, out));
    hv_metric_apply_scale(self, out, out);
    return HV_OK;
}

hv_first_matrix hv_metric_first_matrix(hv_metric *self, hv_assembled *assembled)
{
    self->factor = assembled;
    return (hv_first_matrix){self, solve_factor, .has_scale = true};
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const hv_metric *self = context;
    if (self->by_secant) {
        const hv_first_matrix first = {context, self->scale ? solve_scale : NULL};
        return hv_pairs_solve(self->pairs, first, 1, v, out, self->work);
    }
    return self->by_factor ? solve_factor(context, v, out) : solve_scale(context, v, out);
}

const hv_operator *hv_metric_operator(hv_metric *self, const hv_operator *hessian)
{
    if (!self->scale && !self->by_factor && !self->by_secant)
        return hessian;
    self->hessian = hessian;
    self->preconditioned =
        (hv_operator){.n = self->n, .context = self, .apply = apply, .precondition = precondition};
    return &self->preconditioned;
}
