/* The targets of a group, as its problem sees them.
 *
 * A free intercept takes up their means. And the squared loss is homogeneous: a multiple of a
 * target has that multiple of its weights. So a small target can be scaled, exactly, to the size of
 * the largest, and is then not lost in the rounding of their joint objective. */
#ifndef HV_MODELS_TRAIN_TARGETS_H
#define HV_MODELS_TRAIN_TARGETS_H

#include "models/train/training.h"

/* Sets the selected group's target, centre and scale. Every rank must call it. */
hv_status hv_set_targets(hv_training *self, bool scaled, hv_error *error);

#endif
