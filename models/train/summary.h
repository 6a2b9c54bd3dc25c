/* One result, and one run of callbacks, from the solves of a training's groups.
 *
 * f, the gradient and x are those of all the outputs, and the vectors are laid out as a model's
 * weights. A count is the mean over the outputs, rounded up: a product counts once it has been made
 * for them all, just as if they were solved together. */
#ifndef HV_MODELS_TRAIN_SUMMARY_H
#define HV_MODELS_TRAIN_SUMMARY_H

#include "models/train/training.h"

typedef struct hv_summary hv_summary;

/* NULL without memory. The callback is shown `weights`, which it brings up to date. */
hv_summary *hv_summary_create(const hv_training *training, hv_solver *solver, double *weights);
void hv_summary_free(hv_summary *self);

/* Whether the solver needs the whole of f before the end. */
bool hv_summary_is_watched(const hv_summary *self);

/* These three are about the selected group. The term lasts until the next. */
const hv_term *hv_summary_begin_group(hv_summary *self, int64_t group);
void hv_summary_add_result(hv_summary *self, const hv_result *result);
void hv_summary_add_evaluation(hv_summary *self, int64_t group, double f, const double *g);

/* Reports any last step, and gives the solver the result. `stopped` tells of a request to stop
 * that came between the solves. */
void hv_summary_conclude(hv_summary *self, bool stopped);

#endif
