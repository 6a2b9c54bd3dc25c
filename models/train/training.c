/* From a trainer and a data set to the objective of operators/linear. */
#include "models/train/training.h"

#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/problem/problem.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/data/data.h"
#include "models/train/spread.h"

#include <math.h>
#include <stdlib.h>

static hv_status find_classes(hv_training *self, const hv_trainer *trainer, const hv_data *data,
                              hv_error *error)
{
    const hv_classes *fixed = &trainer->classes;
    HV_TRY(fixed->count > 0 ? hv_classes_from_list(&self->classes, fixed->count, fixed->label,
                                                   &self->arena, error)
                            : hv_classes_from_data(&self->classes, data, &self->arena, error));
    if (self->classes.count >= 2)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_INPUT,
                   "%s: there is only one class, with the label %.15g; give rows of at least two "
                   "classes",
                   data->name, self->classes.label[0]);
}

static hv_status check_request(const hv_trainer *trainer, const hv_data *data, hv_error *error)
{
    const hv_trainer_settings *settings = &trainer->settings;
    if (data->info.rows > 0 ? !data->info.label : data->info.total_rows == 0)
        return HV_FAIL(error, HV_ERROR_INPUT, "%s: there are no labelled rows; give some",
                       data->name);
    if (settings->intercept && settings->bias == 0)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "a bias of 0 leaves no intercept; make it positive, or leave it out");
    return HV_OK;
}

static hv_status find_shape(hv_training *self, const hv_trainer *trainer, const hv_data *data,
                            hv_error *error)
{
    if (!trainer->loss->regression)
        HV_TRY(find_classes(self, trainer, data, error));
    const hv_trainer_settings *settings = &self->settings;
    self->shape = (hv_shape){
        .loss = trainer->loss,
        .classes = self->classes.count,
        .label = self->classes.label,
        .columns = data->info.columns,
        .index_base = data->info.index_base != 0,
        .bias = settings->intercept && settings->bias < 0 ? 1 : settings->bias,
    };
    self->outputs = hv_shape_outputs(&self->shape);
    return hv_shape_check(&self->shape, error);
}

static hv_status find_targets(hv_training *self, const hv_data *data, hv_error *error)
{
    self->target = HV_TAKE(&self->arena, double, data->info.rows);
    if (!self->target)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; i < data->info.rows; i++) {
        const double label = data->info.label[i];
        const int64_t own = hv_class_of(&self->classes, label);
        if (self->shape.loss->regression)
            self->target[i] = label;
        else if (own >= 0)
            self->target[i] = (double)(self->outputs > 1 ? own : 1 - 2 * own);
        else
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "%s: the label %.15g is none of the classes that were set; add it",
                           data->name, label);
    }
    return HV_OK;
}

static int64_t class_of_row(const hv_training *self, int64_t i)
{
    return self->outputs > 1 ? (int64_t)self->target[i] : self->target[i] < 0;
}

static hv_status find_class_weights(hv_training *self, const hv_trainer *trainer, hv_error *error)
{
    const int64_t classes = self->classes.count;
    self->given_weight = HV_TAKE(&self->arena, double, classes);
    self->class_weight = HV_TAKE(&self->arena, double, classes);
    self->class_rows = HV_TAKE(&self->arena, double, classes);
    self->output_gtol = HV_TAKE(&self->arena, double, self->outputs);
    if (self->arena.failed)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t k = 0; k < classes; k++)
        self->given_weight[k] = 1;
    for (int64_t k = 0; k < trainer->class_weights; k++) {
        const int64_t own = hv_class_of(&self->classes, trainer->class_weight[k].label);
        if (own >= 0)
            self->given_weight[own] = trainer->class_weight[k].weight;
    }
    return HV_OK;
}

