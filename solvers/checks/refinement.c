#include "solvers/checks/refinement.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/bound.h"
#include "solvers/checks/leftmost.h"

/* Errors of x. The first passes at once. A point that needed refining goes on to the second, so
 * that a solve restarted there passes at once. */
static const double ACCEPTABLE = 1e-5, ACCURATE = 1e-7;
static const double CLOSE = 1e-3; /* within this, the result carries no warning */
static const double NEAR = 0.05;  /* within this, Newton's step needs no method to guide it */

/* The rough step aims at this share of what would pass. Newton's step on x^4 leaves 8/27 of the
 * gradient, so one that leaves less than a quarter has met a Hessian that hardly changes. */
static const double SHARE_OF_ACCEPTABLE = 0.5;
static const double LEAST_FORCING = 1e-8, MOST_FORCING = 0.2, QUADRATIC_GAIN = 0.25;

/* At a singular minimum x gains digits slowly. It is left once it is CLOSE; or once it is NEAR, and
 * f has less than this share of its decrease to go. */
static const double NEGLIGIBLE_SHARE = 1e-12;
static const double SINGULAR_GAIN = 0.1; /* on x^4, a doubled step leaves 1/81 of the decrement */

/* The method gets so much work to meet a lower goal, or this share of all so far. */
static const double LEAST_INTERVAL = 100, INTERVAL_SHARE = 0.25;

/* Bounds on the factor by which the goal is lowered. */
static const double SMALLEST_REDUCTION = 1e-6, LARGEST_REDUCTION = 0.1;

/* A point is given up once f has fallen below it by this share of the scale of f there. */
static const double FAR_BELOW = 1e-3;

static double decrease_so_far(const hv_run *run)
{
    return run->progress.first_f - run->current.f;
}

/* The error as no offset of x can change it: the step beside the way from the start, both in the
 * norm of H. It is 0 once f or x can hardly show the step. */
static double error_by_decrease(const hv_run *run, hv_distance distance)
{
    if (hv_noise_may_explain(&run->noise, run->current.f, distance.decrement) || distance.rounding)
        return 0;
    return decrease_so_far(run) > 0 ? sqrt(distance.decrement / decrease_so_far(run)) : INFINITY;
}

/* Where most of x is zero, the median is only error. It gives way once f cannot show the step. */
static double error_by_size(const hv_run *run, hv_distance distance)
{
    return distance.decrement <= hv_run_noise(run) ? distance.overall_error : distance.error;
}

static double worse_error(const hv_run *run, hv_distance distance)
{
    return fmax(error_by_size(run, distance), error_by_decrease(run, distance));
}

static bool is_finished(const hv_refinement *self)
{
    return self->state == HV_X_SETTLED || self->state == HV_X_ABANDONED;
}

static void record(hv_refinement *self, hv_distance distance)
{
    self->measured = true;
    self->error = distance.overall_error;
}

static void give_up(hv_refinement *self)
{
    self->state = hv_refinement_fell_short(self) ? HV_X_ABANDONED : HV_X_SETTLED;
}

static void end_at_distance(hv_refinement *self, hv_distance distance)
{
    self->state = distance.overall_error <= CLOSE ? HV_X_SETTLED : HV_X_ABANDONED;
}

static hv_status keep_point(hv_refinement *self, hv_run *run)
{
    hv_point *kept = &self->passed;
    if (!kept->x)
        *kept = hv_point_take(&run->arena, run->n, hv_run_has_bounds(run));
    if (run->arena.failed)
        return HV_ERROR_MEMORY;
    hv_point_copy(run->n, &run->current, kept);
    if (!self->allowance.begun)
        self->first_f = run->current.f;
    hv_allowance_update(&self->allowance, run);
    return HV_OK;
}

/* Near a singular minimum Newton's step falls short, so that twice its length lowers f and the
 * gradient. One such step may be chance, as in a curved valley. So little of the decrease must be
 * left, or else the step before must have done the same. */
static void note_short_step(hv_refinement *self, const hv_run *run, hv_distance distance)
{
    /* The error of a Hessian from values can shorten the step as a singular minimum would. */
    const bool credible = !run->problem->estimator || !distance.understated;
    const bool fell_short = credible && run->current.length >= 2 &&
                            run->current.gradient_norm < run->progress.previous_norm / 2;
    const bool repeated = distance.decrement <= SINGULAR_GAIN * self->singular_decrement;
    const bool little_left = distance.decrement <= NEGLIGIBLE_SHARE * decrease_so_far(run);
    const bool close =
        distance.error <= CLOSE && (repeated || error_by_decrease(run, distance) <= ACCEPTABLE);
    if (fell_short && (close || (little_left && distance.error <= NEAR)))
        self->state = HV_X_SETTLED;
    self->singular_decrement = fell_short ? distance.decrement : 0;
    self->next_check = 0;
}

