/* The inside of a model. */
#ifndef HV_MODELS_MODEL_H
#define HV_MODELS_MODEL_H

#include "models/classes.h"
#include "models/losses.h"

#include <hvopt/model.h>

/* What fixes the number and the meaning of the weights. */
typedef struct {
    const hv_model_loss *loss;
    int64_t classes;
    const double *label;
    int64_t columns;
    int64_t index_base;
    double bias;
} hv_shape;

static inline int64_t hv_shape_outputs(const hv_shape *shape)
{
    return shape->classes > 2 || shape->loss->couples_outputs ? shape->classes : 1;
}

static inline int64_t hv_shape_weights(const hv_shape *shape)
{
    return (shape->columns + (shape->bias >= 0)) * hv_shape_outputs(shape);
}

/* Fails if the shape is impossible, or passes a limit. */
hv_status hv_shape_check(const hv_shape *shape, hv_error *error);

struct hv_model {
    hv_model_info info;
    const hv_model_loss *loss;
    hv_classes classes;
    int64_t size;
    double *weight;
    char notes[256]; /* lines for the model file, on how it was trained */
    hv_score score;
    hv_arena arena;
};

/* A model whose weights are zero. */
hv_model *hv_model_allocate(const hv_shape *shape, hv_error *error);

#endif
