#include "solvers/checks/refinement.h"

#include "lib/base/error.h"
#include "lib/vector.h"

/* Errors of x. The first passes at once. A point that needed refining goes on to the second, so
 * that a solve restarted there passes at once. */
static const double ACCEPTABLE = 1e-5;
static const double ACCURATE = 1e-7;
static const double NEAR = 0.05; /* within this, Newton's step needs no method to guide it */
static const double UNSETTLED = 1e-3;

/* At a singular minimum x gains digits slowly. It is left at these errors: the second once f has
 * less than this share of its decrease to go. */
static const double SINGULAR_ACCEPTABLE = 1e-3, SINGULAR_LOOSE = 0.05;
static const double NEGLIGIBLE_SHARE = 1e-12;

/* The gradient has fallen by this in a solve that has done most of its work. */
static const double SOLVED_REDUCTION = 1e-5;

/* The extra work: as much again as such a solve has done, and at least the first of these. Any
 * other may only have begun, and gets the second; so does a small one, whose steps are cheap. */
static const double LEAST_EXTRA_WORK = 3000;
static const double WORK_FOR_A_SOLVE = 30000;
enum { LEAST_EXTRA_STEPS = 30 }; /* however much work they take */

/* The method gets so much work to meet a lower goal, or this share of all so far. */
static const double LEAST_INTERVAL = 100;
static const double INTERVAL_SHARE = 0.25;

/* Bounds on the factor by which the goal is lowered. */
static const double SMALLEST_REDUCTION = 1e-6, LARGEST_REDUCTION = 0.1;

/* A point is given up once f has fallen below it by this share of the scale of f there. */
static const double FAR_BELOW = 1e-3;

/* Such a problem's Newton step is always computed, since the check for a saddle shares its matrix.
 */
static bool is_small(const hv_run *run)
{
    return run->n <= HV_SMALL_MATRIX;
}

static hv_status keep_point(hv_refinement *self, hv_run *run)
{
    hv_point *kept = &self->passed;
    if (!kept->x)
        *kept = hv_point_take(&run->arena, run->n);
    if (run->arena.failed)
        return HV_ERROR_MEMORY;
    hv_copy(run->n, run->current.x, kept->x);
    hv_copy(run->n, run->current.g, kept->g);
    kept->f = run->current.f;
    kept->gradient_norm = run->current.gradient_norm;
    return HV_OK;
}

static bool has_reduced_gradient(const hv_run *run)
{
    return run->current.gradient_norm <= SOLVED_REDUCTION * run->progress.first_norm;
}

/* A solve that starts at an answer has no reduction to show. But changing each x_i by a share of
 * itself then changes f by a far smaller share. */
static bool is_nearly_solved(const hv_run *run)
{
    double change = 0;
    for (int64_t i = 0; i < run->n; i++)
        change += fabs(run->current.g[i] * run->current.x[i]);
    return has_reduced_gradient(run) ||
           (change > 0 && change <= SOLVED_REDUCTION * fabs(run->current.f));
}

static void limit_work(hv_refinement *self, hv_run *run)
{
    const double work = hv_run_work(run);
    if (!self->begun) {
        self->begun = true;
        self->first_iteration = run->result->iterations;
        self->first_f = run->current.f;
        self->work_limit = work + WORK_FOR_A_SOLVE;
    }
    if (!self->nearly_solved && !is_small(run) && is_nearly_solved(run)) {
        self->nearly_solved = true;
        self->work_limit = work + fmax(work, LEAST_EXTRA_WORK);
    }
}

static bool is_spent(const hv_refinement *self, const hv_run *run)
{
    return self->begun && hv_run_work(run) >= self->work_limit &&
           run->result->iterations >= self->first_iteration + LEAST_EXTRA_STEPS;
}

static bool has_little_left(const hv_run *run, double error, double decrement)
{
    return error <= SINGULAR_LOOSE &&
           decrement <= NEGLIGIBLE_SHARE * (run->progress.first_f - run->current.f);
}

/* Towards a singular minimum the curvature falls with the gradient, which falls only linearly. On
 * x^4 the factors are 4/9 and 8/27 for Newton's step, and 1/9 and 1/27 for twice that. */
static bool steps_look_singular(const hv_run *run)
{
    const double *curvature = run->progress.curvature;
    return curvature[0] <= curvature[1] / 2 && isfinite(curvature[1]) &&
           run->current.gradient_norm >= run->progress.previous_norm / 1000;
}

/* Step 1. The steps can have missed a variable whose units are far from the others', but that shows
 * in the first gradient or else in the Hessian's rows. */
static hv_status passes_by_its_steps(hv_inspection *inspection, bool *passes)
{
    hv_run *run = inspection->run;
    const double error = hv_error_by_steps(run), norm = run->current.gradient_norm;
    const double decrement = norm / hv_progress_curvature(&run->progress) * norm / 2;
    *passes = !run->units && has_reduced_gradient(run) &&
              (error <= ACCEPTABLE ||
               (steps_look_singular(run) && has_little_left(run, error, decrement)));
    if (!*passes || !run->uneven_start)
        return HV_OK;
    bool uneven = false;
    HV_TRY(hv_inspect(inspection));
    HV_TRY(hv_inspection_measure_units(inspection, &uneven));
    *passes = !uneven && !hv_inspection_has_matrix(inspection);
    return HV_OK;
}

