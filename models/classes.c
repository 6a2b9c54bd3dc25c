#include "models/classes.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "models/data/data.h"

#include <math.h>
#include <string.h>

static hv_status reserve(hv_classes *classes, int64_t most, hv_arena *arena, hv_error *error)
{
    *classes = (hv_classes){.bits = 2};
    while (1LL << classes->bits < 2 * most)
        classes->bits++;
    classes->label = HV_TAKE(arena, double, most);
    classes->slot = HV_TAKE(arena, int32_t, 1LL << classes->bits);
    return arena->failed ? HV_OUT_OF_MEMORY(error) : HV_OK;
}

/* The slot that holds the label, or the empty one where it belongs. */
static int32_t *find_slot(const hv_classes *classes, double label)
{
    const double unsigned_zero = label + 0.0;
    uint64_t key;
    memcpy(&key, &unsigned_zero, sizeof key);
    uint64_t place = (key * 0x9e3779b97f4a7c15U) >> (64 - classes->bits);
    while (classes->slot[place] && classes->label[classes->slot[place] - 1] != label)
        place = (place + 1) & ((1ULL << classes->bits) - 1);
    return &classes->slot[place];
}

static void add(hv_classes *classes, double label)
{
    *find_slot(classes, label) = (int32_t)classes->count + 1;
    classes->label[classes->count++] = label + 0.0;
}

int64_t hv_class_of(const hv_classes *classes, double label)
{
    return classes->count > 0 ? *find_slot(classes, label) - 1 : -1;
}

hv_status hv_classes_from_list(hv_classes *classes, int64_t count, const double *label,
                               hv_arena *arena, hv_error *error)
{
    if (count < 0 || count > HV_MOST_CLASSES || (count > 0 && !label))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "%lld classes are wanted; give a label for each, and at most %d",
                       (long long)count, HV_MOST_CLASSES);
    HV_TRY(reserve(classes, count, arena, error));
    for (int64_t k = 0; k < count; k++) {
        if (!isfinite(label[k]) || hv_class_of(classes, label[k]) >= 0)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "the label %g repeats or is not finite; give each class its own number",
                           label[k]);
        add(classes, label[k]);
    }
    return HV_OK;
}

/* The distinct labels, in order of first appearance. */
static hv_status collect(hv_classes *classes, int64_t count, const double *label, const char *name,
                         hv_arena *arena, hv_error *error)
{
    HV_TRY(reserve(classes, count < HV_MOST_CLASSES ? count : HV_MOST_CLASSES, arena, error));
    for (int64_t i = 0; i < count; i++) {
        if (hv_class_of(classes, label[i]) >= 0)
            continue;
        if (classes->count == HV_MOST_CLASSES)
            return HV_FAIL(error, HV_ERROR_INPUT,
                           "%s: there are more classes than the limit of %d; if the labels are "
                           "quantities, use the loss 'squared'",
                           name, HV_MOST_CLASSES);
        add(classes, label[i]);
    }
    return HV_OK;
}

/* Replaces this rank's classes with those of all ranks' lists, laid end to end. */
static hv_status unite(hv_classes *classes, const hv_data *data, hv_arena *arena, hv_error *error)
{
    int64_t before, total;
    HV_TRY(hv_ranks_place(data->ranks, classes->count, &before, &total, error));
    double *label = HV_TAKE(arena, double, total);
    HV_TRY(hv_ranks_agree(data->ranks, label ? HV_OK : HV_OUT_OF_MEMORY(error), error));
    memcpy(label + before, classes->label, (size_t)classes->count * sizeof *label);
    HV_TRY(hv_ranks_add(data->ranks, total, label, error));
    return hv_ranks_agree(data->ranks, collect(classes, total, label, data->name, arena, error),
                          error);
}

hv_status hv_classes_from_data(hv_classes *classes, const hv_data *data, hv_arena *arena,
                               hv_error *error)
{
    const hv_status status =
        collect(classes, data->info.rows, data->info.label, data->name, arena, error);
    HV_TRY(hv_ranks_agree(data->ranks, status, error));
    if (data->ranks)
        HV_TRY(unite(classes, data, arena, error));
    if (classes->count == 2 && classes->label[0] == -1 && classes->label[1] == 1)
        return hv_classes_from_list(classes, 2, (double[]){1, -1}, arena, error);
    return HV_OK;
}
