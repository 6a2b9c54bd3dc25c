#include "operators/differences/steps.h"

#include "lib/base/error.h"
#include "lib/base/random.h"
#include "lib/problem/domain.h"
#include "lib/vector.h"

#include <float.h>
#include <stdlib.h>

/* k. It is no simple fraction, so that the roundings of the two points are unrelated. Bounds may
 * leave room on one side only. */
static const double SECOND_POINT = -0.618, SECOND_POINT_IN_BOX = 0.382;

/* Relative errors of a product: one that needs no improvement, and one that shows no digit. */
static const double GOOD = 1e-6;
static const double USELESS = 0.1;
static const double SPOILT = 1e-4; /* for a single row */

static const double LEAST_SIZE = 1e-100; /* a smaller x is taken for zero */

/* A measured error is one sample, and others may be this many times larger. */
static const double SAFETY = 3;

/* A variable's step is corrected if h_i |change_i| is further than this from the usual. Once that
 * has shown the units to be uneven, the second bound holds. */
static const double BALANCE = 1e3, CLOSE_BALANCE = 30;
static const double FAR_APART = 1e6;

/* Factors on a step: in a search for one that shows anything, and for the best. */
static const double COARSE = 1e3, FINE = 16;

enum { MAX_SWEEPS = 20, MAX_COARSE = 4, MAX_FINE = 6, MAX_SILENT_SWEEPS = 4 };

/* Of one variable, over the sweeps. */
typedef struct {
    double first_floor;
    double floor, row_error; /* before the last sweep */
    int silent;              /* how often its step has grown because its change was zero */
    bool grown, shrunk, frozen;
} history;

typedef struct {
    hv_difference_steps *steps;
    hv_problem *problem;
    int64_t n;
    const double *x, *gradient;
    hv_random random;
    double *p, *point;
    double *change, *error; /* each entry times its h_i */
    history *history;
    bool uneven;   /* some step has been out of balance */
    bool anchored; /* some change has been FAR_APART from the usual */
} tuner;

void hv_difference_steps_reset(hv_difference_steps *self, int64_t n, const double *x,
                               double epsilon)
{
    double size = x ? hv_max_norm(n, x) : 0;
    size = size > LEAST_SIZE && size < 1 ? size : 1;
    /* This balances a forward difference's truncation against its rounding. */
    self->relative = sqrt(epsilon);
    self->error = fmax(GOOD, self->relative);
    for (int64_t i = 0; i < n; i++)
        self->floor[i] = self->relative * size;
}

/* out = h (g(x + t p) - g(x)) / t */
static hv_status difference(tuner *self, double t, double *out)
{
    hv_domain_move(self->problem, self->x, t, self->p, self->point);
    HV_TRY(hv_problem_evaluate(self->problem, self->point, NULL, out));
    for (int64_t i = 0; i < self->n; i++)
        out[i] = fabs(self->p[i]) * (out[i] - self->gradient[i]) / t;
    return hv_is_finite(self->n, out) ? HV_OK : HV_CANNOT_EVALUATE;
}

/* The relative error at the present steps: INFINITY if they leave the domain, and 1 if the gradient
 * does not change at all. */
static hv_status measure(tuner *self, double *error)
{
    const int64_t n = self->n;
    hv_random_signs(&self->random, n, self->p);
    for (int64_t i = 0; i < n; i++)
        self->p[i] *= hv_difference_step(self->steps, self->x, i);
    hv_domain_turn_inwards(self->problem, self->x, 1, self->p);
    hv_status status = difference(self, 1, self->change);
    if (status == HV_OK)
        status =
            difference(self, self->problem->box ? SECOND_POINT_IN_BOX : SECOND_POINT, self->error);
    *error = INFINITY;
    if (status != HV_OK)
        return status == HV_CANNOT_EVALUATE ? HV_OK : status;
    hv_axpy(n, -1, self->change, self->error);
    const double size = hv_norm(n, self->change);
    *error = size > 0 ? hv_norm(n, self->error) / size : 1;
    return HV_OK;
}

