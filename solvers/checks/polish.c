#include "solvers/checks/polish.h"

#include "lib/base/error.h"
#include "lib/step/cg_race.h"
#include "lib/vector.h"
#include "solvers/messages.h"
#include "solvers/run/search.h"

#include <float.h>
#include <math.h>

enum {
    MAX_LEVEL_STEPS = 200, /* of the method, that do not move f */
    MAX_STEPS = 200,
    FEW_STEPS = 10,
    MAX_HALVINGS = 30,
    MAX_IDLE_STEPS = 4, /* in a row, that neither lower f nor shorten the step */

    /* The first solve may take as many products as the method did, or at least so many. All solves
     * together may take a multiple of that. */
    LEAST_ALLOWANCE = 500,
    ALLOWANCES = 40,
};

/* Of the allowed error, the step may have this share, and so may the step's own error. */
static const double SHARE = 0.5;

/* A point that has converged may keep this multiple of the allowed error, where the gradient test
 * cannot be passed at a better one. */
static const double TOLERATED_EXCESS = 100;

/* Forcing terms. Below the first, a residual is only rounding. */
static const double TIGHT = 1e-14, LOOSE = 0.1;

typedef struct {
    hv_run *run;
    hv_accuracy goal;
    hv_observer observer;
    hv_point first; /* where the method ended */
    bool had_converged;
    bool accurate; /* run->current meets the goal */
    hv_cg_race race;
    double *gradient;                       /* the right-hand side of Newton's equation */
    double *residual_goal, *slope, *length; /* for each block */

    int64_t most_products; /* of the whole solve */
} polish;

/* The goal holds for each part of x: a block, or else the whole. */
static int64_t count_parts(const hv_run *run, hv_accuracy goal)
{
    return goal.each_block ? hv_block_count(run->traits) : 1;
}

static double part_norm(int64_t n, const double *v, int64_t parts, int64_t k)
{
    return parts > 1 ? hv_block_norm(n, v, parts, k) : hv_norm(n, v);
}

static double allowed_error(const hv_run *run, hv_accuracy goal, int64_t k)
{
    return goal.tolerance * part_norm(goal.measured, run->current.x, count_parts(run, goal), k);
}

/* Whether a change of x is at most `share` of the allowed error. */
static bool is_within(const hv_run *run, hv_accuracy goal, const double *change, double share)
{
    const int64_t parts = count_parts(run, goal);
    for (int64_t k = 0; k < parts; k++)
        if (!(part_norm(goal.measured, change, parts, k) <= share * allowed_error(run, goal, k)))
            return false;
    return true;
}

static bool gradient_bounds_error(const hv_run *run, hv_accuracy goal)
{
    const double *g = run->current.g;
    const int64_t parts = count_parts(run, goal);
    for (int64_t k = 0; k < parts; k++) {
        const double others = part_norm(run->n - goal.measured, g + goal.measured, parts, k);
        if (!(hypot(part_norm(goal.measured, g, parts, k), goal.coupling * others) <=
              goal.convexity * allowed_error(run, goal, k)))
            return false;
    }
    return true;
}

static bool passes(const hv_run *run)
{
    return hv_passes_gradient_test(&run->stopping, run->problem, &run->current);
}

static hv_status start(polish *self)
{
    hv_run *run = self->run;
    const int64_t blocks = hv_block_count(run->traits);
    self->first = hv_point_take(&run->arena, run->n, hv_run_has_bounds(run));
    self->race.cg = hv_cg_take(&run->arena, run->n, blocks);
    self->gradient = HV_TAKE(&run->arena, double, run->n);
    self->residual_goal = HV_TAKE(&run->arena, double, blocks);
    self->slope = HV_TAKE(&run->arena, double, blocks);
    self->length = HV_TAKE(&run->arena, double, blocks);
    self->race.allowance = (int64_t)fmax(LEAST_ALLOWANCE, (double)run->result->products);
    self->most_products = run->result->products + ALLOWANCES * self->race.allowance;
    if (run->arena.failed)
        return HV_ERROR_MEMORY;
    hv_point_copy(run->n, &run->current, &self->first);
    run->hessian.corrected = run->traits->correct_gradient && !self->goal.singular;
    hv_run_discard_hessian(run);
    return HV_OK;
}

static bool may_step(const polish *self)
{
    const hv_run *run = self->run;
    return run->result->iterations < run->settings.max_iterations &&
           run->result->products < self->most_products;
}

