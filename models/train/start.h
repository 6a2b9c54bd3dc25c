/* A warm start from a model whose classes and columns may be arranged otherwise. */
#ifndef HV_MODELS_TRAIN_START_H
#define HV_MODELS_TRAIN_START_H

#include "models/train/training.h"

typedef struct {
    const double *weights; /* in the training's shape; NULL for zeros */
    hv_model *copy;        /* holds them, unless the model's own serve. Free it even on failure. */
} hv_start;

/* `from` may be NULL. Every rank must call it, but only rank 0 gets weights. */
hv_status hv_arrange_start(const hv_training *self, const hv_model *from, hv_start *start,
                           hv_error *error);

#endif
