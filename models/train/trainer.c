#include "models/train/trainer.h"

#include "lib/base/error.h"
#include "lib/base/options.h"
#include "lib/base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* <hvopt/train.h> says what each is for. */
static const hv_option SETTINGS[] = {
    HV_OPTION(hv_trainer_settings, c, HV_REAL, "[1e-300, 1e300]", "auto", NULL, NULL),
    HV_OPTION(hv_trainer_settings, l2, HV_REAL, "[0, inf)", "auto", NULL, NULL),
    HV_OPTION(hv_trainer_settings, intercept, HV_SWITCH, "off|on", "off", NULL, NULL),
    HV_OPTION(hv_trainer_settings, bias, HV_REAL, "(-inf, inf)", "-1", NULL, NULL),
    HV_OPTION(hv_trainer_settings, insensitivity, HV_REAL, "[0, inf)", "0", NULL, NULL),
    HV_OPTION(hv_trainer_settings, balanced, HV_SWITCH, "off|on", "off", NULL, NULL),
    HV_OPTION(hv_trainer_settings, liblinear_tolerance, HV_REAL, "[0, inf)", "0", NULL, NULL),
    HV_OPTION(hv_trainer_settings, weight_tolerance, HV_REAL, "[0, inf)", "0", NULL, NULL),
    HV_OPTION(hv_trainer_settings, keep_columns, HV_SWITCH, "off|on", "off", NULL, NULL),
    HV_OPTION(hv_trainer_settings, group_classes, HV_SWITCH, "off|on", "off", NULL, NULL),
    {{0}},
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
    for (const hv_option *setting = SETTINGS; setting->info.name; setting++)
        hv_option_store(setting, hv_option_default(&setting->info, false), &trainer->settings);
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

static hv_status store(hv_trainer *trainer, const hv_option *setting, double value, hv_error *error)
{
    HV_TRY(hv_option_check(&setting->info, value, error));
    hv_trainer_settings next = trainer->settings;
    if (setting->offset == offsetof(hv_trainer_settings, c) ||
        setting->offset == offsetof(hv_trainer_settings, l2))
        next.c = next.l2 = NAN;
    hv_option_store(setting, value, &next);
    if ((next.balanced && trainer->loss->regression) ||
        (next.insensitivity != 0 && !trainer->loss->has_insensitivity))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "'%s' does not apply to the loss '%s'; leave it out", setting->info.name,
                       trainer->loss->name);
    trainer->settings = next;
    return HV_OK;
}

hv_status hv_trainer_set_number(hv_trainer *trainer, const char *name, double value,
                                hv_error *error)
{
    hv_suggestion suggestion = {.wanted = name ? name : ""};
    for (const hv_option *setting = SETTINGS; setting->info.name; setting++) {
        if (strcmp(suggestion.wanted, setting->info.name) == 0)
            return store(trainer, setting, value, error);
        hv_suggest(&suggestion, setting->info.name);
    }
    return HV_FAIL(error, HV_ERROR_ARGUMENT, "a trainer has no setting '%.80s'; did you mean '%s'?",
                   suggestion.wanted, suggestion.nearest);
}

static hv_status need_classes(const hv_trainer *trainer, hv_error *error)
{
    if (!trainer->loss->regression)
        return HV_OK;
    return HV_FAIL(error, HV_ERROR_ARGUMENT,
                   "the loss '%s' has no classes to list or weigh; weigh the rows instead",
                   trainer->loss->name);
}

hv_status hv_trainer_set_class_weight(hv_trainer *trainer, double label, double weight,
                                      hv_error *error)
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
