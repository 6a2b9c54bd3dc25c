/* Single rows of the data, in the variables of a layout. */
#ifndef HV_LINEAR_ENTRIES_H
#define HV_LINEAR_ENTRIES_H

#include "operators/linear/layout.h"

typedef struct {
    int64_t variable;
    double value;
} hv_entry;

/* A bound on the entries of row i. It is at most `variables` + 2. */
int64_t hv_layout_row_room(const hv_layout *layout, int64_t i);

/* Writes the entries of row i, the constant's among them, and gives their number. */
int64_t hv_layout_row(const hv_layout *layout, int64_t i, hv_entry *out);

#endif