/* Counts the rows in play, and leaves each class's total row weight in class_weight. */
static hv_status count_rows(hv_training *self, const int32_t *fold, int32_t held_out,
                            hv_error *error)
{
    const int64_t classes = self->classes.count;
    double *mass = self->class_weight;
    for (int64_t k = 0; k < classes; k++)
        mass[k] = self->class_rows[k] = 0;
    self->rows = 0;
    for (int64_t i = 0; i < self->data->rows; i++) {
        if (fold && fold[i] == held_out)
            continue;
        self->rows++;
        if (classes > 0) {
            self->class_rows[class_of_row(self, i)]++;
            mass[class_of_row(self, i)] += self->data->weight ? self->data->weight[i] : 1;
        }
    }
    HV_TRY(hv_ranks_add(self->ranks, classes, self->class_rows, error));
    HV_TRY(hv_ranks_add(self->ranks, classes, mass, error));
    return hv_ranks_add(self->ranks, 1, &self->rows, error);
}

/* Turns those totals into the classes' weights. Tells whether any is not 1. */
static bool weigh_classes(hv_training *self)
{
    const int64_t classes = self->classes.count;
    const double *mass = self->class_weight;
    double total = 0;
    double present = 0;
    for (int64_t k = 0; k < classes; k++) {
        total += mass[k];
        present += mass[k] > 0;
    }
    bool weighted = false;
    for (int64_t k = 0; k < classes; k++) {
        const bool balanced = self->settings.balanced && mass[k] > 0;
        self->class_weight[k] = self->given_weight[k] * (balanced ? total / present / mass[k] : 1);
        weighted |= self->class_weight[k] != 1;
    }
    return weighted;
}

static hv_status set_terms(hv_training *self, const int32_t *fold, int32_t held_out,
                           hv_error *error)
{
    const bool weighted = weigh_classes(self);
    const bool against_rest = self->outputs > 1 && !self->shape.loss->couples_outputs;
    const hv_trainer_settings *settings = &self->settings;
    const double m = self->rows;
    const double c = isnan(settings->c) ? 1 : settings->c;
    self->terms = (hv_linear_terms){
        .l2 = isnan(settings->l2) ? 1 / (c * m) : settings->l2,
        .scale = 1 / m,
        .row_weight = self->data->weight,
        .positive_weight = weighted && against_rest ? self->class_weight : NULL,
    };
    if (fold || (weighted && !against_rest)) {
        if (!self->row_weight)
            self->row_weight = HV_TAKE(&self->arena, double, self->data->rows);
        if (!self->row_weight)
            return HV_OUT_OF_MEMORY(error);
        for (int64_t i = 0; i < self->data->rows; i++) {
            double weight = self->data->weight ? self->data->weight[i] : 1;
            if (weighted && !against_rest)
                weight *= self->class_weight[class_of_row(self, i)];
            self->row_weight[i] = fold && fold[i] == held_out ? 0 : weight;
        }
        self->terms.row_weight = self->row_weight;
    }
    if (self->problem)
        hv_linear_set_terms(self->problem, &self->terms);
    return HV_OK;
}

hv_status hv_training_weigh(hv_training *self, const int32_t *fold, int32_t held_out,
                            hv_error *error)
{
    HV_TRY(count_rows(self, fold, held_out, error));
    return hv_ranks_agree(self->ranks, set_terms(self, fold, held_out, error), error);
}

static hv_status create_problem(hv_training *self, const hv_whole *whole, hv_error *error)
{
    const hv_linear_spec spec = {
        .data = hv_rows_of(self->data),
        .loss = self->shape.loss->kind,
        .insensitivity = self->settings.insensitivity,
        .outputs = self->outputs,
        .target = self->target,
        .constant = fmax(self->shape.bias, 0),
        .penalize_constant = !self->settings.intercept,
        .keep_columns = self->settings.keep_columns,
        .whole = whole,
    };
    self->problem = hv_linear_create(&spec, &self->terms, error);
    if (!self->problem)
        return error->status;
    self->start = HV_TAKE(&self->arena, double, hv_problem_size(self->problem));
    self->problem->start = self->start;
    return self->start ? HV_OK : HV_OUT_OF_MEMORY(error);
}

