/* Distinct labels in order, with a hash table that finds each one's place. */
#ifndef HV_MODELS_CLASSES_H
#define HV_MODELS_CLASSES_H

#include "lib/base/memory.h"

#include <hvopt/data.h>

enum { HV_MOST_CLASSES = 10000 };

/* A zeroed set is empty. The arrays lie in the arena that made it. */
typedef struct {
    int64_t count;
    double *label;
    int32_t *slot; /* 1 + a class, or 0 */
    unsigned bits; /* there are 2^bits slots */
} hv_classes;

/* Fails unless the labels are finite and distinct, and there are at most HV_MOST_CLASSES. */
hv_status hv_classes_from_list(hv_classes *classes, int64_t count, const double *label,
                               hv_arena *arena, hv_error *error);

/* The labels of the data's whole set, in LIBLINEAR's order. */
hv_status hv_classes_from_data(hv_classes *classes, const hv_data *data, hv_arena *arena,
                               hv_error *error);

/* The class with this label; -1 if there is none. */
int64_t hv_class_of(const hv_classes *classes, double label);

#endif
