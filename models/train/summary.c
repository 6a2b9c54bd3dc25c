#include "models/train/summary.h"

#include "lib/base/clock.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/train/group.h"
#include "solvers/messages.h"
#include "solvers/solver.h"

#include <math.h>
#include <stdlib.h>

/* A gradient with more numbers than this is kept only if the caller can make use of it. */
enum { LARGEST_GRADIENT = 1 << 22 };

typedef struct {
    double f, gradient_norm;
} value;

struct hv_summary {
    const hv_training *training;
    hv_solver *solver;
    double *weights, *gradient;
    double started;
    hv_term term;
    int64_t group;

    hv_result sum;     /* the gravest outcome, and each count times its group's width */
    hv_iteration last; /* the latest step of any group */
    int64_t reported;  /* the last iteration that the callback saw */
    bool declined;     /* it asked to stop */
    value of_group[];
};

hv_summary *hv_summary_create(const hv_training *training, hv_solver *solver, double *weights)
{
    const int64_t size = hv_output_weights(training) * training->all_outputs;
    const bool keeps_gradient = hv_ranks_lead(training->ranks) &&
                                (size <= LARGEST_GRADIENT || training->settings.keep_columns ||
                                 training->targets.count > 0);
    hv_summary *self = hv_allocate(1, sizeof *self + (size_t)training->group_count * sizeof(value));
    double *gradient = self && keeps_gradient ? HV_NEW(double, size) : NULL;
    if (!self || (keeps_gradient && !gradient)) {
        free(self);
        return NULL;
    }
    *self =
        (hv_summary){training, solver, weights, gradient, .started = hv_clock(), .reported = -1};
    return self;
}

void hv_summary_free(hv_summary *self)
{
    if (self)
        free(self->gradient);
    free(self);
}

bool hv_summary_is_watched(const hv_summary *self)
{
    return hv_solver_has_callback(self->solver) || hv_solver_option(self->solver, "f_lower") > 0;
}

static value whole_value(const hv_summary *self)
{
    value whole = {0, 0};
    for (int64_t k = 0; k < self->training->group_count; k++)
        whole = (value){whole.f + self->of_group[k].f,
                        hypot(whole.gradient_norm, self->of_group[k].gradient_norm)};
    return whole;
}

/* The mean of a count, from its sum over the groups that are done and its value in this one. */
static int64_t mean(const hv_summary *self, int64_t sum, int64_t current)
{
    const int64_t outputs = self->training->all_outputs;
    return (sum + current * self->training->group.width + outputs - 1) / outputs;
}

/* Callbacks. */

/* `current` has the counts of a solve that is still running, or zeros. */
static hv_status report(hv_summary *self, const hv_iteration *current)
{
    const value whole = whole_value(self);
    hv_iteration shown = self->last;
    shown.iteration = ++self->reported;
    shown.x = self->weights;
    shown.f = whole.f;
    shown.gradient_norm = whole.gradient_norm;
    shown.f_evals = mean(self, self->sum.f_evals, current->f_evals);
    shown.g_evals = mean(self, self->sum.g_evals, current->g_evals);
    shown.products = mean(self, self->sum.products, current->products);
    shown.factorizations = mean(self, self->sum.factorizations, current->factorizations);
    shown.seconds = hv_clock() - self->started;
    self->declined = hv_solver_report(self->solver, &shown) != HV_OK;
    return self->declined ? HV_GIVE_UP : HV_OK;
}

/* The callback is due each time that the outputs have, on average, taken one more step. */
static hv_status observe(void *context, const hv_iteration *now)
{
    hv_summary *self = context;
    const hv_training *training = self->training;
    const int64_t steps = self->sum.iterations + now->iteration * training->group.width;
    if (now->iteration > 0 || self->reported < 0)
        self->last = *now;
    if (steps / training->all_outputs <= self->reported)
        return HV_OK;
    self->of_group[self->group] = (value){now->f, now->gradient_norm};
    hv_group_unpack(training, now->x, self->weights);
    return report(self, now);
}

/* The groups. */

const hv_term *hv_summary_begin_group(hv_summary *self, int64_t group)
{
    const hv_training *training = self->training;
    const double share = (double)training->group.width / (double)training->all_outputs;
    self->group = group;
    self->of_group[group] = (value){0, 0};
    self->term = (hv_term){.gtol_factor = training->targets.count > 0 ? 1 : sqrt(share),
                           .seconds_spent = hv_clock() - self->started,
                           .other_terms = fmax(whole_value(self).f, 0),
                           .callback = observe,
                           .user = self};
    return &self->term;
}

