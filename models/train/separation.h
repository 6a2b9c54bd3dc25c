/* Whether the classes are separable, so that a loss with no penalty has no minimum. */
#ifndef HV_MODELS_TRAIN_SEPARATION_H
#define HV_MODELS_TRAIN_SEPARATION_H

#include "models/train/training.h"

/* Looks for a proof, after `solver` has ended at x. If it is told to stop meanwhile, the outcome in
 * training->last_solve becomes HV_STOPPED. All ranks call it, and get the same answer. */
hv_status hv_find_separation(hv_training *training, hv_solver *solver, const double *x, bool *found,
                             hv_error *error);

#endif
