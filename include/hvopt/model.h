/* A linear model: its weights, its file and its predictions. The losses are
 *
 *     "logistic"       log(1 + exp(-y z))           y = 1 or -1
 *     "squared-hinge"  max(0, 1 - y z)^2            y = 1 or -1
 *     "squared"        (z - y)^2 / 2                regression
 *     "softmax"        log(sum_k exp z_k) - z_y
 *
 * A model that LIBLINEAR trained may also have "hinge", "crammer-singer" or "absolute". */
#ifndef HVOPT_MODEL_H
#define HVOPT_MODEL_H

#include <hvopt/data.h>

typedef struct hv_model hv_model;

/* Output k of a row a is  z_k = sum_j a_j weight[j * outputs + k] + bias * bias_weight[k].
 * Two classes have one output, positive for the first label, unless the loss is softmax or
 * crammer-singer. Otherwise each class has an output, and the largest wins. */
typedef struct {
    const char *loss;
    int64_t classes; /* 0 for regression */
    const double *label;
    int64_t columns;
    int64_t index_base; /* the index of column 0 in files: 0 or 1 */
    int64_t outputs;
    const double *weight;
    double bias;               /* the value of the constant feature; negative if there is none */
    const double *bias_weight; /* follows `weight` in memory; NULL with no constant feature */
    bool has_probabilities;
    /* hv_train has shown that the classes are separable, wholly or in part, with no penalty to
     * bound the weights. False proves nothing, and a model file does not keep it. */
    bool no_minimum;
} hv_model_info;

/* How well predictions fit labels. Row weights play no part. What does not apply is NaN. */
typedef struct {
    int64_t rows;
    int64_t correct;
    int64_t unknown_labels; /* rows whose label is none of the model's; they count as wrong */
    double accuracy;        /* from 0 to 1 */
    double log_loss;        /* the mean of -log(probability of the label), over known labels */
    double mean_squared_error;
    double squared_correlation; /* 0 if the predictions are constant; NaN if the labels are */
    double auc; /* the area under the ROC curve; NaN unless hv_trainer_set_score asked for it */
} hv_score;

/* Copies a model from the fields of hv_model_info. `weight` ends with any bias weights. */
HV_API hv_model *hv_model_create(const char *loss, int64_t classes, const double *label,
                                 int64_t columns, int64_t index_base, double bias,
                                 const double *weight, hv_error *error);

HV_API void hv_model_free(hv_model *model);

HV_API const hv_model_info *hv_model_describe(const hv_model *model);

/* Reads a model file of hvopt or of LIBLINEAR. */
HV_API hv_model *hv_model_load(const char *path, hv_error *error);

/* Replaces the file in one step, or leaves it as it was. Loading gives back the same bits.
 * `threads` is 0 for OpenMP's default. */
HV_API hv_status hv_model_save(const hv_model *model, const char *path, int threads,
                               hv_error *error);

/* Finds out, before the work of training, whether hv_model_save may write to `path`. */
HV_API hv_status hv_model_check_path(const char *path, hv_error *error);

/* Writes, row after row, the predicted label or value, the `outputs` numbers z, and a probability
 * for each class. Any of the three may be NULL. Columns that the model lacks are ignored. */
HV_API hv_status hv_predict(const hv_model *model, const hv_data *data, double *label,
                            double *output, double *probability, hv_error *error);

/* Compares the predictions with the data's labels. The model holds the result until it is scored
 * again, so of the calls on one model only this may not be made from two threads at once. */
HV_API const hv_score *hv_model_score(hv_model *model, const hv_data *data, hv_error *error);

#endif