static hv_status create_part(hv_training *self, const hv_data *data, hv_error *error)
{
    hv_arena arena = {0};
    hv_whole whole;
    hv_status status = hv_describe_whole(data, &arena, &whole, error);
    if (status == HV_OK)
        status = hv_ranks_agree(data->ranks, create_problem(self, &whole, error), error);
    hv_arena_release(&arena);
    return status;
}

static hv_status lay_out(hv_training *self, const hv_trainer *trainer, const hv_data *data,
                         hv_error *error)
{
    hv_ranks *ranks = data->ranks;
    HV_TRY(hv_ranks_agree(
        ranks, self ? check_request(trainer, data, error) : HV_OUT_OF_MEMORY(error), error));
    self->data = &data->info;
    self->ranks = ranks;
    self->settings = trainer->settings;
    HV_TRY(hv_ranks_agree(ranks, find_shape(self, trainer, data, error), error));
    HV_TRY(hv_ranks_agree(ranks, find_targets(self, data, error), error));
    HV_TRY(hv_ranks_agree(ranks, find_class_weights(self, trainer, error), error));
    HV_TRY(hv_training_weigh(self, NULL, 0, error));
    return ranks ? create_part(self, data, error) : create_problem(self, NULL, error);
}

hv_training *hv_training_lay_out(const hv_trainer *trainer, const hv_data *data, hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    hv_training *self = HV_NEW(hv_training, 1);
    if (lay_out(self, trainer, data, error) == HV_OK)
        return self;
    hv_training_free(self);
    return NULL;
}

hv_status hv_share_solution(hv_training *self, double *x, hv_error *error)
{
    hv_validation *last = &self->last_solve;
    int64_t *counts[] = {&last->iterations, &last->f_evals, &last->g_evals, &last->products,
                         &last->factorizations};
    enum { COUNTS = sizeof counts / sizeof *counts, OUTCOME = COUNTS, NORM, SIZE };
    double facts[SIZE] = {[OUTCOME] = last->outcome, [NORM] = last->gradient_norm};
    for (int k = 0; k < COUNTS; k++)
        facts[k] = (double)*counts[k];
    HV_TRY(hv_ranks_broadcast(self->ranks, SIZE, facts, error));
    for (int k = 0; k < COUNTS; k++)
        *counts[k] = (int64_t)facts[k];
    last->outcome = (hv_outcome)facts[OUTCOME];
    last->gradient_norm = facts[NORM];
    return hv_ranks_broadcast(self->ranks, hv_problem_size(self->problem), x, error);
}

void hv_training_free(hv_training *training)
{
    if (!training)
        return;
    hv_problem_free(training->problem);
    hv_arena_release(&training->arena);
    free(training);
}

hv_problem *hv_training_problem(hv_training *training)
{
    return training->problem;
}

hv_model *hv_training_model(const hv_training *training, const double *x, hv_error *error)
{
    if (!x || !hv_is_finite(hv_problem_size(training->problem), x)) {
        hv_report(error, HV_ERROR_ARGUMENT, "x is missing or not finite; give finite numbers");
        return NULL;
    }
    hv_model *model = hv_model_allocate(&training->shape, error);
    if (!model)
        return NULL;
    hv_linear_unpack(training->problem, x, model->weight);
    const hv_trainer_settings *settings = &training->settings;
    hv_format(model->notes, sizeof model->notes, "l2 %.17g\nintercept %d\ninsensitivity %.15g\n",
              training->terms.l2, settings->intercept, settings->insensitivity);
    return model;
}

double hv_solver_option(const hv_solver *solver, const char *name)
{
    double value = 0;
    hv_solver_get_number(solver, name, &value, NULL);
    return value;
}
