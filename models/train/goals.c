#include "models/train/goals.h"

#include "lib/base/error.h"
#include "lib/blocks.h"
#include "lib/ranks.h"
#include "solvers/solver.h"

#include <math.h>
#include <stdlib.h>

/* By default, a solve from w = 0 reduces the gradient to this share at least. */
static const double LEAST_REDUCTION = 1e-3;

/* Labels that vary by less than this share of their mean count as constant. */
static const double LEAST_SPREAD = 1e-6;

/* Even a corrected gradient leaves x with a relative error of epsilon^2 times the condition. */
static const double LARGEST_CONDITION = 1e27;

/* The units of the data. */

static double row_weight(const hv_training *self, int64_t i)
{
    return self->terms.row_weight ? self->terms.row_weight[i] : 1;
}

/* The weighted mean of (label - centre)^power, for a power of 1 or 2. */
static hv_status find_moment(const hv_training *self, double centre, int power, double *moment,
                             hv_error *error)
{
    const double total = self->units.weight * self->rows;
    *moment = 0;
    for (int64_t i = 0; i < self->data->rows; i++) {
        const double offset = self->target[i] - centre;
        if (row_weight(self, i) > 0)
            *moment += row_weight(self, i) / total * offset * (power == 2 ? offset : 1);
    }
    return hv_ranks_add(self->ranks, 1, moment, error);
}

static hv_status measure_labels(hv_training *self, hv_error *error)
{
    double centre = 0, variance = 0;
    if (self->shape.bias > 0)
        HV_TRY(find_moment(self, 0, 1, &centre, error));
    HV_TRY(find_moment(self, centre, 2, &variance, error));
    self->units.label = fmax(sqrt(variance), LEAST_SPREAD * fabs(centre));
    return HV_OK;
}

hv_status hv_training_measure(hv_training *self, hv_error *error)
{
    enum { WEIGHTS, SQUARES, COUNT };
    double sum[COUNT] = {[SQUARES] = hv_linear_data_squares(self->problem)};
    for (int64_t i = 0; i < self->data->rows; i++)
        sum[WEIGHTS] += row_weight(self, i);
    HV_TRY(hv_ranks_add(self->ranks, COUNT, sum, error));
    self->units = (hv_training_units){.weight = sum[WEIGHTS] / self->rows,
                                      .label = 1,
                                      .row = sqrt(sum[SQUARES] / (double)self->data->total_rows)};
    return self->shape.loss->regression ? measure_labels(self, error) : HV_OK;
}

/* LIBLINEAR's rule. */

/* How far LIBLINEAR wants an output's gradient to fall: further where one side has few rows. */
static double liblinear_reduction(const hv_training *self, int64_t output)
{
    if (self->shape.loss->regression)
        return self->settings.liblinear_tolerance;
    const double positives = self->class_rows[output];
    return self->settings.liblinear_tolerance * fmax(fmin(positives, self->rows - positives), 1) /
           self->rows;
}

/* The norm that the rule wants of each output's gradient, and the least of them; 0 where none. */
static hv_status find_output_goals(hv_training *self, hv_problem *objective, double *least,
                                   hv_error *error)
{
    const int64_t n = hv_problem_size(self->problem);
    double *zero = HV_NEW(double, 2 * n);
    if (!zero)
        return HV_OUT_OF_MEMORY(error);
    double *gradient = zero + n;
    const bool defined = hv_problem_evaluate(objective, zero, NULL, gradient) == HV_OK;
    *least = 0;
    for (int64_t k = 0; k < self->outputs; k++) {
        const double goal =
            liblinear_reduction(self, k) * hv_block_norm(n, gradient, self->outputs, k);
        self->output_gtol[k] = defined && isfinite(goal) ? goal : 0;
        if (self->output_gtol[k] > 0 && (*least == 0 || goal < *least))
            *least = goal;
    }
    free(zero);
    return HV_OK;
}

static bool is_zero(int64_t n, const double *x)
{
    for (int64_t j = 0; j < n; j++)
        if (x[j] != 0)
            return false;
    return true;
}

static hv_status liblinear_goals(hv_training *self, hv_problem *objective, const double *x,
                                 hv_goals *goals, hv_error *error)
{
    /* With one output and a start at zero, the rule is a relative test. */
    if (self->outputs == 1 && is_zero(hv_problem_size(self->problem), x)) {
        goals->rtol = liblinear_reduction(self, 0);
        return HV_OK;
    }
    goals->block_gtol = objective->traits.blocks > 1 ? self->output_gtol : NULL;
    return find_output_goals(self, objective, &goals->gtol, error);
}

/* The default tolerance. */

/* The gradient is a mean of weight_i loss'(z_i) a_i, and so has the product of the three units.
 * Long rows may still have short columns, so they earn no looser goal. */
static double gradient_unit(hv_training_units units)
{
    const double unit = units.weight * units.label * (units.row > 0 ? fmin(units.row, 1) : 1);
    return unit > 0 ? fmin(unit, 1) : 1;
}

static double sufficient_norm(void *context, const hv_point *point)
{
    hv_training *self = context;
    if (is_zero(hv_problem_size(self->problem), point->x))
        self->default_goal = fmin(self->default_goal, LEAST_REDUCTION * point->gradient_norm);
    return self->default_goal;
}

/* The error of the weights. Minimising over a free intercept b leaves a function of w that is
 * l2-strongly convex. Its gradient is g_w - c g_b / bias, where c is a mean of the rows. */
static hv_accuracy weight_accuracy(const hv_training *self)
{
    const int64_t intercepts = self->settings.intercept ? self->outputs : 0;
    const double row = self->units.row > 0 ? self->units.row : 1;
    const double largest_curvature = self->units.weight * row * row;
    return (hv_accuracy){.tolerance = self->settings.weight_tolerance,
                         .measured = hv_problem_size(self->problem) - intercepts,
                         .convexity = self->terms.l2,
                         .coupling = intercepts > 0 ? row / self->shape.bias : 0,
                         .singular = largest_curvature > LARGEST_CONDITION * self->terms.l2};
}

hv_status hv_training_goals(hv_training *self, const hv_solver *solver, hv_problem *objective,
                            const double *x, hv_goals *goals, hv_error *error)
{
    *goals = (hv_goals){0};
    if (!hv_solver_is_set(solver, "gtol")) {
        self->default_goal = hv_solver_option(solver, "gtol") * gradient_unit(self->units);
        goals->sufficient_norm = sufficient_norm;
        goals->context = self;
    }
    if (self->terms.l2 > 0)
        goals->accuracy = weight_accuracy(self);
    return self->settings.liblinear_tolerance > 0
               ? liblinear_goals(self, objective, x, goals, error)
               : HV_OK;
}
