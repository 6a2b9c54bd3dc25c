/* What the reader and the writer of model files share. docs/model-format.md is the definition. */
#ifndef HV_MODELS_FORMAT_H
#define HV_MODELS_FORMAT_H

enum { HV_MODEL_FORMAT = 1 };

/* Put before a solver type, it makes LIBLINEAR refuse a model that it would misread. */
#define HV_OWN_TYPE "HVOPT_"

#endif
