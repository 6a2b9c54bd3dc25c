/* When a training's solve may end, beside what the solver's options say. */
#ifndef HV_MODELS_TRAIN_GOALS_H
#define HV_MODELS_TRAIN_GOALS_H

#include "models/train/training.h"
#include "solvers/stopping.h"

/* Sets self->units for the present terms. Every rank must call it. */
hv_status hv_training_measure(hv_training *self, hv_error *error);

/* Completes the goals, which have only their term, for a solve of `objective` from x. They borrow
 * from the training. */
hv_status hv_training_goals(hv_training *self, const hv_solver *solver, hv_problem *objective,
                            const double *x, hv_goals *goals, hv_error *error);

#endif
