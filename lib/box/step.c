#include "lib/box/step.h"

#include "lib/base/error.h"
#include "lib/box/interior.h"
#include "lib/vector.h"

#include <math.h>

static const double SUFFICIENT_DECREASE = 0.01;

/* A step is spoilt if it has less than this share of the decrease that its direction promised. */
static const double SPOILT = 0.1;
static const double SPOILT_ON_MATRIX = 0.5;

/* Factors solve q to this share of its first gradient. */
static const double FACTOR_FORCING = 1e-8;

/* The search shortens t by a factor, so many times before it goes to the first breakpoint. */
static const double SHRINK = 0.25;
enum { MAX_TRIALS = 8, MAX_ROUNDS = 10, MAX_ROUNDS_ON_MATRIX = 50 };

/* Rounds by factors that have not ended after so many are helped by an interior-point method. */
enum { SLOW_ROUNDS = 15 };

hv_box_step *hv_box_step_take(hv_arena *arena, int64_t n)
{
    hv_box_step *self = HV_TAKE(arena, hv_box_step, 1);
    if (!self)
        return NULL;
    self->room.n = n;
    double **vectors[] = {&self->room.lower, &self->room.upper, &self->gradient,      &self->s,
                          &self->residual,   &self->mask,       &self->face_gradient, &self->move,
                          &self->image,      &self->work};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = HV_TAKE(arena, double, n);
    return arena->failed ? NULL : self;
}

void hv_box_step_prepare(hv_box_step *self, hv_box_model model, const hv_box *box, const double *x,
                         const double *g)
{
    self->model = model;
    self->on_first_face = false;
    for (int64_t i = 0; i < box->n; i++) {
        const double scale = model.scale ? model.scale[i] : 1;
        self->room.lower[i] = (box->lower[i] - x[i]) / scale;
        self->room.upper[i] = (box->upper[i] - x[i]) / scale;
        self->gradient[i] = scale * g[i];
    }
}

/* Step 1. It gives the norm of the gradient on the face. */
static double choose_face(hv_box_step *self, bool release)
{
    const hv_box *room = &self->room;
    for (int64_t i = 0; i < room->n; i++) {
        const double s = self->s[i], r = self->residual[i];
        self->mask[i] = release ? !hv_box_blocks(room, i, s, -r) : !hv_box_is_on_bound(room, i, s);
        self->face_gradient[i] = self->mask[i] * r;
    }
    return hv_norm(room->n, self->face_gradient);
}

static hv_status prepare_face(hv_box_step *self)
{
    const hv_box_model *model = &self->model;
    if (model->krylov)
        return model->krylov->prepare(
            model->krylov, hv_restrict(&self->face, model->hessian, self->mask, self->work),
            self->face_gradient);
    HV_TRY(hv_assembled_restrict(model->assembled, self->mask));
    return hv_assembled_prepare(model->assembled, self->face_gradient);
}

/* Step 2. The rule is kept for the caller's later solves on the first face. */
static hv_status solve_on_face(hv_box_step *self, bool first, hv_rule rule, void *context,
                               hv_inexactness inexactness, hv_step *step)
{
    hv_backend *krylov = self->model.krylov;
    if (!first || !self->on_first_face) {
        self->on_first_face = false;
        HV_TRY(prepare_face(self));
        self->on_first_face = first;
    }
    HV_TRY(krylov ? krylov->solve(krylov, rule, context, inexactness, step)
                  : hv_assembled_solve(self->model.assembled, rule, context, step));
    hv_multiply(self->room.n, self->mask, step->d, step->d);
    return HV_OK;
}

/* s += t self->move, for a move along which q has this slope and curvature. Where q is not convex,
 * a later round may lower it at an s that starts uphill, which is of no use to a search. */
static void advance(hv_box_step *self, double t, double slope, double curvature)
{
    const int64_t n = self->room.n;
    if (self->value < 0 &&
        hv_dot(n, self->gradient, self->s) + t * hv_dot(n, self->gradient, self->move) >= 0)
        return;
    hv_box_move(&self->room, self->s, t, self->move, self->s);
    hv_axpy(n, t, self->image, self->residual);
    self->value += t * (slope + t * curvature / 2);
}