/* Gives the least residual that a part which is not zero needs for its accuracy. */
static double set_residual_goals(polish *self)
{
    const hv_run *run = self->run;
    const int64_t blocks = self->race.cg.blocks.count, parts = count_parts(run, self->goal);
    const double to_pass = passes(run) ? INFINITY : HV_SHARE_OF_GOAL * run->stopping.gradient_goal;
    double least = 0;
    for (int64_t k = 0; k < parts; k++) {
        const double enough = SHARE * self->goal.convexity * allowed_error(run, self->goal, k);
        for (int64_t block = k; block < blocks; block += parts)
            self->residual_goal[block] =
                fmin(enough / sqrt((double)blocks / (double)parts), to_pass / sqrt((double)blocks));
        least = least == 0 || (enough > 0 && enough < least) ? enough : least;
    }
    return least;
}

/* Steps 2 and 3. A gradient that is not corrected needs the guard against null directions. */
static hv_status find_step(polish *self, double forcing)
{
    hv_run *run = self->run;
    const hv_blocks blocks = self->race.cg.blocks;
    const double enough = set_residual_goals(self);
    hv_cg_goal goal = {.enough = self->residual_goal,
                       .forcing = forcing,
                       .tail = run->n - self->goal.measured,
                       .tail_weight = self->goal.coupling};
    hv_copy(run->n, run->current.g, self->gradient);
    if (run->hessian.corrected)
        HV_TRY(hv_problem_correct_gradient(run->problem, run->current.x, enough, self->gradient));
    else
        goal.slope_error = hv_noise_of_slope(&run->noise, run->current.f);

    double *d = run->step.d;
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_hessian(run, &hessian));
    HV_TRY(hv_cg_race_solve(&self->race, hessian, self->gradient, goal, d));
    hv_block_dot(blocks, run->n, self->gradient, d, self->slope);
    run->step =
        (hv_step){.d = d, .kind = HV_KRYLOV_STEP, .slope = hv_dot(run->n, self->gradient, d)};
    return HV_OK;
}

static bool step_shows_in_f(const hv_run *run)
{
    return -run->step.slope > hv_run_noise(run);
}

/* A sum of squares that should be zero is left with the square of its terms' rounding. */
static bool has_fallen_from(const hv_run *run, double f)
{
    const double least = DBL_EPSILON * hv_noise_of_terms(&run->noise);
    return f - run->current.f > fmax(hv_run_noise(run), least);
}

/* f cannot judge most of these steps, so they need only keep it within its largest error. */
static hv_status try_length(hv_run *run, double length, bool *accepted)
{
    hv_run_move(run, length);
    HV_TRY(hv_run_evaluate(run, &run->trial, true, true));
    const hv_change rise = {.f = run->current.f, .observed = run->trial.f - run->current.f};
    return hv_within_noise_bound(&run->noise, rise) ? hv_run_accept(run, accepted) : HV_OK;
}

/* Step 4. */
static hv_status take_step(polish *self, bool search, bool *accepted)
{
    hv_run *run = self->run;
    if (search) {
        HV_TRY(hv_run_minimize_lines(run, self->race.cg.blocks.count, self->slope, self->length));
        hv_block_scale(self->race.cg.blocks, run->n, self->length, run->step.d);
    }
    *accepted = false;
    for (int halvings = 0; !*accepted && halvings <= (search ? MAX_HALVINGS : 0); halvings++)
        HV_TRY(try_length(run, ldexp(1, -halvings), accepted));
    return *accepted ? self->observer.report(self->observer.context, run) : HV_OK;
}

/* A short step that shows in f is not yet negligible: it may cross a jump in the Hessian. */
static hv_status reach_accuracy(polish *self)
{
    hv_run *run = self->run;
    double last_length = INFINITY, least_promise = INFINITY;
    for (int steps = 0, idle = 0; steps < MAX_STEPS && idle < MAX_IDLE_STEPS && may_step(self);
         steps++) {
        HV_TRY(find_step(self, TIGHT));
        const double length = hv_norm(self->goal.measured, run->step.d), f = run->current.f;
        const bool is_short = is_within(run, self->goal, run->step.d, SHARE);
        if (is_short && !self->race.solved)
            continue;
        self->accurate = is_short && !step_shows_in_f(run);
        if (self->accurate)
            break;
        /* A step that ends at a jump gains too little for f to show, but the next promises less. */
        const bool nearer =
            step_shows_in_f(run) && -run->step.slope < least_promise - hv_run_noise(run);
        least_promise = fmin(least_promise, -run->step.slope);
        bool accepted = false;
        HV_TRY(take_step(self, !is_short && step_shows_in_f(run), &accepted));
        const bool fell = has_fallen_from(run, f);
        self->accurate = (is_short && !fell) || gradient_bounds_error(run, self->goal);
        if (self->accurate || (self->race.solved && !accepted))
            break;
        idle = fell || nearer || !self->race.solved || length < last_length / 2 ? 0 : idle + 1;
        last_length = idle == 0 ? length : last_length;
    }
    return HV_OK;
}

