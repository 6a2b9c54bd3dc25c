/* Which outputs of a training are solved together, and the memory that this takes. */
#ifndef HV_MODELS_TRAIN_GROUPING_H
#define HV_MODELS_TRAIN_GROUPING_H

#include "models/train/training.h"

/* Sets the groups; only one if `together`. They depend on the whole set, and not on the threads.
 * Every rank must call it. */
hv_status hv_form_groups(hv_training *self, bool together, hv_error *error);

/* If `status` is a lack of memory, makes the error say what the training needs, when it holds so
 * many `copies` of its weights. `self` may be NULL. */
void hv_explain_memory(const hv_training *self, const hv_data *set, int64_t copies,
                       hv_status status, hv_error *error);

#endif
