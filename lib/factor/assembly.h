/* An operator's matrix, by the cheapest way open: its own entries, colouring of a known pattern,
 * probing for the pattern, or one product a column. What is learnt is kept for the next. */
#ifndef HV_LIB_ASSEMBLY_H
#define HV_LIB_ASSEMBLY_H

#include "lib/factor/colouring.h"
#include "lib/factor/probing.h"

/* Up to this order no pattern is sought, and each column takes a product of its own. */
enum { HV_SMALL_MATRIX = 8 };

/* Set `resources` and zero the rest. */
typedef struct {
    hv_resources *resources;
    hv_symmetric matrix;
    hv_colouring colouring;  /* of matrix.pattern, unless the operator gives entries */
    hv_column_sample sample; /* its modulus is 0 until columns have been sampled */
    double megabytes;        /* what the last assembly needed, if that passed the limit; else 0 */
} hv_assembly;

/* What the next assembly should cost, in products. It is INFINITY past the memory limit. Where
 * nothing is known yet, two or three products are spent to tell. */
hv_status hv_assembly_cost(hv_assembly *self, const hv_operator *op, double *products);

/* Whether the matrix is taken as full, once its cost has been asked. */
bool hv_assembly_is_dense(const hv_assembly *self, const hv_operator *op);

/* Fills self->matrix, if that can be done within `budget` products and the memory limit. A matrix
 * that rests on a pattern has been verified by a random product. */
hv_status hv_assemble(hv_assembly *self, const hv_operator *op, double budget, bool *assembled);

void hv_assembly_release(hv_assembly *self);

#endif
