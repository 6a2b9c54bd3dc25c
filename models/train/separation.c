/* The logistic and softmax losses fall towards 0 as a margin grows, and never reach it. With no
 * penalty they have a minimum only if they have no direction of recession (see recession.h), and
 * yet the gradient test always passes in the end. The candidates, cheapest first:
 *
 *  1. One weight alone: a feature that no row of some class has, for example.
 *  2. The weights reached, which serve if the separation is complete.
 *  3. The change that some more Newton steps make. At a minimum there is next to none. Otherwise
 *     each step adds about 1 to the margins of the separated rows, and leaves the others.
 *  4. The weights after those steps, if some margin is too large for the steps to see.
 *
 * The last two are first projected. Only a direction that passes the test on all rows counts. */
#include "models/train/separation.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/train/recession.h"
#include "solvers/solver.h"

/* The further steps end at this share of the gradient. They are taken a few at a time, for as long
 * as the gradient falls briskly: at the level of rounding it does not. */
static const double FURTHER_REDUCTION = 1e-4;
static const double BRISK_REDUCTION = 0.2;
enum { STEPS_PER_ROUND = 3 };

/* The least margins for which candidates 3 and 4 are worth a projection. */
static const double LEAST_GAIN = 0.5;
static const double SATURATED = 15;

/* A projection may take as many products as the solves did, and this many more. */
enum { LEAST_PRODUCTS = 300 };

typedef struct {
    hv_training *training;
    hv_solver *given, *further;
    hv_cone cone;
    double *x;
    double *weights, *change; /* laid out as in a model */
    int64_t products;
    bool found;
    hv_arena arena;
} search;

static hv_status allocate(search *self, hv_error *error)
{
    const hv_training *training = self->training;
    self->cone = hv_cone_take(&self->arena, training);
    self->x = HV_TAKE(&self->arena, double, hv_problem_size(training->problem));
    self->weights =
        HV_TAKE(&self->arena, double, hv_output_weights(training) * training->group.width);
    self->change =
        HV_TAKE(&self->arena, double, hv_output_weights(training) * training->group.width);
    if (self->arena.failed)
        return HV_OUT_OF_MEMORY(error);
    self->further = hv_solver_create(NULL, error);
    if (!self->further)
        return error->status;
    hv_solver_set_poll(self->further, hv_solver_poll, self->given);
    HV_TRY(hv_solver_set_number(self->further, "max_iterations", STEPS_PER_ROUND, error));
    HV_TRY(hv_solver_set_number(self->further, "max_seconds",
                                hv_solver_option(self->given, "max_seconds"), error));
    return hv_solver_set_number(self->further, "threads", hv_solver_option(self->given, "threads"),
                                error);
}

static hv_status try_as_they_are(search *self, hv_error *error)
{
    hv_cone *cone = &self->cone;
    for (cone->output = 0; cone->output < self->training->group.width && !self->found;
         cone->output += cone->width) {
        double largest = 0;
        HV_TRY(hv_cone_has_axis(cone, &self->found, error));
        if (!self->found)
            HV_TRY(hv_cone_contains(cone, self->weights, &self->found, &largest, error));
    }
    return HV_OK;
}

static hv_status run_rounds(search *self, hv_error *error)
{
    const hv_validation *last = &self->training->last_solve;
    const double goal = FURTHER_REDUCTION * last->gradient_norm;
    HV_TRY(hv_solver_set_number(self->further, "gtol", goal, error));
    self->products = LEAST_PRODUCTS + last->products;
    for (;;) {
        const double before = last->gradient_norm;
        HV_TRY(hv_training_solve(self->training, self->further, NULL, self->x, error));
        self->products += last->products;
        if (last->outcome != HV_ITERATION_LIMIT ||
            !(last->gradient_norm < BRISK_REDUCTION * before))
            return HV_OK;
    }
}

/* The caller's result and counts stay those of its own solve. */
static hv_status step_further(search *self, const double *x, hv_error *error)
{
    hv_training *training = self->training;
    const hv_validation last = training->last_solve;
    const double tolerance = training->settings.liblinear_tolerance;
    training->settings.liblinear_tolerance = 0;
    const hv_status status = run_rounds(self, error);
    const bool stopped = training->last_solve.outcome == HV_STOPPED;
    training->settings.liblinear_tolerance = tolerance;
    training->last_solve = last;
    if (stopped)
        training->last_solve.outcome = HV_STOPPED;
    HV_TRY(status);
    hv_linear_unpack(training->problem, (hv_outputs){0}, self->x, self->weights);
    hv_add(hv_problem_size(training->problem), self->x, -1, x, self->x);
    hv_linear_unpack(training->problem, (hv_outputs){0}, self->x, self->change);
    return HV_OK;
}

static hv_status try_projected(search *self, const double *candidate, double least_margin,
                               hv_error *error)
{
    hv_cone *cone = &self->cone;
    for (cone->output = 0; cone->output < self->training->group.width && !self->found;
         cone->output += cone->width) {
        double largest = 0;
        HV_TRY(hv_cone_contains(cone, candidate, &self->found, &largest, error));
        if (!self->found && largest >= least_margin)
            HV_TRY(hv_cone_approach(cone, candidate, self->products, &self->found, error));
    }
    return HV_OK;
}

static hv_status try_candidates(search *self, const double *x, hv_error *error)
{
    hv_training *training = self->training;
    HV_TRY(hv_ranks_agree(training->ranks, allocate(self, error), error));
    hv_copy(hv_problem_size(training->problem), x, self->x);
    hv_linear_unpack(training->problem, (hv_outputs){0}, x, self->weights);
    HV_TRY(try_as_they_are(self, error));
    /* A solve that met one of the caller's limits is not carried on. */
    const hv_outcome outcome = training->last_solve.outcome;
    if (self->found ||
        (outcome != HV_CONVERGED && outcome != HV_PRECISION_LIMIT && outcome != HV_STALLED))
        return HV_OK;
    HV_TRY(step_further(self, x, error));
    if (training->last_solve.outcome == HV_STOPPED)
        return HV_OK;
    HV_TRY(try_projected(self, self->change, LEAST_GAIN, error));
    return try_projected(self, self->weights, SATURATED, error);
}

hv_status hv_find_separation(hv_training *training, hv_solver *solver, const double *x, bool *found,
                             hv_error *error)
{
    search self = {.training = training, .given = solver};
    const bool possible = training->terms.l2 == 0 && hv_has_probabilities(training->shape.loss) &&
                          training->last_solve.outcome != HV_STOPPED;
    const hv_status status = possible ? try_candidates(&self, x, error) : HV_OK;
    hv_solver_free(self.further);
    hv_arena_release(&self.arena);
    *found = self.found;
    return status;
}
