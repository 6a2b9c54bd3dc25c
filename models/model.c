#include "models/model.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "models/data/data.h"

#include <math.h>
#include <stdlib.h>

/* LIBLINEAR counts its weights in an int. */
enum { MOST_WEIGHTS = 2000000000 };

hv_status hv_shape_check(const hv_shape *shape, hv_error *error)
{
    if (shape->classes < 0 || shape->classes > HV_MOST_CLASSES ||
        shape->loss->regression != (shape->classes == 0))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%lld classes do not suit the loss '%s'; regression has none, and the "
                       "others have 1 to %d",
                       (long long)shape->classes, shape->loss->name, HV_MOST_CLASSES);
    if (shape->columns < 0 || shape->columns > HV_MOST_COLUMNS || shape->index_base < 0 ||
        shape->index_base > 1)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the indices are out of range; start them at 0 or 1, and end them by %d",
                       HV_LARGEST_INDEX);
    if (!isfinite(shape->bias))
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "the bias is not finite; give -1 for none");
    if (hv_shape_weights(shape) > MOST_WEIGHTS)
        return HV_FAIL(error, HV_ERROR_MEMORY,
                       "%lld columns for %lld classes pass the limit of %d weights; renumber or "
                       "hash the features",
                       (long long)shape->columns, (long long)shape->classes, MOST_WEIGHTS);
    return HV_OK;
}

static hv_status fill(hv_model *model, const hv_shape *shape, hv_error *error)
{
    HV_TRY(hv_shape_check(shape, error));
    HV_TRY(
        hv_classes_from_list(&model->classes, shape->classes, shape->label, &model->arena, error));
    model->loss = shape->loss;
    model->size = hv_shape_weights(shape);
    model->weight = HV_TAKE(&model->arena, double, model->size);
    if (!model->weight)
        return HV_OUT_OF_MEMORY(error);
    const int64_t outputs = hv_shape_outputs(shape);
    model->info = (hv_model_info){
        .loss = shape->loss->name,
        .classes = shape->classes,
        .label = model->classes.label,
        .columns = shape->columns,
        .index_base = shape->index_base,
        .outputs = outputs,
        .weight = model->weight,
        .bias = shape->bias >= 0 ? shape->bias : -1,
        .bias_weight = shape->bias >= 0 ? model->weight + shape->columns * outputs : NULL,
        .has_probabilities = hv_has_probabilities(shape->loss),
    };
    return HV_OK;
}

hv_model *hv_model_allocate(const hv_shape *shape, hv_error *error)
{
    hv_model *model = HV_NEW(hv_model, 1);
    if ((model ? fill(model, shape, error) : HV_OUT_OF_MEMORY(error)) == HV_OK)
        return model;
    hv_model_free(model);
    return NULL;
}

hv_model *hv_model_create(const char *loss, int64_t classes, const double *label, int64_t columns,
                          int64_t index_base, double bias, const double *weight, hv_error *error)
{
    const hv_shape shape = {
        hv_find_loss(loss, false, error), classes, label, columns, index_base, bias};
    hv_model *model = shape.loss ? hv_model_allocate(&shape, error) : NULL;
    if (!model || model->size == 0)
        return model;
    if (!weight || !hv_is_finite(model->size, weight)) {
        hv_report(error, HV_ERROR_ARGUMENT, "a weight is missing or not finite; give %lld numbers",
                  (long long)model->size);
        hv_model_free(model);
        return NULL;
    }
    hv_copy(model->size, weight, model->weight);
    return model;
}

void hv_model_free(hv_model *model)
{
    if (!model)
        return;
    hv_arena_release(&model->arena);
    free(model);
}

const hv_model_info *hv_model_describe(const hv_model *model)
{
    return &model->info;
}