/* Rough steps, which cannot move x far, go on while they halve the gradient norm. They also go on
 * while it is above the method's, which may have passed the test only by the luck of rounding.
 * Their lengths vary, so that rounding falls differently each time. */
static hv_status lower_gradient(polish *self)
{
    hv_run *run = self->run;
    const int most_steps = self->had_converged ? MAX_STEPS : FEW_STEPS;
    bool useful = true;
    for (int steps = 0; steps < most_steps && useful && !passes(run) && may_step(self); steps++) {
        const double before = run->current.gradient_norm;
        bool accepted = false;
        HV_TRY(find_step(self, LOOSE));
        if (steps >= FEW_STEPS)
            hv_step_scale(run->n, 1 + steps % 3, &run->step);
        HV_TRY(take_step(self, false, &accepted));
        useful = accepted && run->current.gradient_norm != before &&
                 (run->current.gradient_norm <= before / 2 ||
                  run->current.gradient_norm > self->first.gradient_norm);
    }
    return HV_OK;
}

static hv_status take_steps(polish *self)
{
    if (!self->accurate)
        HV_TRY(reach_accuracy(self));
    self->most_products = self->run->result->products + self->race.allowance;
    return lower_gradient(self);
}

/* Whether to return to the method's point: if polishing has gained nothing, or has gained less than
 * it has cost in the gradient test. */
static bool prefers_first(polish *self)
{
    hv_run *run = self->run;
    if (!self->accurate && !has_fallen_from(run, self->first.f))
        return true;
    if (passes(run) || run->current.gradient_norm <= self->first.gradient_norm)
        return false;
    if (!self->accurate)
        return self->had_converged;
    double *change = self->gradient;
    hv_copy(run->n, run->current.x, change);
    hv_axpy(run->n, -1, self->first.x, change);
    return is_within(run, self->goal, change, self->had_converged ? TOLERATED_EXCESS : 1);
}

static hv_status conclude(polish *self, const hv_result *before)
{
    hv_run *run = self->run;
    if (prefers_first(self))
        hv_point_swap(&run->current, &self->first);
    run->progress = hv_progress_start(&run->current); /* so that it counts as the best point */
    if (passes(run)) {
        run->result->second_order = "convex";
        const bool unsettled = !self->accurate && !self->goal.singular;
        return hv_run_end(run, HV_CONVERGED, hv_converged_message(unsettled, HV_NO_FAULT, false));
    }
    if (!self->accurate)
        return hv_run_end(run, before->outcome, before->message);
    return hv_run_end(run, HV_PRECISION_LIMIT,
                      hv_precision_message(HV_DOUBLE_ROUNDING, self->goal.tolerance));
}

hv_status hv_polish(hv_run *run, hv_observer observer)
{
    const hv_result before = *run->result;
    polish self = {run, run->stopping.added.accuracy, observer,
                   .had_converged = before.outcome == HV_CONVERGED};
    const bool stuck = before.outcome == HV_PRECISION_LIMIT || before.outcome == HV_STALLED;
    if (self.goal.tolerance == 0 || !(self.had_converged || stuck))
        return HV_GIVE_UP;
    if (stuck && hv_progress_best(&run->progress, &run->current) != &run->current)
        hv_point_swap(&run->current, &run->progress.best);
    self.accurate = gradient_bounds_error(run, self.goal);
    if (self.accurate && self.had_converged)
        return HV_GIVE_UP;
    HV_TRY(start(&self));
    const hv_status status = take_steps(&self);
    const bool cut_short = status == HV_CANNOT_EVALUATE ||
                           (status == HV_GIVE_UP && run->result->outcome != HV_STOPPED);
    return status == HV_OK || cut_short ? conclude(&self, &before) : status;
}

hv_status hv_end_if_polish_is_due(hv_run *run)
{
    if (run->stopping.added.accuracy.tolerance == 0 || run->progress.level_steps < MAX_LEVEL_STEPS)
        return HV_OK;
    return hv_run_end(run, HV_PRECISION_LIMIT, hv_precision_message(HV_DOUBLE_ROUNDING, INFINITY));
}