static void note_point(hv_summary *self, int64_t group, value at, const double *g)
{
    self->of_group[group] = at;
    if (self->gradient)
        hv_group_unpack_gradient(self->training, g, self->gradient);
}

void hv_summary_add_evaluation(hv_summary *self, int64_t group, double f, const double *g)
{
    const hv_training *training = self->training;
    const double norm = isfinite(f) ? hv_norm(hv_problem_size(training->problem), g) : NAN;
    note_point(self, group, (value){isfinite(f) ? f : NAN, norm}, g);
    self->sum.f_evals += training->group.width;
    self->sum.g_evals += training->group.width;
}

/* Convergence with a remark is graver than without, and a point that is undefined than a limit. */
static int gravity(const hv_result *result)
{
    if (result->outcome == HV_CONVERGED)
        return result->message != hv_converged_message(false, HV_NO_FAULT, false);
    const bool gravest = result->outcome == HV_EVALUATION_ERROR || result->outcome == HV_STOPPED;
    return 1 + (int)result->outcome + (gravest ? HV_STOPPED : 0);
}

void hv_summary_add_result(hv_summary *self, const hv_result *result)
{
    const int64_t width = self->training->group.width;
    hv_result *sum = &self->sum;
    note_point(self, self->group, (value){result->f, result->gradient_norm}, result->gradient);
    if (!sum->method || gravity(result) > gravity(sum)) {
        sum->outcome = result->outcome;
        sum->message = result->message;
        sum->method = result->method;
        sum->second_order = result->second_order;
    }
    sum->iterations += width * result->iterations;
    sum->krylov_steps += width * result->krylov_steps;
    sum->factor_steps += width * result->factor_steps;
    sum->curvature_steps += width * result->curvature_steps;
    sum->gradient_steps += width * result->gradient_steps;
    sum->secant_steps += width * result->secant_steps;
    sum->rejected_steps += width * result->rejected_steps;
    sum->f_evals += width * result->f_evals;
    sum->g_evals += width * result->g_evals;
    sum->products += width * result->products;
    sum->factorizations += width * result->factorizations;
}

/* The result. */

/* Shares out the steps among their kinds, in proportion and with nothing left over. */
static void apportion_steps(const hv_result *sum, hv_result *whole)
{
    int64_t *const kinds[] = {&whole->secant_steps, &whole->gradient_steps, &whole->curvature_steps,
                              &whole->factor_steps, &whole->krylov_steps};
    whole->gradient_steps -= whole->secant_steps;
    int64_t counted = 0, given = 0;
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds && sum->iterations > 0; k++) {
        counted += *kinds[k];
        *kinds[k] =
            llround((double)counted / (double)sum->iterations * (double)whole->iterations) - given;
        given += *kinds[k];
    }
    whole->gradient_steps += whole->secant_steps;
}

static void set_outcome(hv_result *result, hv_outcome outcome, const char *second_order)
{
    result->outcome = outcome;
    result->message = hv_usual_message(outcome);
    result->second_order = second_order;
}

void hv_summary_conclude(hv_summary *self, bool stopped)
{
    const hv_result *sum = &self->sum;
    const int64_t iterations = self->declined ? self->reported : mean(self, sum->iterations, 0);
    if (self->reported >= 0 && self->reported < iterations)
        stopped |= report(self, &(hv_iteration){0}) != HV_OK;
    const value at = whole_value(self);
    hv_result whole = *sum;
    whole.f = at.f;
    whole.gradient_norm = at.gradient_norm;
    whole.lowest_eigenvalue = NAN;
    whole.iterations = iterations;
    apportion_steps(sum, &whole);
    whole.rejected_steps = mean(self, sum->rejected_steps, 0);
    whole.f_evals = mean(self, sum->f_evals, 0);
    whole.g_evals = mean(self, sum->g_evals, 0);
    whole.products = mean(self, sum->products, 0);
    whole.factorizations = mean(self, sum->factorizations, 0);
    whole.seconds = hv_clock() - self->started;

    /* Rounding may keep a group from its share of the tolerance, and yet not the whole. */
    if (stopped)
        set_outcome(&whole, HV_STOPPED, "none");
    else if (whole.outcome == HV_PRECISION_LIMIT && self->training->targets.count == 0 &&
             whole.gradient_norm <= hv_solver_option(self->solver, "gtol"))
        set_outcome(&whole, HV_CONVERGED, "convex");
    whole.test = whole.outcome == HV_CONVERGED ? "gtol" : "none";
    hv_solver_set_result(self->solver, &whole, self->gradient);
    self->gradient = NULL;
}