/* Step 3, for a d that leaves the box. Up to the first breakpoint the path is straight. */
static hv_status search_path(hv_box_step *self, const double *d)
{
    const int64_t n = self->room.n;
    const double straight = fmin(hv_box_first_breakpoint(&self->room, self->s, d), 1);
    for (int k = 0;; k++) {
        const double t = k < MAX_TRIALS ? fmax(pow(SHRINK, k), straight) : straight;
        hv_box_clip_step(&self->room, self->s, t, d, self->move);
        const double slope = hv_dot(n, self->residual, self->move);
        if (slope < 0) {
            HV_TRY(hv_operator_apply(self->model.hessian, self->move, self->image));
            const double curvature = hv_dot(n, self->move, self->image);
            const bool sufficient = slope + curvature / 2 <= SUFFICIENT_DECREASE * slope;
            if (sufficient || t == straight) {
                advance(self, sufficient ? 1 : -slope / curvature, slope, curvature);
                return HV_OK;
            }
        }
        if (t == straight)
            return HV_OK;
    }
}

static bool goes_to_minimum(const hv_box_step *self, const hv_step *step)
{
    return (self->model.exact || self->model.assembled) && !hv_step_is_held_back(step);
}

/* Step 3, and whether another round is wanted. */
static hv_status follow(hv_box_step *self, const hv_step *step, bool *clipped, bool *again)
{
    const hv_box_model *model = &self->model;
    *clipped = hv_box_clip_step(&self->room, self->s, 1, step->d, self->move);
    if (*clipped) {
        HV_TRY(search_path(self, step->d));
        const double share = model->assembled ? SPOILT_ON_MATRIX : SPOILT;
        *again = goes_to_minimum(self, step) || -self->value < share * hv_model_decrease(step, 1);
        return HV_OK;
    }
    *again = model->assembled && goes_to_minimum(self, step);
    if (*again)
        HV_TRY(hv_operator_apply(model->hessian, self->move, self->image));
    advance(self, 1, step->slope, step->curvature);
    return HV_OK;
}

/* Moves to the minimum of q in the box, if q is convex. */
static hv_status take_interior_step(hv_box_step *self)
{
    const int64_t n = self->room.n;
    bool found = false;
    HV_TRY(hv_interior_minimum(self->model.assembled, self->gradient, &self->room, self->s,
                               self->move, &found));
    if (!found)
        return HV_OK;
    hv_axpy(n, -1, self->s, self->move);
    HV_TRY(hv_operator_apply(self->model.hessian, self->move, self->image));
    const double slope = hv_dot(n, self->residual, self->move);
    const double curvature = hv_dot(n, self->move, self->image);
    if (slope + curvature / 2 < 0)
        advance(self, 1, slope, curvature);
    return HV_OK;
}

/* `stretch` is the ratio of the solver's norm, which may be a preconditioner's, to the 2-norm. */
static void finish(const hv_box_step *self, double stretch, hv_step *step)
{
    const int64_t n = self->room.n;
    hv_copy(n, self->s, step->d);
    step->norm = stretch * hv_norm(n, self->s);
    step->slope = hv_dot(n, self->gradient, self->s);
    step->curvature = 2 * (self->value - step->slope);
    step->unfinished = false;
}

hv_status hv_box_step_solve(hv_box_step *self, hv_rule rule, void *context,
                            hv_inexactness inexactness, hv_step *step)
{
    const int64_t n = self->room.n;
    const bool stored = self->model.assembled != NULL;
    hv_zero(n, self->s);
    hv_copy(n, self->gradient, self->residual);
    self->value = 0;
    const double enough =
        (self->model.krylov ? inexactness.forcing : FACTOR_FORCING) * choose_face(self, true);
    double stretch = 1;
    for (int round = 0; round < (stored ? MAX_ROUNDS_ON_MATRIX : MAX_ROUNDS); round++) {
        HV_TRY(solve_on_face(self, round == 0, rule, context, inexactness, step));
        if (step->unfinished && (round == 0 || stored))
            return HV_OK;
        if (step->unfinished)
            break;
        if (round == 0)
            stretch = step->norm / hv_norm(n, step->d);
        bool clipped = false, again = false;
        const double before = self->value;
        HV_TRY(follow(self, step, &clipped, &again));
        const bool cut_off = self->model.krylov && !step->accurate;
        again &= clipped || (self->value < before && !cut_off);
        if (again && round == SLOW_ROUNDS && !self->model.krylov && !hv_step_is_held_back(step))
            HV_TRY(take_interior_step(self));
        if (!again ||
            !((clipped && choose_face(self, false) > enough) || choose_face(self, true) > enough))
            break;
    }
    finish(self, isfinite(stretch) ? stretch : 1, step);
    return HV_OK;
}
