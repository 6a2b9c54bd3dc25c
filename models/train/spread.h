/* What a training needs beyond its own rows, where those are one rank's part of a set. */
#ifndef HV_MODELS_TRAIN_SPREAD_H
#define HV_MODELS_TRAIN_SPREAD_H

#include "lib/base/memory.h"
#include "models/data/data.h"

/* Describes the whole set. Its counts of the columns are allocated from `arena`. */
hv_status hv_describe_whole(const hv_data *data, hv_arena *arena, hv_whole *whole, hv_error *error);

#endif
