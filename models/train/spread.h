/* What a training needs beyond its own rows, where those are one rank's part of a set. */
#ifndef HV_MODELS_TRAIN_SPREAD_H
#define HV_MODELS_TRAIN_SPREAD_H

#include "models/train/training.h"

/* Describes the whole set. Its counts of the columns are allocated from `arena`. */
hv_status hv_describe_whole(const hv_data *data, hv_arena *arena, hv_whole *whole, hv_error *error);

/* Gives every rank the point x and the outcome and counts of rank 0. */
hv_status hv_share_solution(hv_training *self, double *x, hv_error *error);

#endif
