#include "models/train/start.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "models/data/data.h"

#include <math.h>

static hv_status check_start(const hv_training *self, const hv_model *start, hv_error *error)
{
    const bool same = start->info.classes == self->shape.classes;
    for (int64_t k = 0; same && k < self->shape.classes; k++)
        if (hv_class_of(&start->classes, self->shape.label[k]) < 0)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "the starting model has no class %.15g, so does not fit this training; "
                           "start from one with the same labels",
                           self->shape.label[k]);
    if (same && start->info.outputs == self->all_outputs)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "the starting model (%s, %lld classes) does not fit this training (%s, %lld "
                   "classes); start from one with the same labels and kind of loss",
                   start->info.loss, (long long)start->info.classes, self->shape.loss->name,
                   (long long)self->shape.classes);
}

/* Gives one output of `to` the same value as in `from`, as far as they share columns. */
static void carry_output(const hv_training *self, const hv_model *from, int64_t output,
                         hv_model *to)
{
    const int64_t outputs = self->all_outputs;
    const int64_t place =
        self->shape.classes > 0 ? hv_class_of(&from->classes, self->shape.label[output]) : 0;
    const double sign = place >= outputs ? -1 : 1; /* two classes, the other way round */
    const double *old = from->weight + place % outputs;
    const int64_t shift = hv_column_shift(self->data, from->info.index_base);
    for (int64_t j = shift < 0; j < to->info.columns && j + shift < from->info.columns; j++)
        if (old[(j + shift) * outputs] != 0) /* so that unused columns take no memory */
            to->weight[j * outputs + output] = sign * old[(j + shift) * outputs];
    if (from->info.bias > 0 && to->info.bias > 0)
        to->weight[to->info.columns * outputs + output] =
            sign * old[from->info.columns * outputs] * (from->info.bias / to->info.bias);
}

static bool is_arranged_alike(const hv_training *self, const hv_model_info *model)
{
    bool alike = model->columns == self->shape.columns &&
                 model->bias == fmax(self->shape.bias, -1) &&
                 hv_column_shift(self->data, model->index_base) == 0;
    for (int64_t k = 0; k < self->shape.classes; k++)
        alike = alike && model->label[k] == self->shape.label[k];
    return alike;
}

static hv_status arrange(const hv_training *self, const hv_model *from, hv_start *start,
                         hv_error *error)
{
    HV_TRY(check_start(self, from, error));
    if (is_arranged_alike(self, &from->info)) {
        start->weights = from->weight;
        return HV_OK;
    }
    start->copy = hv_model_allocate(&self->shape, error);
    if (!start->copy)
        return error->status;
    for (int64_t k = 0; k < self->all_outputs; k++)
        carry_output(self, from, k, start->copy);
    start->weights = start->copy->weight;
    return HV_OK;
}

hv_status hv_arrange_start(const hv_training *self, const hv_model *from, hv_start *start,
                           hv_error *error)
{
    *start = (hv_start){0};
    const bool warm = from && hv_ranks_lead(self->ranks);
    return hv_ranks_agree(self->ranks, warm ? arrange(self, from, start, error) : HV_OK, error);
}
