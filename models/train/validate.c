/* Cross-validation, and a search over C along a warm-started path. All folds share
 * one layout of the data, in which a held-out row has the weight zero. A fold never starts from
 * another fold's answer, which has seen its held-out rows. */
#include "lib/base/error.h"
#include "lib/base/options.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "models/data/data.h"
#include "models/predict.h"
#include "models/train/auc.h"
#include "models/train/fit.h"
#include "models/train/grouping.h"
#include "solvers/solver.h"

#include <math.h>
#include <stdlib.h>

/* The search ends at the loss's largest C, or once so many in a row have not moved the weights. */
enum { UNCHANGED_LIMIT = 5 };

typedef struct {
    hv_training *training;
    hv_solver *solver;
    int32_t *fold;   /* of each row */
    bool warm;       /* each fold starts from its last answer */
    double **points; /* those answers, for each fold and group */
    hv_model *model; /* of the current fold */
    double *scratch;
    hv_criterion criterion;
    hv_auc auc; /* empty unless that is the criterion */
    hv_validation result;
    hv_score score;
    hv_arena arena;
} validator;

hv_status hv_trainer_set_score(hv_trainer *trainer, const char *score, hv_error *error)
{
    static const hv_option_info choices = {"score", HV_CHOICE, "accuracy|log-loss|auc"};
    const hv_model_loss *loss = trainer->loss;
    if (score && loss->regression)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the loss '%s' is scored by its squared error, and has no classes for the "
                       "score '%.80s'; leave the score out",
                       loss->name, score);
    double choice = HV_BY_ACCURACY;
    if (score)
        HV_TRY(hv_option_parse(&choices, score, &choice, error));
    if (choice == HV_BY_LOG_LOSS && !hv_has_probabilities(loss)) {
        const hv_loss_names names = hv_name_losses(hv_has_probabilities, "'");
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the loss '%s' gives no probabilities, so it has no log loss; use the score "
                       "'auc', or train with %s",
                       loss->name, names.text);
    }
    trainer->criterion = (hv_criterion)choice;
    return HV_OK;
}

/* The additive generator r[i] = r[i - 3] + r[i - 31] behind rand() on GNU systems. With seed 0 or 1
 * the folds are therefore LIBLINEAR's. */
enum { LAG = 31, SHORT_LAG = 3, WARM_UP = 310 };

typedef struct {
    uint32_t last[LAG];
    int next;
} generator;

static int64_t draw(generator *self)
{
    const uint32_t sum = self->last[(self->next + SHORT_LAG) % LAG] += self->last[self->next];
    self->next = (self->next + 1) % LAG;
    return sum >> 1U;
}

static generator seeded(uint64_t seed)
{
    generator self = {{seed % INT32_MAX ? (uint32_t)(seed % INT32_MAX) : 1}};
    for (int i = 1; i < LAG; i++)
        self.last[i] = (uint32_t)(16807ULL * self.last[i - 1] % INT32_MAX);
    for (int i = 0; i < WARM_UP; i++)
        draw(&self);
    return self;
}

/* Shuffles the rows of the whole set, and starts fold k at place floor(k rows / folds). */
static hv_status draw_folds(validator *self, const hv_data_info *data, hv_error *error)
{
    const int64_t rows = data->total_rows;
    int64_t *order = HV_NEW(int64_t, rows);
    if (!order)
        return HV_OUT_OF_MEMORY(error);
    generator random = seeded((uint64_t)hv_solver_option(self->solver, "seed"));
    for (int64_t i = 0; i < rows; i++)
        order[i] = i - data->first_row;
    const int64_t folds = self->result.folds;
    for (int64_t i = 0; i < rows; i++) {
        const int64_t other = i + draw(&random) % (rows - i);
        if (order[other] >= 0 && order[other] < data->rows)
            self->fold[order[other]] = (int32_t)(((i + 1) * folds - 1) / rows);
        order[other] = order[i];
    }
    free(order);
    return HV_OK;
}

