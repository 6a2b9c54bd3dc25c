#include "models/train/goals.h"

#include "lib/base/error.h"
#include "lib/blocks.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "solvers/solver.h"

#include <math.h>
#include <stdlib.h>

/* By default, a solve from w = 0 reduces the gradient to this share at least. */
static const double LEAST_REDUCTION = 1e-3;

/* Labels that vary by less than this share of their mean count as constant. */
static const double LEAST_SPREAD = 1e-6;

static const double INTERCEPT_ROUNDING = 1e-14;

/* Even a corrected gradient leaves x with a relative error of epsilon^2 times the condition. */
static const double LARGEST_CONDITION = 1e27;

/* The units of the data. */

static double row_weight(const hv_training *self, int64_t i)
{
    return self->terms.row_weight ? self->terms.row_weight[i] : 1;
}

/* The weighted mean of (label - centre)^power, for a power of 1 or 2. With many targets, which are
 * of like size and centred already if they can be, it is over them all. */
static hv_status find_moment(const hv_training *self, double centre, int power, double *moment,
                             hv_error *error)
{
    const int64_t width = self->group.width;
    const double total = self->units.weight * self->rows * (double)width;
    *moment = 0;
    for (int64_t i = 0; i < self->data->rows; i++) {
        const double share = row_weight(self, i) / total;
        double sum = 0;
        for (int64_t k = 0; share > 0 && k < width; k++) {
            const double offset = self->target[i * width + k] - centre;
            sum += share * offset * (power == 2 ? offset : 1);
        }
        *moment += sum;
    }
    return hv_ranks_add(self->ranks, 1, moment, error);
}

static hv_status measure_labels(hv_training *self, hv_error *error)
{
    double centre = 0, variance = 0;
    if (self->shape.bias > 0 && self->targets.count == 0)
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
    const double positives = self->class_rows[self->group.output[output]];
    return self->settings.liblinear_tolerance * fmax(fmin(positives, self->rows - positives), 1) /
           self->rows;
}

/* A centred target that the data does not explain has a first gradient of next to nothing. No goal
 * is then below the rounding of the intercept's entry. */
static double least_goal(const hv_training *self)
{
    const bool centred = self->targets.count > 0 && self->settings.intercept;
    const double unit = self->units.weight * self->units.label * self->shape.bias;
    return centred && isfinite(unit) ? INTERCEPT_ROUNDING * unit : 0;
}

/* Sets the norm that the rule wants of each output's gradient, from the gradient at w = 0. Gives
 * the least of them. Where there is none it is 0. */
static double set_output_goals(void *context, const hv_point *zero)
{
    hv_training *self = context;
    double least = 0;
    for (int64_t k = 0; k < self->group.width; k++) {
        const double first =
            hv_block_norm(hv_problem_size(self->problem), zero->g, self->group.width, k);
        const double goal = fmax(liblinear_reduction(self, k) * first, least_goal(self));
        self->output_gtol[k] = isfinite(first) && isfinite(goal) ? goal : 0;
        if (self->output_gtol[k] > 0 && (least == 0 || goal < least))
            least = goal;
    }
    return least;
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
    const int64_t n = hv_problem_size(self->problem);
    goals->block_gtol = objective->traits.blocks > 1 ? self->output_gtol : NULL;
    if (is_zero(n, x)) {
        goals->from_start = set_output_goals;
        return HV_OK;
    }
    double *zero = HV_NEW(double, 2 * n);
    if (!zero)
        return HV_OUT_OF_MEMORY(error);
    if (hv_problem_evaluate(objective, zero, NULL, zero + n) != HV_OK)
        hv_zero(n, zero + n);
    goals->gtol = set_output_goals(self, &(hv_point){.x = zero, .g = zero + n});
    free(zero);
    return HV_OK;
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
    const int64_t intercepts = self->settings.intercept ? self->group.width : 0;
    const double row = self->units.row > 0 ? self->units.row : 1;
    const double largest_curvature = self->units.weight * row * row;
    return (hv_accuracy){.tolerance = self->settings.weight_tolerance,
                         .measured = hv_problem_size(self->problem) - intercepts,
                         .convexity = self->terms.l2,
                         .coupling = intercepts > 0 ? row / self->shape.bias : 0,
                         .singular = largest_curvature > LARGEST_CONDITION * self->terms.l2,
                         .each_block = self->targets.count > 0};
}

hv_status hv_training_goals(hv_training *self, const hv_solver *solver, hv_problem *objective,
                            const double *x, hv_goals *goals, hv_error *error)
{
    if (!hv_solver_is_set(solver, "gtol")) {
        const double factor = goals->term ? goals->term->gtol_factor : 1;
        self->default_goal = factor * hv_solver_option(solver, "gtol") * gradient_unit(self->units);
        goals->sufficient_norm = sufficient_norm;
    }
    goals->context = self;
    goals->gtol = least_goal(self);
    if (self->terms.l2 > 0)
        goals->accuracy = weight_accuracy(self);
    return self->settings.liblinear_tolerance > 0
               ? liblinear_goals(self, objective, x, goals, error)
               : HV_OK;
}
