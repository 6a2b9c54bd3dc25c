/* A fit of all a training's outputs, one group after another. */
#ifndef HV_MODELS_TRAIN_FIT_H
#define HV_MODELS_TRAIN_FIT_H

#include "models/train/training.h"

typedef struct {
    /* Both are laid out as in a model. The weights of columns that no row has
     * are left as they are. */
    const double *start; /* NULL for zeros */
    double *weights;

    /* Optional: each group's variables, which are the start and are left at the answer. One that
     * is NULL is allocated, as zeros, from the training's arena. */
    double **points;

    bool *no_minimum; /* optional: set if the classes are shown to be separable */
} hv_fit;

/* Leaves the result of the whole fit in self->last_solve, and in the solver of rank 0. */
hv_status hv_fit_groups(hv_training *self, hv_solver *solver, hv_fit fit, hv_error *error);

#endif
