/* The inside of a trainer. */
#ifndef HV_MODELS_TRAIN_TRAINER_H
#define HV_MODELS_TRAIN_TRAINER_H

#include "models/model.h"

#include <hvopt/train.h>

/* As hv_trainer_set_number lists them. Of c and l2, one that is not in force is NaN. */
typedef struct {
    double c, l2, bias, insensitivity, liblinear_tolerance, weight_tolerance;
    bool intercept, balanced, keep_columns, group_classes;
} hv_trainer_settings;

typedef struct {
    double label, weight;
} hv_class_weight;

/* What a search over C goes by. The first stands for the squared error in regression. */
typedef enum { HV_BY_ACCURACY, HV_BY_LOG_LOSS, HV_BY_AUC } hv_criterion;

struct hv_trainer {
    const hv_model_loss *loss;
    hv_trainer_settings settings;
    hv_class_weight *class_weight; /* of those with one label, the last holds */
    int64_t class_weights;
    hv_classes classes; /* empty unless they were fixed */
    const hv_model *start;
    hv_criterion criterion;
    hv_validation validation;
    hv_score score;
    hv_arena arena;
};

#endif
