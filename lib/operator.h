/* The inside of an operator. Library code may also make one on the stack. */
#ifndef HV_LIB_OPERATOR_H
#define HV_LIB_OPERATOR_H

#include "lib/base/memory.h"
#include "lib/pattern.h"

#include <hvopt/operator.h>

struct hv_operator {
    int64_t n;
    void *context; /* the first argument of every callback */
    hv_apply_fn apply;

    /* Extras; NULL where absent. */
    hv_apply_fn precondition;
    hv_fill_fn diagonal;
    hv_fill_fn entries; /* on `positions` if there is a pattern; else n x n */
    hv_pattern *pattern;
    struct {
        int64_t count;
        int64_t *slot; /* where each lies in the pattern; NULL if they are the whole of it */
    } positions;

    /* Hints; 0 where unknown. */
    double product_flops;
    double entries_flops; /* as many as products would do in the same time */
    double noise;         /* the relative error of a product, if it is above double's rounding */

    /* For products by differences: the step of each variable. A product is inexact in a variable
     * that it moves by far less than that, beside the others. */
    const double *steps;

    hv_arena arena; /* released with the operator */
};

#endif
