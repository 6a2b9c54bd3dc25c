/* hv_train: a solve, its model, and the check that there was a minimum to find. */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/base/threads.h"
#include "lib/ranks.h"
#include "models/train/separation.h"

#include <string.h>

static hv_status fit(hv_training *self, hv_solver *solver, hv_model **model, hv_error *error)
{
    HV_TRY(hv_training_solve(self, solver, self->start, error));
    *model = hv_training_model(self, self->start, error);
    if (*model) {
        char *notes = (*model)->notes;
        const size_t used = strlen(notes);
        hv_format(notes + used, sizeof(*model)->notes - used, "outcome %s\ngradient_norm %.3g\n",
                  hv_outcome_name(self->last_solve.outcome), self->last_solve.gradient_norm);
    }
    HV_TRY(hv_ranks_agree(self->ranks, *model ? HV_OK : error->status, error));
    return hv_find_separation(self, solver, self->start, &(*model)->info.no_minimum, error);
}

hv_model *hv_train(const hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                   hv_error *error)
{
    hv_error ignored;
    error = error ? error : &ignored;
    const int threads = hv_use_threads((int)hv_solver_option(solver, "threads"));
    hv_training *training = hv_training_create(trainer, data, 0, error);
    hv_model *model = NULL;
    if (training && fit(training, solver, &model, error) != HV_OK) {
        hv_model_free(model);
        model = NULL;
    }
    hv_training_free(training);
    hv_use_threads(threads);
    return model;
}
