#include "models/train/trainer.h"

#include "lib/base/error.h"
#include "lib/base/text.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t offset;
    double least, most;
    bool whole;
    const char *range;
} setting;

#define FIELD(name) #name, offsetof(hv_settings, name)

static const setting SETTINGS[] = {
    {FIELD(c), 1e-300, 1e300, false, "a positive number"},
    {FIELD(l2), 0, DBL_MAX, false, "a number of at least 0"},
    {FIELD(intercept), 0, 1, true, "0 or 1"},
    {FIELD(bias), -DBL_MAX, DBL_MAX, false, "a finite number"},
    {FIELD(insensitivity), 0, DBL_MAX, false, "a number of at least 0"},
    {FIELD(balanced), 0, 1, true, "0 or 1"},
    {FIELD(tolerance), 0, DBL_MAX, false, "a number of at least 0"},
    {FIELD(keep_columns), 0, 1, true, "0 or 1"},
};

hv_trainer *hv_trainer_create(const char *loss, hv_error *error)
{
    const hv_model_loss *found = hv_find_loss(loss, true, error);
    if (!found)
        return NULL;
    hv_trainer *trainer = HV_NEW(hv_trainer, 1);
    if (!trainer) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    trainer->loss = found;
    trainer->settings = (hv_settings){.c = NAN, .l2 = NAN, .bias = -1};
    return trainer;
}

void hv_trainer_free(hv_trainer *trainer)
{
    if (!trainer)
        return;
    free(trainer->class_weight);
    hv_arena_release(&trainer->arena);
    free(trainer);
}

static hv_status store(hv_trainer *trainer, const setting *rule, double value, hv_error *error)
{
    if (!(value >= rule->least && value <= rule->most) || (rule->whole && value != trunc(value)))
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "%s cannot be %g; give %s", rule->name, value,
                       rule->range);
    hv_settings next = trainer->settings;
    if (rule->offset == offsetof(hv_settings, c) || rule->offset == offsetof(hv_settings, l2))
        next.c = next.l2 = NAN;
    memcpy((char *)&next + rule->offset, &value, sizeof value);
    if (trainer->loss->regression ? next.balanced != 0 : next.insensitivity != 0)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "'%s' does not apply to the loss '%s'; leave it out", rule->name,
                       trainer->loss->name);
    trainer->settings = next;
    return HV_OK;
}

hv_status hv_trainer_set(hv_trainer *trainer, const char *name, double value, hv_error *error)
{
    hv_suggestion suggestion = {.wanted = name};
    for (size_t k = 0; k < sizeof SETTINGS / sizeof *SETTINGS; k++) {
        if (strcmp(name, SETTINGS[k].name) == 0)
            return store(trainer, &SETTINGS[k], value, error);
        hv_suggest(&suggestion, SETTINGS[k].name);
    }
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "a trainer has no setting '%s'; did you mean '%s'?",
                   name, suggestion.nearest);
}

static hv_status need_classes(const hv_trainer *trainer, hv_error *error)
{
    if (!trainer->loss->regression)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "the loss '%s' has no classes to list or weigh; weigh the rows instead",
                   trainer->loss->name);
}

hv_status hv_trainer_weigh_class(hv_trainer *trainer, double label, double weight, hv_error *error)
{
    HV_TRY(need_classes(trainer, error));
    if (!isfinite(weight) || weight < 0)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "the weight of class %g cannot be %g; give a number of at least 0", label,
                       weight);
    hv_class_weight *grown =
        hv_reallocate(trainer->class_weight, trainer->class_weights + 1, sizeof *grown);
    if (!grown)
        return HV_OUT_OF_MEMORY(error);
    trainer->class_weight = grown;
    grown[trainer->class_weights++] = (hv_class_weight){label, weight};
    return HV_OK;
}

hv_status hv_trainer_set_classes(hv_trainer *trainer, int64_t count, const double *label,
                                 hv_error *error)
{
    HV_TRY(need_classes(trainer, error));
    hv_arena arena = {0};
    hv_classes classes;
    const hv_status status = hv_classes_from_list(&classes, count, label, &arena, error);
    hv_arena_release(status == HV_OK ? &trainer->arena : &arena);
    if (status == HV_OK) {
        trainer->arena = arena;
        trainer->classes = classes;
    }
    return status;
}

void hv_trainer_set_start(hv_trainer *trainer, const hv_model *model)
{
    trainer->start = model;
}