static void lower_goal(hv_refinement *self, hv_run *run, double goal)
{
    const double work = hv_run_work(run);
    hv_stopping_aim_at(&run->stopping, goal);
    self->next_check = work + fmax(LEAST_INTERVAL, INTERVAL_SHARE * work);
}

/* Whether the Newton step shows negative curvature that the check for a saddle is sure to follow.
 */
static bool is_at_saddle(const hv_run *run)
{
    const double norm = hv_norm(run->n, run->step.d);
    return run->settings.second_order != HV_NO_CHECK && run->hessian.counted.noise == 0 &&
           run->step.curvature / norm / norm < -run->stopping.curvature_tolerance;
}

/* Steps 2 and 3. */
static hv_status refine_by_newton(hv_refinement *self, hv_inspection *inspection, bool first,
                                  bool *finished)
{
    hv_run *run = inspection->run;
    const bool lagging = run->current.gradient_norm > run->stopping.gradient_goal;
    /* A limit may end the solve before there is any estimate. */
    if (first)
        self->error = INFINITY;
    hv_distance distance;
    HV_TRY(hv_measure_distance(inspection, &distance));
    self->error = distance.error;
    self->understated = distance.understated;
    const bool accurate =
        !distance.understated && distance.error <= (first ? ACCEPTABLE : ACCURATE);
    const bool in_valley = distance.flat && distance.decrement <= hv_run_noise(run);
    *finished =
        accurate || in_valley || !(run->step.slope < 0) || is_at_saddle(run) ||
        hv_noise_ends_descent(&run->noise, distance.decrement, self->first_f - run->current.f);
    if (*finished)
        return HV_OK;
    const bool near = distance.error <= NEAR || distance.decrement <= hv_run_noise(run);
    bool accepted = false;
    if (near || lagging)
        HV_TRY(hv_take_newton_step(inspection, &accepted));
    *finished = near && !accepted;
    if (near && accepted) {
        /* Near a singular minimum Newton's step falls short, so that twice its length lowers f and
         * the gradient. */
        self->singular = run->current.length >= 2 &&
                         run->current.gradient_norm < run->progress.previous_norm / 2 &&
                         (distance.error <= SINGULAR_ACCEPTABLE ||
                          has_little_left(run, distance.error, distance.decrement));
        self->next_check = 0;
        return HV_OK;
    }
    const double reduction =
        fmin(fmax(ACCURATE / distance.error, SMALLEST_REDUCTION), LARGEST_REDUCTION);
    lower_goal(self, run, reduction * run->current.gradient_norm);
    return HV_OK;
}

static hv_status refine_for_caller(hv_refinement *self, hv_run *run, bool *finished)
{
    const hv_goals *goals = &run->stopping.added;
    const double goal = goals->sufficient_norm(goals->context, &run->current);
    *finished = !(run->current.gradient_norm > goal);
    self->error = 0;
    if (*finished)
        return HV_OK;
    hv_stopping_aim_at(&run->stopping, fmax(goal, run->stopping.set_tolerance));
    limit_work(self, run);
    return keep_point(self, run);
}

hv_status hv_refine(hv_refinement *self, hv_inspection *inspection, bool *finished)
{
    hv_run *run = inspection->run;
    const bool first = !self->begun;
    *finished = is_spent(self, run);
    if (*finished) {
        self->error = self->understated ? INFINITY : self->error;
        return HV_OK;
    }
    *finished = self->singular || hv_meets_set_goal(&run->stopping, run->problem, &run->current);
    if (*finished) {
        self->error = 0;
        return HV_OK;
    }
    if (run->stopping.added.sufficient_norm)
        return refine_for_caller(self, run, finished);
    limit_work(self, run);
    if (first && !is_small(run)) {
        const hv_status status = passes_by_its_steps(inspection, finished);
        if (status != HV_CANNOT_EVALUATE && (*finished || status != HV_OK))
            return status;
    }
    HV_TRY(keep_point(self, run));
    const bool due = run->current.gradient_norm <= run->stopping.gradient_goal ||
                     hv_run_work(run) >= self->next_check;
    return due ? refine_by_newton(self, inspection, first, finished) : HV_OK;
}

bool hv_refinement_fall_back(hv_refinement *self, hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const hv_point *passed = &self->passed;
    if (!self->begun)
        return false;
    if (hv_passes_gradient_test(&run->stopping, run->problem, &run->current))
        return true;
    const double scale = fmax(fabs(passed->f), run->progress.first_f - passed->f);
    if (passed->f - run->progress.lowest_f > FAR_BELOW * scale)
        return false;
    if (hv_noise_is_clear(&run->noise, passed->f, passed->f - run->progress.lowest_f))
        self->error = INFINITY;
    hv_point_swap(&run->current, &self->passed);
    hv_run_discard_hessian(run);
    hv_inspection_close(inspection);
    return true;
}

bool hv_refinement_fell_short(const hv_refinement *self)
{
    return self->error > UNSETTLED;
}

void hv_refinement_reset(hv_refinement *self, hv_run *run)
{
    *self = (hv_refinement){.passed = self->passed};
    hv_stopping_aim_at(&run->stopping, run->stopping.tolerance);
}
