#include "models/train/group.h"

#include "lib/base/error.h"
#include "lib/problem/problem.h"
#include "lib/ranks.h"
#include "models/data/data.h"
#include "models/train/spread.h"
#include "models/train/targets.h"

#include <math.h>

static bool is_against_rest(const hv_training *self)
{
    return self->all_outputs > 1 && self->classes.count > 0 && !self->shape.loss->couples_outputs;
}

/* The objective. */

static hv_status allocate(hv_training *self, hv_error *error)
{
    const int64_t rows = self->data->rows, width = self->group.width;
    hv_arena *arena = &self->group_arena;
    hv_problem_free(self->problem);
    self->problem = NULL;
    hv_arena_release(arena);
    self->target = HV_TAKE(arena, double, rows *(self->targets.count > 0 ? width : 1));
    self->row_weight = HV_TAKE(arena, double, rows);
    self->centre = HV_TAKE(arena, double, width);
    self->scale = HV_TAKE(arena, double, width);
    self->output_gtol = HV_TAKE(arena, double, width);
    return arena->failed ? HV_OUT_OF_MEMORY(error) : HV_OK;
}

static void set_labels(hv_training *self)
{
    const int64_t first = self->group.output[0], width = self->group.width;
    for (int64_t i = 0; i < self->data->rows; i++) {
        if (self->classes.count == 0) {
            self->target[i] = self->data->label[i];
            continue;
        }
        const int64_t own = self->class_of_row[i] - first;
        const bool inside = own >= 0 && own < width;
        self->target[i] = !inside ? -1 : width == 1 ? 1 : (double)own;
    }
}

/* Against the rest, a class's weight acts only under its own output. */
static void set_terms(hv_training *self)
{
    const hv_trainer_settings *settings = &self->settings;
    const int64_t first = self->group.output[0];
    const bool by_output = is_against_rest(self) && self->group.width > 1;
    const bool by_row = self->weighs_classes && !by_output;
    const double c = isnan(settings->c) ? 1 : settings->c;
    const double l2 = isnan(settings->l2) ? 1 / (c * self->rows) : settings->l2;
    self->terms = (hv_linear_terms){
        .l2 = self->targets.l2 ? self->targets.l2[first] : l2,
        .scale = 1 / self->rows,
        .row_weight = self->fold || by_row ? self->row_weight : self->data->weight,
        .positive_weight = self->weighs_classes && by_output ? self->class_weight + first : NULL,
    };
    for (int64_t i = 0; (self->fold || by_row) && i < self->data->rows; i++) {
        const bool weighted = by_row && (!is_against_rest(self) || self->class_of_row[i] == first);
        self->row_weight[i] = hv_given_row_weight(self, i) *
                              (weighted ? self->class_weight[self->class_of_row[i]] : 1);
    }
}

static hv_status create_problem(hv_training *self, const hv_whole *whole, hv_error *error)
{
    const hv_linear_spec spec = {
        .data = hv_rows_of(self->data),
        .loss = self->shape.loss->kind,
        .insensitivity = self->settings.insensitivity,
        .outputs = self->group.width,
        .target = self->target,
        .many_targets = self->targets.count > 0 && self->group.width > 1,
        .constant = fmax(self->shape.bias, 0),
        .penalize_constant = !self->settings.intercept,
        .keep_columns = self->settings.keep_columns,
        .whole = whole,
    };
    self->problem = hv_linear_create(&spec, &self->terms, error);
    if (!self->problem)
        return error->status;
    self->start = HV_TAKE(&self->group_arena, double, hv_problem_size(self->problem));
    self->problem->start = self->start;
    self->problem->traits.self_contained = true;
    self->unscaled =
        HV_TAKE(&self->group_arena, double, self->targets.count > 0 ? self->problem->n : 0);
    return self->group_arena.failed ? HV_OUT_OF_MEMORY(error) : HV_OK;
}

static hv_status create_part(hv_training *self, hv_error *error)
{
    hv_arena arena = {0};
    hv_whole whole;
    hv_status status = hv_describe_whole(self->set, &arena, &whole, error);
    if (status == HV_OK)
        status = hv_ranks_agree(self->ranks, create_problem(self, &whole, error), error);
    hv_arena_release(&arena);
    return status;
}

hv_status hv_training_select(hv_training *self, hv_group group, bool scaled, hv_error *error)
{
    const bool laid_out = self->group.width == group.width;
    self->group = group;
    if (!laid_out)
        HV_TRY(hv_ranks_agree(self->ranks, allocate(self, error), error));
    for (int64_t k = 0; k < self->group.width; k++)
        self->scale[k] = 1;
    set_terms(self);
    if (self->targets.count > 0)
        HV_TRY(hv_set_targets(self, scaled, error));
    else
        set_labels(self);
    if (!laid_out)
        return self->ranks ? create_part(self, error) : create_problem(self, NULL, error);
    hv_linear_set_terms(self->problem, &self->terms);
    return HV_OK;
}

/* The weights. */

static hv_outputs outputs_of(const hv_training *self)
{
    return (hv_outputs){self->all_outputs, self->group.output};
}

/* Moves the intercepts, which are the last variables, by `sign` times the targets' means. */
static void shift_intercepts(const hv_training *self, double sign, double *x)
{
    double *intercept = x + self->problem->n - self->group.width;
    for (int64_t k = 0; self->settings.intercept && k < self->group.width; k++)
        intercept[k] += sign * self->centre[k] / self->shape.bias;
}

void hv_group_pack(const hv_training *self, const double *weights, double *x)
{
    hv_linear_pack(self->problem, outputs_of(self), weights, x);
    if (self->targets.count == 0)
        return;
    shift_intercepts(self, -1, x);
    for (int64_t j = 0; j < self->problem->n; j += self->group.width)
        for (int64_t k = 0; k < self->group.width; k++)
            x[j + k] *= self->scale[k];
}

void hv_group_unpack(const hv_training *self, const double *x, double *weights)
{
    if (self->targets.count > 0) {
        for (int64_t j = 0; j < self->problem->n; j += self->group.width)
            for (int64_t k = 0; k < self->group.width; k++)
                self->unscaled[j + k] = x[j + k] / self->scale[k];
        shift_intercepts(self, 1, self->unscaled);
        x = self->unscaled;
    }
    hv_linear_unpack(self->problem, outputs_of(self), x, weights);
}

void hv_group_unpack_gradient(const hv_training *self, const double *g, double *gradient)
{
    hv_linear_unpack(self->problem, outputs_of(self), g, gradient);
}