static hv_status allocate(validator *self, const hv_data_info *data, hv_error *error)
{
    self->model = hv_model_allocate(&self->training->shape, error);
    if (!self->model)
        return HV_ERROR_MEMORY;
    const int64_t points = self->warm ? self->result.folds * self->training->group_count : 0;
    const int64_t scratch = self->model->info.outputs + self->model->info.classes;
    self->points = HV_TAKE(&self->arena, double *, points);
    self->fold = HV_TAKE(&self->arena, int32_t, data->rows);
    self->scratch = HV_TAKE(&self->arena, double, scratch);
    if (self->criterion == HV_BY_AUC) {
        const int64_t held_out = data->total_rows / self->result.folds + 1;
        self->auc = hv_auc_take(&self->arena, self->model->info.classes, held_out,
                                held_out < data->rows ? held_out : data->rows);
    }
    return self->arena.failed ? HV_OUT_OF_MEMORY(error) : draw_folds(self, data, error);
}

static hv_status prepare(validator *self, const hv_trainer *trainer, const hv_data *data,
                         int64_t folds, hv_error *error)
{
    const int64_t rows = data->info.total_rows;
    if (folds < 2 || folds > INT32_MAX || rows < 2)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "cannot cross-validate %lld rows in %lld folds; give at least 2 of each",
                       (long long)rows, (long long)folds);
    self->result = (hv_validation){.score = &self->score, .folds = folds < rows ? folds : rows};
    self->criterion = trainer->criterion;
    self->training = hv_training_describe(trainer, data, NULL, error);
    if (!self->training)
        return error->status == HV_OK ? HV_ERROR_MEMORY : error->status;
    HV_TRY(hv_form_groups(self->training, false, error));
    return hv_ranks_agree(data->ranks, allocate(self, &data->info, error), error);
}

static void add_result(hv_validation *total, const hv_validation *result)
{
    if (total->outcome == HV_CONVERGED)
        total->outcome = result->outcome;
    if (!(result->gradient_norm <= total->gradient_norm))
        total->gradient_norm = result->gradient_norm;
    total->iterations += result->iterations;
    total->f_evals += result->f_evals;
    total->g_evals += result->g_evals;
    total->products += result->products;
    total->factorizations += result->factorizations;
}

static hv_status score_fold(validator *self, int32_t fold, hv_tally *tally, hv_error *error)
{
    const hv_data_info *data = self->training->data;
    for (int64_t i = 0; i < data->rows; i++) {
        if (self->fold[i] != fold)
            continue;
        hv_tally_row(tally, self->model, data, i, self->scratch);
        if (self->criterion == HV_BY_AUC)
            hv_auc_add_row(&self->auc, self->model, data->label[i], self->scratch);
    }
    return hv_auc_end_fold(&self->auc, self->training->ranks, error);
}

static hv_status run_fold(validator *self, int32_t fold, hv_tally *tally, hv_error *error)
{
    hv_training *training = self->training;
    const hv_fit fit = {.weights = self->model->weight,
                        .points = self->warm ? self->points + fold * training->group_count : NULL,
                        .no_minimum = &self->result.no_minimum};
    HV_TRY(hv_training_weigh(training, self->fold, fold, error));
    HV_TRY(hv_fit_groups(training, self->solver, fit, error));
    add_result(&self->result, &training->last_solve);
    if (training->last_solve.outcome == HV_STOPPED)
        return HV_FAIL(error, HV_GIVE_UP, "the cross-validation was stopped");
    return score_fold(self, fold, tally, error);
}

static hv_status run_folds(validator *self, hv_error *error)
{
    hv_tally tally = {0};
    for (int32_t fold = 0; fold < self->result.folds; fold++)
        HV_TRY(run_fold(self, fold, &tally, error));
    HV_TRY(hv_tally_unite(&tally, self->training->ranks, error));
    const hv_trainer_settings *settings = &self->training->settings;
    self->score = hv_tally_score(&tally, self->model->loss);
    self->score.auc = hv_auc_finish(&self->auc);
    if (self->criterion == HV_BY_AUC && isnan(self->score.auc))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "none of the %lld folds has rows of two classes, so there is no AUC; use "
                       "fewer folds, or another score",
                       (long long)self->result.folds);
    self->result.c = isnan(settings->c) && isnan(settings->l2) ? 1 : settings->c;
    return HV_OK;
}