/* The common length. */

static void scale_steps(tuner *self, double factor)
{
    hv_scale(self->n, factor, self->steps->floor, self->steps->floor);
    self->steps->relative *= factor;
}

/* Keeps the steps times `factor` if their error is below `bound`. */
static hv_status try_factor(tuner *self, double factor, double bound, double *error, bool *kept)
{
    double found = 0;
    scale_steps(self, factor);
    HV_TRY(measure(self, &found));
    *kept = found < bound;
    if (*kept)
        *error = found;
    else
        scale_steps(self, 1 / factor);
    return HV_OK;
}

static hv_status choose_length(tuner *self, double *error)
{
    /* The norm sees the longest steps. Where others are shorter, they need the best length. */
    const double goal = self->uneven ? 0 : GOOD;
    bool kept = false;
    for (int k = 1; k <= MAX_COARSE; k++)
        for (int sign = -1; sign <= 1 && *error >= USELESS; sign += 2)
            HV_TRY(try_factor(self, pow(COARSE, sign * k), USELESS, error, &kept));
    for (int sign = -1, moves = 0; sign <= 1 && moves == 0; sign += 2)
        for (kept = true; kept && *error > goal && moves < MAX_FINE; moves += kept)
            HV_TRY(try_factor(self, pow(FINE, sign), *error / 2, error, &kept));
    return HV_OK;
}

/* The balance between the variables. */

static double usual_change(const tuner *self)
{
    double sum = 0, count = 0;
    for (int64_t i = 0; i < self->n; i++)
        if (self->change[i] != 0) {
            sum += log(fabs(self->change[i]));
            count++;
        }
    return count > 0 ? exp(sum / count) : 0;
}

/* A small error shows that the steps with the largest changes are right. To meet steps that are far
 * too short halfway would take them into rounding, so then the others come to them. */
static double wanted_change(tuner *self, double error)
{
    const double usual = usual_change(self);
    const double largest = hv_max_norm(self->n, self->change);
    self->anchored |= largest > FAR_APART * usual;
    return self->anchored && error < SPOILT ? fmax(usual, largest / CLOSE_BALANCE) : usual;
}

/* Through its floor, so that it still follows |x_i|. Tells if that can move it. */
static bool scale_step(tuner *self, int64_t i, double factor)
{
    double *floor = &self->steps->floor[i];
    const double step = hv_difference_step(self->steps, self->x, i);
    const double least = fmin(*floor, factor * step) / FINE;
    *floor = fmax(*floor + (factor - 1) * step, least);
    return fabs(log(hv_difference_step(self->steps, self->x, i) / step)) > 1;
}

static double row_error(const tuner *self, int64_t i)
{
    return self->change[i] != 0 ? fabs(self->error[i] / self->change[i]) : INFINITY;
}

/* A variable's own row shows what the norm may hide. A change may be small because the curvature
 * is, and a longer step then spoils the row. And a row that is spoilt may gain from a shorter step.
 * A correction that turns out wrong is taken back for good; this tells if it was. */
static bool undo_if_worse(tuner *self, int64_t i)
{
    history *past = &self->history[i];
    const double now = row_error(self, i);
    past->frozen = (past->grown && isfinite(now) && now > fmax(FINE * past->row_error, SPOILT)) ||
                   (past->shrunk && now > past->row_error / 2);
    if (past->frozen)
        self->steps->floor[i] = past->floor;
    return past->frozen;
}

