/* What holds for all the outputs of a training: its classes, and the weights of those. */
#include "models/train/training.h"

#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/ranks.h"
#include "models/data/data.h"
#include "solvers/solver.h"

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

static hv_status check_request(const hv_trainer *trainer, const hv_data *data,
                               const hv_targets *targets, hv_error *error)
{
    const hv_trainer_settings *settings = &trainer->settings;
    if (data->info.rows > 0 ? !data->info.label && !targets : data->info.total_rows == 0)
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
    self->all_outputs =
        self->targets.count > 0 ? self->targets.count : hv_shape_outputs(&self->shape);
    return hv_shape_check(&self->shape, error);
}

static hv_status classify_rows(hv_training *self, const hv_data *data, hv_error *error)
{
    const int64_t rows = self->classes.count > 0 ? data->info.rows : 0;
    self->class_of_row = HV_TAKE(&self->arena, int32_t, rows);
    if (!self->class_of_row)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; i < rows; i++) {
        const double label = data->info.label[i];
        self->class_of_row[i] = (int32_t)hv_class_of(&self->classes, label);
        if (self->class_of_row[i] < 0)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "%s: the label %.15g is none of the classes that were set; add it",
                           data->name, label);
    }
    return HV_OK;
}

static hv_status find_class_weights(hv_training *self, const hv_trainer *trainer, hv_error *error)
{
    const int64_t classes = self->classes.count;
    self->given_weight = HV_TAKE(&self->arena, double, classes);
    self->class_weight = HV_TAKE(&self->arena, double, classes);
    self->class_rows = HV_TAKE(&self->arena, double, classes);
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
            self->class_rows[self->class_of_row[i]]++;
            mass[self->class_of_row[i]] += self->data->weight ? self->data->weight[i] : 1;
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

hv_status hv_training_weigh(hv_training *self, const int32_t *fold, int32_t held_out,
                            hv_error *error)
{
    self->fold = fold;
    self->held_out = held_out;
    HV_TRY(count_rows(self, fold, held_out, error));
    self->weighs_classes = weigh_classes(self);
    return HV_OK;
}

static hv_status describe(hv_training *self, const hv_trainer *trainer, const hv_data *data,
                          const hv_targets *targets, hv_error *error)
{
    hv_ranks *ranks = data->ranks;
    HV_TRY(hv_ranks_agree(
        ranks, self ? check_request(trainer, data, targets, error) : HV_OUT_OF_MEMORY(error),
        error));
    self->set = data;
    self->data = &data->info;
    self->ranks = ranks;
    self->settings = trainer->settings;
    self->targets = targets ? *targets : (hv_targets){0};
    HV_TRY(hv_ranks_agree(ranks, find_shape(self, trainer, data, error), error));
    HV_TRY(hv_ranks_agree(ranks, classify_rows(self, data, error), error));
    HV_TRY(hv_ranks_agree(ranks, find_class_weights(self, trainer, error), error));
    return hv_training_weigh(self, NULL, 0, error);
}

hv_training *hv_training_describe(const hv_trainer *trainer, const hv_data *data,
                                  const hv_targets *targets, hv_error *error)
{
    hv_training *self = HV_NEW(hv_training, 1);
    if (describe(self, trainer, data, targets, error) == HV_OK)
        return self;
    hv_training_free(self);
    return NULL;
}

void hv_training_free(hv_training *training)
{
    if (!training)
        return;
    hv_problem_free(training->problem);
    hv_arena_release(&training->group_arena);
    hv_arena_release(&training->arena);
    free(training);
}

int hv_begin_threads(hv_solver *solver, const hv_data *data)
{
    const int threads = hv_use_threads((int)hv_solver_option(solver, "threads"));
    const hv_rows rows = hv_rows_of(&data->info);
    hv_throttle_begin(hv_solver_throttle(solver), true);
    if (hv_useful_threads(&rows, 0) > 1)
        hv_throttle_probe(hv_solver_throttle(solver));
    return threads;
}

void hv_end_threads(hv_solver *solver, int threads)
{
    hv_throttle_end(hv_solver_throttle(solver));
    hv_use_threads(threads);
}

double hv_solver_option(const hv_solver *solver, const char *name)
{
    double value = 0;
    hv_solver_get_number(solver, name, &value, NULL);
    return value;
}
