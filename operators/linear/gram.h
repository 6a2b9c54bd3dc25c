/* The matrix A' diag(weight) A over the variables of a layout, for one output.
 *
 * Costs are times, in units of what a sweep takes to gather or scatter one slot. */
#ifndef HV_LINEAR_GRAM_H
#define HV_LINEAR_GRAM_H

#include "operators/linear/layout.h"

typedef struct {
    const hv_layout *layout;
    int64_t order; /* of the array that holds the matrix: a little more than the variables */
    double sparse_cost;

    /* Work space, made when it is first needed. Release the arena at the end. */
    void *batch;
    double *shares;
    int64_t share_count;
    hv_arena arena;
} hv_gram;

/* False if the layout is too wide to have such a matrix. */
bool hv_gram_plan(hv_gram *gram, const hv_layout *layout);

/* The cost of a row whose weight is not zero, if `kernels` give the precision. */
double hv_gram_row_cost(const hv_gram *gram, const hv_kernels *kernels);

/* Writes the upper triangle of `out`, stored by rows. No weight is negative. */
hv_status hv_gram_form(hv_gram *gram, const hv_kernels *kernels, const double *weight, double *out);

#endif