/* One sweep of Ruiz's iteration, on the variables that are out of balance. Tells if any moved. */
static bool rebalance(tuner *self, double error, double bound)
{
    const double usual = wanted_change(self, error);
    /* Of n random sums, the least is about 1 / n of a typical one. */
    const double lowest = 1 / (bound * (double)self->n);
    bool moved = false;
    for (int64_t i = 0; i < self->n; i++) {
        history *past = &self->history[i];
        if (past->frozen || self->p[i] == 0)
            continue;
        if (undo_if_worse(self, i)) {
            moved = true;
            continue;
        }
        const double ratio = fabs(self->change[i]) / usual;
        past->floor = self->steps->floor[i];
        past->row_error = row_error(self, i);
        past->grown = ratio < lowest;
        past->shrunk = false;
        if (self->change[i] == 0 && past->silent++ < MAX_SILENT_SWEEPS)
            moved |= scale_step(self, i, COARSE);
        else if (self->change[i] != 0 && (ratio > bound || ratio < lowest))
            moved |= scale_step(self, i, 1 / sqrt(ratio));
        else if (self->change[i] != 0 && past->row_error > USELESS && error < SPOILT)
            moved |= past->shrunk = scale_step(self, i, 1 / COARSE);
    }
    return moved;
}

static hv_status balance(tuner *self, double *error)
{
    for (int64_t i = 0; i < self->n; i++)
        self->history[i].first_floor = self->steps->floor[i];
    for (int sweep = 0; sweep < MAX_SWEEPS && isfinite(*error); sweep++) {
        if (!rebalance(self, *error, self->uneven ? CLOSE_BALANCE : BALANCE))
            break;
        self->uneven = true;
        HV_TRY(measure(self, error));
    }
    /* A variable with no curvature has no step of its own. */
    for (int64_t i = 0; i < self->n; i++)
        if (self->history[i].silent > MAX_SILENT_SWEEPS || !isfinite(*error))
            self->steps->floor[i] = self->history[i].first_floor;
    return isfinite(*error) ? HV_OK : measure(self, error);
}

static hv_status tune(tuner *self)
{
    double error = 0;
    HV_TRY(measure(self, &error));
    for (int k = 0; k < MAX_COARSE && isinf(error); k++) {
        scale_steps(self, 1 / COARSE);
        HV_TRY(measure(self, &error));
    }
    if (error >= USELESS)
        HV_TRY(choose_length(self, &error));
    HV_TRY(balance(self, &error));
    HV_TRY(choose_length(self, &error));
    self->steps->error = error < USELESS ? fmax(SAFETY * error, GOOD) : INFINITY;
    return HV_OK;
}

/* Steps that grew because x is small beside its units must not grow again with x. A share of |x|
 * leaves an error of about that share, so what is beyond `most` moves into the floors. */
static void limit_relative(hv_difference_steps *self, int64_t n, const double *x, double most)
{
    const double excess = fmax(self->relative - most, 0);
    for (int64_t i = 0; i < n; i++)
        self->floor[i] += excess * fabs(x[i]);
    self->relative = fmin(self->relative, most);
}

hv_status hv_difference_steps_tune(hv_difference_steps *self, hv_problem *problem, const double *x,
                                   const double *gradient)
{
    enum { VECTORS = 5 };
    const int64_t n = problem->n;
    double *work = HV_NEW(double, VECTORS *n);
    history *past = work ? HV_NEW(history, n) : NULL;
    if (!past) {
        free(work);
        return HV_ERROR_MEMORY;
    }
    hv_difference_steps trial = {work, self->relative};
    hv_copy(n, self->floor, trial.floor);
    tuner state = {.steps = &trial,
                   .problem = problem,
                   .n = n,
                   .x = x,
                   .gradient = gradient,
                   .p = work + n,
                   .point = work + 2 * n,
                   .change = work + 3 * n,
                   .error = work + 4 * n,
                   .history = past};
    const hv_status status = tune(&state);
    /* At a kink, or where the Hessian is zero, no steps do well, and the old ones stay. */
    if (status == HV_OK && isfinite(trial.error)) {
        limit_relative(&trial, n, x, fmax(self->relative, trial.error));
        hv_copy(n, trial.floor, self->floor);
        *self = (hv_difference_steps){self->floor, trial.relative, trial.error};
    }
    free(work);
    free(past);
    return status;
}
