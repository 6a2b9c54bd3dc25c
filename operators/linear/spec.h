/* What defines the objective of linear.h: the data, the loss and the terms. */
#ifndef HV_LINEAR_SPEC_H
#define HV_LINEAR_SPEC_H

#include "operators/linear/rows.h"

typedef enum {
    HV_LOSS_LOGISTIC,      /* log(1 + exp(-y z)), y = 1 or -1 */
    HV_LOSS_SQUARED_HINGE, /* max(0, 1 - y z)^2, y = 1 or -1 */
    HV_LOSS_SQUARED,       /* max(0, |z - y| - insensitivity)^2 / 2 */
    HV_LOSS_SOFTMAX,       /* log(sum_k exp z_k) - z_y */
} hv_loss_kind;

/* The instructions that kernels may use. A processor that lacks them gets the best that it has. */
typedef enum {
    HV_KERNELS_BEST,
    HV_KERNELS_PORTABLE,
    HV_KERNELS_AVX2,
    HV_KERNELS_AVX512,
} hv_kernel_set;

/* A set whose rows are spread over ranks. Problems on its parts have the same variables, and add up
 * to that of the whole: the first has the penalty. */
typedef struct {
    int64_t part, parts;
    int64_t rows, entries;
    const uint8_t *count; /* the parts' mean of hv_linear_count_columns, rounded up; not all 0 */
} hv_whole;

/* What fixes the layout. The arrays are borrowed for the life of the problem. */
typedef struct {
    hv_rows data;
    hv_loss_kind loss;
    double insensitivity;
    /* With one output, `target` is y. With more it is the row's class, counted from 0, and the
     * losses other than softmax are summed over the classes, each against the rest. For those, -1
     * is a class that has no output here. The targets may change along with the terms. */
    int64_t outputs;
    const double *target;
    bool many_targets; /* `target` is instead a y for each row and output, stored by rows */
    double constant;   /* the value of a feature added to every row; 0 for none */
    bool penalize_constant;
    bool keep_columns; /* x is W itself */
    int threads;       /* for the set-up; 0 for OpenMP's default */
    hv_kernel_set kernels;
    const hv_whole *whole; /* NULL unless the data is a part; needed only during the set-up */
} hv_linear_spec;

/* What may change between solves on one layout. The arrays are borrowed until the next change. */
typedef struct {
    double l2;
    double scale;
    const double *row_weight; /* NULL for ones; a zero leaves the row out */
    /* With one output against the rest for each class: a factor on the loss of a row under the
     * output of its own class, one for each class. NULL for ones. */
    const double *positive_weight;
} hv_linear_terms;

/* For weights that have `count` outputs, of which a problem's output k is number place[k]. Zeros
 * stand for weights that have just the problem's outputs. */
typedef struct {
    int64_t count;
    const int64_t *place;
} hv_outputs;

#endif
