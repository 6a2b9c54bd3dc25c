#include "models/predict.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "models/data/data.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The terms are added in LIBLINEAR's order, so that even a near tie falls the same way. */
static void compute_outputs(const hv_model_info *model, const hv_data_info *data, int64_t row,
                            double *restrict z)
{
    const int64_t outputs = model->outputs;
    const int64_t shift = hv_column_shift(data, model->index_base);
    memset(z, 0, (size_t)outputs * sizeof *z);
    const hv_rows rows = hv_rows_of(data);
    const hv_row a = hv_row_at(&rows, row);
    for (int64_t entry = 0; entry < a.length; entry++) {
        const int64_t column = hv_row_column(&a, entry) + shift;
        if (column < 0 || column >= model->columns)
            continue;
        const double *weight = model->weight + column * outputs;
        const double value = hv_row_value(&a, entry);
        for (int64_t k = 0; k < outputs; k++)
            z[k] += weight[k] * value;
    }
    for (int64_t k = 0; model->bias_weight && k < outputs; k++)
        z[k] += model->bias_weight[k] * model->bias;
}

static int64_t first_largest(int64_t count, const double *x)
{
    int64_t best = 0;
    for (int64_t k = 1; k < count; k++)
        if (x[k] > x[best])
            best = k;
    return best;
}

static double decide(const hv_model *model, const double *z)
{
    const hv_model_info *info = &model->info;
    if (model->loss->regression)
        return model->loss->mean(z[0]);
    if (info->outputs < info->classes)
        return info->label[z[0] > 0 ? 0 : 1];
    return info->label[first_largest(info->classes, z)];
}

static hv_status refuse_probabilities(const hv_model_loss *loss, hv_error *error)
{
    const hv_loss_names names = hv_name_losses(hv_has_probabilities, "'");
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "a model with the loss '%s' gives no probabilities; train with %s", loss->name,
                   names.text);
}

hv_status hv_predict(const hv_model *model, const hv_data *data, double *label, double *output,
                     double *probability, hv_error *error)
{
    const hv_model_info *info = &model->info;
    if (probability && !info->has_probabilities)
        return refuse_probabilities(model->loss, error);
    double *scratch = HV_NEW(double, info->outputs);
    if (!scratch)
        return HV_OUT_OF_MEMORY(error);
    for (int64_t i = 0; i < data->info.rows; i++) {
        double *z = output ? output + i * info->outputs : scratch;
        compute_outputs(info, &data->info, i, z);
        if (label)
            label[i] = decide(model, z);
        if (!probability)
            continue;
        double *p = probability + i * info->classes;
        model->loss->log_probabilities(info->classes, z, p);
        for (int64_t k = 0; k < info->classes; k++)
            p[k] = exp(p[k]);
    }
    free(scratch);
    return HV_OK;
}

/* Welford's updates, which do not cancel where the mean is large. */
static void tally_regression(hv_tally *tally, double y, double z)
{
    const double y_step = y - tally->mean_y;
    const double z_step = z - tally->mean_z;
    tally->mean_y += y_step / (double)tally->rows;
    tally->mean_z += z_step / (double)tally->rows;
    tally->yy += y_step * (y - tally->mean_y);
    tally->zz += z_step * (z - tally->mean_z);
    tally->yz += y_step * (z - tally->mean_z);
    tally->squared_error += (z - y) * (z - y);
}

void hv_tally_row(hv_tally *tally, const hv_model *model, const hv_data_info *data, int64_t row,
                  double *scratch)
{
    double *z = scratch;
    const double label = data->label[row];
    compute_outputs(&model->info, data, row, z);
    tally->rows++;
    if (model->loss->regression) {
        tally_regression(tally, label, decide(model, z));
        return;
    }
    const int64_t own = hv_class_of(&model->classes, label);
    tally->correct += decide(model, z) == label;
    tally->unknown_labels += own < 0;
    if (own >= 0 && model->info.has_probabilities) {
        double *log_probability = scratch + model->info.outputs;
        model->loss->log_probabilities(model->info.classes, z, log_probability);
        tally->log_loss -= log_probability[own];
    }
}

/* A sum of products about the common means gains those of each rank's offsets from them. */
hv_status hv_tally_unite(hv_tally *tally, hv_ranks *ranks, hv_error *error)
{
    if (!ranks)
        return HV_OK;
    const hv_tally own = *tally;
    const double rows = (double)own.rows;
    double sum[] = {rows, rows * own.mean_y, rows * own.mean_z};
    HV_TRY(hv_ranks_add(ranks, 3, sum, error));
    const double mean_y = sum[1] / sum[0], y = own.mean_y - mean_y;
    const double mean_z = sum[2] / sum[0], z = own.mean_z - mean_z;
    double rest[] = {(double)own.correct,  (double)own.unknown_labels, own.log_loss,
                     own.squared_error,    own.yy + rows * y * y,      own.zz + rows * z * z,
                     own.yz + rows * y * z};
    HV_TRY(hv_ranks_add(ranks, sizeof rest / sizeof *rest, rest, error));
    *tally = (hv_tally){.rows = (int64_t)sum[0],
                        .correct = (int64_t)rest[0],
                        .unknown_labels = (int64_t)rest[1],
                        .log_loss = rest[2],
                        .squared_error = rest[3],
                        .mean_y = mean_y,
                        .mean_z = mean_z,
                        .yy = rest[4],
                        .zz = rest[5],
                        .yz = rest[6]};
    return HV_OK;
}

/* The share of the labels' variance that a line through the predictions explains. */
static double squared_correlation(const hv_tally *tally)
{
    if (tally->yy == 0)
        return NAN;
    return tally->zz == 0 ? 0 : tally->yz / tally->yy * (tally->yz / tally->zz);
}

hv_score hv_tally_score(const hv_tally *tally, const hv_model_loss *loss)
{
    const double rows = (double)tally->rows;
    hv_score score = {tally->rows, tally->correct, tally->unknown_labels, NAN, NAN, NAN, NAN, NAN};
    if (loss->regression) {
        score.mean_squared_error = tally->squared_error / rows;
        score.squared_correlation = squared_correlation(tally);
    } else {
        score.accuracy = (double)tally->correct / rows;
    }
    if (hv_has_probabilities(loss))
        score.log_loss = tally->log_loss / (rows - (double)tally->unknown_labels);
    return score;
}

static hv_status score_rows(hv_model *model, const hv_data_info *data, hv_error *error)
{
    if (!data->label)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the data has no labels; give one for each row");
    double *scratch = HV_NEW(double, model->info.outputs + model->info.classes);
    if (!scratch)
        return HV_OUT_OF_MEMORY(error);
    hv_tally tally = {0};
    for (int64_t i = 0; i < data->rows; i++)
        hv_tally_row(&tally, model, data, i, scratch);
    free(scratch);
    model->score = hv_tally_score(&tally, model->loss);
    return HV_OK;
}

const hv_score *hv_model_score(hv_model *model, const hv_data *data, hv_error *error)
{
    return score_rows(model, &data->info, error) == HV_OK ? &model->score : NULL;
}