/* A Newton step that is just exact enough to bring the bound down by `excess`. If it is short and
 * does what its model says, the curvature that was found before it holds after it too. */
static hv_status take_rough_step(hv_refinement *self, hv_inspection *inspection, double curvature,
                                 double excess)
{
    hv_run *run = inspection->run;
    const double forcing = fmin(fmax(SHARE_OF_ACCEPTABLE / excess, LEAST_FORCING), MOST_FORCING);
    hv_distance step, bound;
    bool accepted = false;
    HV_TRY(hv_measure_distance(inspection, forcing, &step));
    const bool close = worse_error(run, step) <= CLOSE;
    const double norm = hv_norm(run->n, inspection->gradient);
    HV_TRY((close ? hv_take_whole_step : hv_take_newton_step)(inspection, &accepted));
    if (accepted && !close)
        note_short_step(self, run, step);
    if (!accepted || !close ||
        !hv_passes_gradient_test(&run->stopping, run->problem, &run->current) ||
        hv_inspection_gradient_norm(inspection, run->current.g) > QUADRATIC_GAIN * norm)
        return HV_OK;
    HV_TRY(hv_bound_distance(inspection, curvature, &bound));
    if (worse_error(run, bound) <= ACCEPTABLE) {
        self->state = HV_X_SETTLED;
        hv_carry_finding(inspection);
    }
    return HV_OK;
}

/* Step 1. */
static hv_status refine_by_bound(hv_refinement *self, hv_inspection *inspection)
{
    double curvature = 0;
    HV_TRY(hv_find_least_curvature(inspection, &curvature));
    if (!(curvature > 0))
        return HV_OK;
    hv_distance bound;
    HV_TRY(hv_bound_distance(inspection, curvature, &bound));
    record(self, bound);
    const double error = worse_error(inspection->run, bound);
    self->state = error <= ACCEPTABLE ? HV_X_SETTLED : error <= CLOSE ? HV_X_CLOSE : HV_X_IN_DOUBT;
    return is_finished(self) ? HV_OK
                             : take_rough_step(self, inspection, curvature, error / ACCEPTABLE);
}

/* Whether run->step shows negative curvature that the check for a saddle is sure to follow. */
static bool is_at_saddle(const hv_run *run)
{
    const double norm = hv_norm(run->n, run->step.d);
    return run->settings.second_order != HV_NO_CHECK && !hv_run_has_bounds(run) &&
           run->hessian.counted.noise == 0 &&
           run->step.curvature / norm / norm < -run->stopping.curvature_tolerance;
}

static bool is_futile(const hv_refinement *self, const hv_run *run, hv_distance distance)
{
    const bool in_valley = distance.flat && distance.decrement <= hv_run_noise(run);
    return in_valley || !(run->step.slope < 0) || is_at_saddle(run) ||
           hv_noise_ends_descent(&run->noise, distance.decrement, self->first_f - run->current.f);
}

static void lower_goal(hv_refinement *self, hv_run *run, double error)
{
    const double work = hv_run_work(run);
    const double reduction = fmin(fmax(ACCURATE / error, SMALLEST_REDUCTION), LARGEST_REDUCTION);
    hv_stopping_aim_at(&run->stopping, reduction * run->current.gradient_norm);
    self->next_check = work + fmax(LEAST_INTERVAL, INTERVAL_SHARE * work);
}

