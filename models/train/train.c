/* The public calls that fit a model, or give its objective. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/base/threads.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/data/data.h"
#include "models/train/fit.h"
#include "models/train/group.h"
#include "models/train/grouping.h"
#include "models/train/start.h"

#include <math.h>
#include <string.h>

static void note_objective(const hv_training *self, hv_model *model)
{
    hv_format(model->notes, sizeof model->notes, "l2 %.17g\nintercept %d\ninsensitivity %.15g\n",
              self->terms.l2, self->settings.intercept, self->settings.insensitivity);
}

/* The objective, for a caller who solves. */

static hv_status lay_out_whole(hv_training *self, const hv_trainer *trainer, hv_error *error)
{
    HV_TRY(hv_form_groups(self, true, error));
    HV_TRY(hv_training_select(self, self->groups[0], false, error));
    hv_start start;
    const hv_status status = hv_arrange_start(self, trainer->start, &start, error);
    if (status == HV_OK && start.weights)
        hv_group_pack(self, start.weights, self->start);
    hv_model_free(start.copy);
    return status;
}

hv_training *hv_training_create(const hv_trainer *trainer, const hv_data *data, int threads,
                                hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    threads = hv_use_threads(threads);
    hv_training *training = hv_training_describe(trainer, data, NULL, error);
    const hv_status status = training ? lay_out_whole(training, trainer, error) : error->status;
    hv_use_threads(threads);
    if (status == HV_OK)
        return training;
    hv_explain_memory(training, data, 1, status, error);
    hv_training_free(training);
    return NULL;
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
    hv_group_unpack(training, x, model->weight);
    note_objective(training, model);
    return model;
}

/* A model. */

static hv_status fit_model(hv_training *self, const hv_trainer *trainer, hv_solver *solver,
                           hv_model **made, hv_error *error)
{
    HV_TRY(hv_form_groups(self, false, error));
    hv_model *model = *made = hv_model_allocate(&self->shape, error);
    HV_TRY(hv_ranks_agree(self->ranks, model ? HV_OK : error->status, error));
    hv_start start;
    hv_status status = hv_arrange_start(self, trainer->start, &start, error);
    const hv_fit fit = {
        .start = start.weights, .weights = model->weight, .no_minimum = &model->info.no_minimum};
    if (status == HV_OK)
        status = hv_fit_groups(self, solver, fit, error);
    hv_model_free(start.copy);
    HV_TRY(status);
    note_objective(self, model);
    const size_t used = strlen(model->notes);
    hv_format(model->notes + used, sizeof model->notes - used, "outcome %s\ngradient_norm %.3g\n",
              hv_outcome_name(self->last_solve.outcome), self->last_solve.gradient_norm);
    return HV_OK;
}

hv_model *hv_train(const hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                   hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    const int threads = hv_begin_threads(solver, data);
    hv_training *training = hv_training_describe(trainer, data, NULL, error);
    hv_model *model = NULL;
    const hv_status status =
        training ? fit_model(training, trainer, solver, &model, error) : error->status;
    hv_end_threads(solver, threads);
    hv_explain_memory(training, data, 1, status, error);
    hv_training_free(training);
    if (status == HV_OK)
        return model;
    hv_model_free(model);
    return NULL;
}

/* Several targets. */

static hv_status check_targets(const hv_trainer *trainer, const hv_data *data, hv_targets targets,
                               const double *weight, hv_error *error)
{
    if (!trainer->loss->regression)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the loss '%s' is for classes, and takes no targets; use 'squared'",
                       trainer->loss->name);
    if (targets.count < 1 || targets.count > INT32_MAX || !weight ||
        (!targets.value && data->info.rows > 0))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the targets or their weights are missing; give at least one target");
    if (!hv_is_finite(data->info.rows * targets.count, targets.value))
        return HV_FAIL(error, HV_ERROR_INPUT, "a target is not finite; give finite numbers");
    for (int64_t k = 0; targets.l2 && k < targets.count; k++)
        if (!isfinite(targets.l2[k]) || targets.l2[k] < 0)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "the l2 of target %lld cannot be %g; give a number of at least 0",
                           (long long)k, targets.l2[k]);
    return HV_OK;
}

static hv_status fit_targets(hv_training *self, hv_solver *solver, const double *start,
                             double *weight, hv_error *error)
{
    const int64_t size = hv_output_weights(self) * self->all_outputs;
    start = hv_ranks_lead(self->ranks) ? start : NULL;
    const hv_status status =
        start && (start == weight || !hv_is_finite(size, start))
            ? HV_FAIL(error, HV_ERROR_ARGUMENT,
                      "the start must be finite, and apart from the weights; give such an array")
            : HV_OK;
    HV_TRY(hv_ranks_agree(self->ranks, status, error));
    HV_TRY(hv_form_groups(self, false, error));
    hv_zero(size, weight);
    return hv_fit_groups(self, solver, (hv_fit){.start = start, .weights = weight}, error);
}

hv_status hv_train_targets(const hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                           int64_t count, const double *target, const double *l2,
                           const double *start, double *weight, hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    const hv_targets targets = {count, target, l2};
    const int threads = hv_begin_threads(solver, data);
    hv_status status =
        hv_ranks_agree(data->ranks, check_targets(trainer, data, targets, weight, error), error);
    hv_training *training =
        status == HV_OK ? hv_training_describe(trainer, data, &targets, error) : NULL;
    status = training ? fit_targets(training, solver, start, weight, error) : error->status;
    hv_end_threads(solver, threads);
    hv_explain_memory(training, data, 1, status, error);
    hv_training_free(training);
    return status;
}
