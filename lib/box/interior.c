#include "lib/box/interior.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

static const double TO_BOUNDARY = 0.995; /* the share of the way that a step may go */
static const double REDUCTION = 1e-14;   /* of mu, at which the active bounds stand out */
enum { MAX_STEPS = 40 };

typedef struct {
    int64_t variable;
    double sign; /* 1 for a lower bound, and -1 for an upper */
    double slack, multiplier;
    double target; /* for their product */
} bound;

typedef struct {
    hv_assembled *hessian;
    int64_t n, count;
    bound *bounds;
    const double *g;
    double *s, *residual, *d;
    double *mask, *barrier; /* 0 for a fixed variable; and z / a */
} path;

static void add_bound(path *self, int64_t i, double sign, double slack, double mu)
{
    if (isfinite(slack))
        self->bounds[self->count++] = (bound){i, sign, slack, mu / slack};
}

static hv_status update_residual(path *self)
{
    HV_TRY(hv_operator_apply(&self->hessian->product, self->s, self->residual));
    hv_axpy(self->n, 1, self->g, self->residual);
    return HV_OK;
}

/* The point is moved inside by the size of s, and every product a z is made the same. */
static hv_status start(path *self, const hv_box *box)
{
    const double size = hv_max_norm(self->n, self->s);
    for (int64_t i = 0; i < self->n; i++) {
        const double margin = fmin(size, (box->upper[i] - box->lower[i]) / 4);
        self->s[i] = hv_clamp(self->s[i], box->lower[i] + margin, box->upper[i] - margin);
        self->mask[i] = box->lower[i] < self->s[i] && self->s[i] < box->upper[i];
    }
    HV_TRY(update_residual(self));
    const double mu = size * hv_norm(self->n, self->residual) / sqrt((double)self->n);
    for (int64_t i = 0; i < self->n; i++)
        if (self->mask[i] != 0) {
            add_bound(self, i, 1, self->s[i] - box->lower[i], mu);
            add_bound(self, i, -1, box->upper[i] - self->s[i], mu);
        }
    return HV_OK;
}

static hv_status factorize(path *self, bool *definite)
{
    hv_zero(self->n, self->barrier);
    for (const bound *b = self->bounds; b < self->bounds + self->count; b++)
        self->barrier[b->variable] += b->multiplier / b->slack;
    HV_TRY(hv_assembled_restrict(self->hessian, self->mask));
    hv_assembled_add_to_face(self->hessian, self->barrier);
    HV_TRY(hv_assembled_prepare(self->hessian, self->residual));
    return hv_assembled_factorize(self->hessian, 0, definite);
}

static hv_status solve_for_targets(path *self)
{
    hv_multiply(self->n, self->mask, self->residual, self->d);
    hv_scale(self->n, -1, self->d, self->d);
    for (const bound *b = self->bounds; b < self->bounds + self->count; b++)
        self->d[b->variable] += b->sign * b->target / b->slack;
    return hv_assembled_backsolve(self->hessian, self->d);
}

static double slack_change(const path *self, const bound *b)
{
    return b->sign * self->d[b->variable];
}

static double multiplier_change(const path *self, const bound *b)
{
    return (b->target - b->multiplier * slack_change(self, b)) / b->slack - b->multiplier;
}

/* The longest length, up to 1, that leaves slacks and multipliers positive. */
static double step_length(const path *self)
{
    double fastest = TO_BOUNDARY;
    for (const bound *b = self->bounds; b < self->bounds + self->count; b++)
        fastest = fmax(fastest, fmax(-slack_change(self, b) / b->slack,
                                     -multiplier_change(self, b) / b->multiplier));
    return TO_BOUNDARY / fastest;
}

/* The mean of a z, after a step of length t. */
static double mean_product(const path *self, double t)
{
    double sum = 0;
    for (const bound *b = self->bounds; b < self->bounds + self->count; b++)
        sum += (b->slack + t * slack_change(self, b)) *
               (b->multiplier + t * multiplier_change(self, b));
    return sum / (double)self->count;
}

/* The predictor aims at mu = 0. How far it gets sets the corrector's mu. */
static hv_status take_step(path *self, double mu)
{
    bound *const end = self->bounds + self->count;
    for (bound *b = self->bounds; b < end; b++)
        b->target = 0;
    HV_TRY(solve_for_targets(self));
    const double next_mu = mu * pow(mean_product(self, step_length(self)) / mu, 3);
    for (bound *b = self->bounds; b < end; b++)
        b->target = next_mu - slack_change(self, b) * multiplier_change(self, b);
    HV_TRY(solve_for_targets(self));
    const double t = step_length(self);
    for (bound *b = self->bounds; b < end; b++) {
        b->multiplier += t * multiplier_change(self, b);
        b->slack += t * slack_change(self, b);
    }
    hv_axpy(self->n, t, self->d, self->s);
    return update_residual(self);
}

/* A bound is active if its barrier outweighs the variable's own curvature. */
static void land(path *self, const hv_box *box)
{
    double *curvature = self->barrier;
    hv_symmetric_diagonal(hv_assembled_matrix(self->hessian), curvature);
    hv_box_project(box, self->s);
    for (const bound *b = self->bounds; b < self->bounds + self->count; b++)
        if (b->multiplier > curvature[b->variable] * b->slack &&
            b->sign * self->residual[b->variable] > 0)
            self->s[b->variable] = (b->sign > 0 ? box->lower : box->upper)[b->variable];
}

static hv_status follow(path *self, const hv_box *box, bool *found)
{
    HV_TRY(start(self, box));
    const double first_mu = mean_product(self, 0);
    double mu = first_mu;
    for (int k = 0; k < MAX_STEPS && mu > REDUCTION * first_mu; k++) {
        HV_TRY(factorize(self, found));
        if (!*found)
            return HV_OK;
        HV_TRY(take_step(self, mu));
        mu = mean_product(self, 0);
    }
    *found = *found && hv_is_finite(self->n, self->s);
    land(self, box);
    return HV_OK;
}

hv_status hv_interior_minimum(hv_assembled *hessian, const double *g, const hv_box *box,
                              const double *s, double *out, bool *found)
{
    const int64_t n = box->n;
    hv_arena arena = {0};
    path self = {.hessian = hessian,
                 .n = n,
                 .bounds = HV_TAKE(&arena, bound, 2 * n),
                 .g = g,
                 .s = out,
                 .residual = HV_TAKE(&arena, double, n),
                 .d = HV_TAKE(&arena, double, n),
                 .mask = HV_TAKE(&arena, double, n),
                 .barrier = HV_TAKE(&arena, double, n)};
    hv_copy(n, s, out);
    *found = false;
    const hv_status status = arena.failed ? HV_ERROR_MEMORY : follow(&self, box, found);
    hv_arena_release(&arena);
    return status;
}