/* Steps 2 and 3. */
static hv_status refine_by_newton(hv_refinement *self, hv_inspection *inspection, double tolerance)
{
    hv_run *run = inspection->run;
    hv_distance distance;
    HV_TRY(hv_measure_distance(inspection, HV_USUAL_FORCING, &distance));
    record(self, distance);
    const bool resolved = !distance.understated;
    const double by_decrease = error_by_decrease(run, distance);
    if ((resolved && error_by_size(run, distance) <= tolerance && by_decrease <= ACCEPTABLE) ||
        is_futile(self, run, distance)) {
        end_at_distance(self, distance);
        return HV_OK;
    }
    const bool close = resolved && fmax(distance.overall_error, by_decrease) <= CLOSE;
    self->state = close ? HV_X_CLOSE : HV_X_IN_DOUBT;

    const bool near = distance.overall_error <= NEAR || distance.decrement <= hv_run_noise(run);
    const bool lagging = run->current.gradient_norm > run->stopping.gradient_goal;
    const bool may_step = run->result->iterations < run->settings.max_iterations;
    bool accepted = false;
    if (near || lagging)
        HV_TRY(hv_take_newton_step(inspection, &accepted));
    if (!near)
        lower_goal(self, run, distance.error);
    else if (accepted)
        note_short_step(self, run, distance);
    else if (may_step)
        end_at_distance(self, distance);
    else
        give_up(self);
    return HV_OK;
}

static hv_status refine_by_tests(hv_refinement *self, hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const int64_t iterations = run->result->iterations;
    const bool first = !self->allowance.begun;
    HV_TRY(keep_point(self, run));
    if (first && hv_has_reduced_gradient(run)) {
        const hv_status status = refine_by_bound(self, inspection);
        HV_TRY(status == HV_CANNOT_EVALUATE ? HV_OK : status);
    }
    if (is_finished(self) || run->result->iterations > iterations)
        return HV_OK;
    const bool due = run->current.gradient_norm <= run->stopping.gradient_goal ||
                     hv_run_work(run) >= self->next_check;
    return due ? refine_by_newton(self, inspection, first ? ACCEPTABLE : ACCURATE) : HV_OK;
}

/* Such a caller judges the accuracy itself, and gives its own warnings. */
static hv_status refine_for_caller(hv_refinement *self, hv_run *run)
{
    const hv_goals *goals = &run->stopping.added;
    const double goal = goals->sufficient_norm(goals->context, &run->current);
    self->state = run->current.gradient_norm > goal ? HV_X_CLOSE : HV_X_SETTLED;
    if (is_finished(self))
        return HV_OK;
    hv_stopping_aim_at(&run->stopping, fmax(goal, run->stopping.set_tolerance));
    return keep_point(self, run);
}

hv_status hv_refine(hv_refinement *self, hv_inspection *inspection, bool *finished)
{
    hv_run *run = inspection->run;
    const int64_t iterations = run->result->iterations;
    if (self->state == HV_X_SETTLED ||
        hv_meets_set_goal(&run->stopping, run->problem, &run->current))
        self->state = HV_X_SETTLED;
    else if (hv_allowance_is_spent(&self->allowance, run))
        give_up(self);
    else if (run->stopping.added.sufficient_norm)
        HV_TRY(refine_for_caller(self, run));
    else
        HV_TRY(refine_by_tests(self, inspection));
    /* A new point must be reported, and pass the gradient test, before the solve ends there. */
    *finished = is_finished(self) && run->result->iterations == iterations;
    return HV_OK;
}

void hv_refinement_note_distance(hv_refinement *self, hv_distance distance)
{
    record(self, distance);
    self->state = distance.overall_error <= CLOSE ? HV_X_CLOSE : HV_X_IN_DOUBT;
}

bool hv_refinement_fall_back(hv_refinement *self, hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const hv_point *passed = &self->passed;
    if (!self->allowance.begun)
        return false;
    if (hv_passes_gradient_test(&run->stopping, run->problem, &run->current))
        return true;
    const double scale = fmax(fabs(passed->f), run->progress.first_f - passed->f);
    if (passed->f - run->progress.lowest_f > FAR_BELOW * scale)
        return false;
    if (hv_noise_is_clear(&run->noise, passed->f, passed->f - run->progress.lowest_f)) {
        record(self, HV_UNKNOWN_DISTANCE);
        self->state = HV_X_ABANDONED;
    }
    hv_point_swap(&run->current, &self->passed);
    hv_run_discard_hessian(run);
    hv_inspection_close(inspection);
    return true;
}

bool hv_refinement_fell_short(const hv_refinement *self)
{
    return self->state == HV_X_IN_DOUBT || self->state == HV_X_ABANDONED;
}

double hv_refinement_error(const hv_refinement *self)
{
    return self->measured ? self->error : INFINITY;
}

void hv_refinement_reset(hv_refinement *self, hv_run *run)
{
    *self = (hv_refinement){.passed = self->passed};
    hv_stopping_aim_at(&run->stopping, run->stopping.tolerance);
}
