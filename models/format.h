/* What the reader and the writer of model files share. docs/model-format.md is the definition. */
#ifndef HV_MODELS_FORMAT_H
#define HV_MODELS_FORMAT_H

enum { HV_MODEL_FORMAT = 1 };

/* Put before a solver type, it makes LIBLINEAR refuse a model that it would misread. */
#define HV_OWN_TYPE "HVOPT_"

/* The first type with a given loss is the one written. */
static const struct {
    const char *name;
    const char *loss;
} HV_SOLVER_TYPES[] = {
    {"L2R_LR", "logistic"},
    {"L2R_LR_DUAL", "logistic"},
    {"L1R_LR", "logistic"},
    {"L2R_L2LOSS_SVC", "squared-hinge"},
    {"L2R_L2LOSS_SVC_DUAL", "squared-hinge"},
    {"L1R_L2LOSS_SVC", "squared-hinge"},
    {"L2R_L2LOSS_SVR", "squared"},
    {"L2R_L2LOSS_SVR_DUAL", "squared"},
    {"L2R_L1LOSS_SVC_DUAL", "hinge"},
    {"MCSVM_CS", "crammer-singer"},
    {"L2R_L1LOSS_SVR_DUAL", "absolute"},
    {"SOFTMAX", "softmax"},
};

enum { HV_SOLVER_TYPE_COUNT = sizeof HV_SOLVER_TYPES / sizeof *HV_SOLVER_TYPES };

#endif