/* The loss's first C, rounded down to a power of two. */
static hv_status smallest_useful_c(const hv_training *training, double *first, hv_error *error)
{
    const hv_data_info *data = training->data;
    const hv_rows rows = hv_rows_of(data);
    hv_data_scale scale = {.rows = (double)data->total_rows};
    for (int64_t i = 0; i < data->rows; i++) {
        double square = 0;
        hv_square_rows(&rows, i, i + 1, &square);
        const double size = fabs(data->label[i]);
        scale.largest_square = fmax(scale.largest_square, square);
        scale.label_sum += size;
        scale.excess_squares += pow(fmax(size - training->settings.insensitivity, 0), 2);
    }
    HV_TRY(hv_ranks_largest(training->ranks, &scale.largest_square, error));
    HV_TRY(hv_ranks_add(training->ranks, 1, &scale.label_sum, error));
    HV_TRY(hv_ranks_add(training->ranks, 1, &scale.excess_squares, error));
    scale.largest_square += pow(fmax(training->shape.bias, 0), 2);
    const double c = training->shape.loss->first_c(&scale);
    *first = exp2(floor(log2(fmax(c, 0x1p-100))));
    return hv_ranks_broadcast(training->ranks, 1, first, error); /* libm may differ by machine */
}

static double merit(hv_criterion criterion, const hv_score *score)
{
    if (criterion == HV_BY_LOG_LOSS)
        return -score->log_loss;
    if (criterion == HV_BY_AUC)
        return score->auc;
    return isnan(score->accuracy) ? -score->mean_squared_error : score->accuracy;
}

static hv_status search(validator *self, hv_validation_fn callback, void *user, hv_error *error)
{
    hv_trainer_settings *settings = &self->training->settings;
    if (!isnan(settings->l2))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "a search over C cannot keep l2 fixed; leave l2 out, or give the first C");
    const double largest = self->model->loss->largest_c;
    if (isnan(settings->c))
        HV_TRY(smallest_useful_c(self->training, &settings->c, error));
    settings->c = fmin(settings->c, largest);
    hv_score best = {0};
    double best_c = NAN;
    for (int unchanged = 0; settings->c <= largest && unchanged < UNCHANGED_LIMIT;) {
        const int64_t iterations = self->result.iterations;
        HV_TRY(run_folds(self, error));
        hv_throttle_suspend(hv_solver_throttle(self->solver));
        const bool stopped = callback && callback(user, &self->result) != HV_OK;
        hv_throttle_resume(hv_solver_throttle(self->solver));
        HV_TRY(hv_ranks_agree(
            self->training->ranks,
            stopped ? HV_FAIL(error, HV_GIVE_UP, "the search was stopped") : HV_OK, error));
        unchanged = isnan(best_c) || self->result.iterations == iterations ? unchanged + 1 : 0;
        if (isnan(best_c) || merit(self->criterion, &self->score) > merit(self->criterion, &best)) {
            best = self->score;
            best_c = settings->c;
        }
        settings->c *= 2;
    }
    self->score = best;
    self->result.c = best_c;
    return HV_OK;
}

static const hv_validation *validate(validator *self, hv_trainer *trainer, const hv_data *data,
                                     int64_t folds, hv_validation_fn callback, void *user,
                                     hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    const int threads = hv_begin_threads(self->solver, data);
    hv_status status = prepare(self, trainer, data, folds, error);
    if (status == HV_OK)
        status = self->warm ? search(self, callback, user, error) : run_folds(self, error);
    hv_end_threads(self->solver, threads);
    hv_explain_memory(self->training, data, 1 + (self->warm ? self->result.folds : 0), status,
                      error);
    hv_model_free(self->model);
    hv_training_free(self->training);
    hv_arena_release(&self->arena);
    if (status != HV_OK)
        return NULL;
    trainer->score = self->score;
    trainer->validation = self->result;
    trainer->validation.score = &trainer->score;
    return &trainer->validation;
}

const hv_validation *hv_cross_validate(hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                                       int64_t folds, hv_error *error)
{
    validator self = {.solver = solver};
    return validate(&self, trainer, data, folds, NULL, NULL, error);
}

const hv_validation *hv_search_c(hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                                 int64_t folds, hv_validation_fn callback, void *user,
                                 hv_error *error)
{
    validator self = {.solver = solver, .warm = true};
    return validate(&self, trainer, data, folds, callback, user, error);
}
