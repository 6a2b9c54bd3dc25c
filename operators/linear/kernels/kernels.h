/* The inner loops, for one set of instructions: those on rows, in two precisions, and the losses.
 *
 * They work on one thread. A `void *` points to numbers in the kernels' own precision. */
#ifndef HV_LINEAR_KERNELS_H
#define HV_LINEAR_KERNELS_H

#include "operators/linear/spec.h"

#include <stddef.h>

enum {
    HV_CHUNK = 8,        /* a sparse row is padded to a multiple of this, or of half of it */
    HV_SPARE_SLOTS = 32, /* after the last, as kernels look ahead at indices */
    HV_LINE = 64,        /* bytes in a cache line, and in the widest vector */
    HV_STRIP = 32,       /* the columns of a tile of the Gram matrix */
    HV_BLOCK_ROWS = 256, /* the most in a block, but for long sparse rows with one output */
    HV_BATCH_ROWS = 500  /* no power of two, so that the strips of a batch differ in cache sets */
};

/* One row of a panel. Its indices lie from `slot` up to the slot of the next segment. */
typedef struct {
    int64_t slot;
    const void *value;
} hv_segment;

typedef enum { HV_INDEX_16, HV_INDEX_32, HV_INDEX_NONE /* dense rows */ } hv_index_kind;

/* How the values are stored, whatever the precision of the kernels. Ones are not stored. */
typedef enum { HV_ONES, HV_FLOATS, HV_DOUBLES } hv_value_kind;

/* Some columns of the data, numbered from 0. An index of `width` marks a slot to ignore, whatever
 * its value: it reads a zero, and adds to a sum that nobody wants. */
typedef struct {
    int64_t width;
    hv_index_kind kind;
    hv_value_kind values;

    const void *index;
    const hv_segment *segment; /* one for each row, and one more */
    bool scattered;            /* the values of consecutive rows lie apart */
    /* For short rows, or NULL: each HV_BLOCK_ROWS of them sorted by length, as offsets from the
     * first. In that order the processor foresees where each ends. */
    const uint8_t *order;

    /* A dense panel has only these three, as in hv_rows. A sparse one may have the first: a float
     * for each slot, in place of the segments' values. */
    const void *entries;
    int64_t row_stride, column_stride;
} hv_panel;

/* The rows [first, end) of a panel, with `outputs` numbers for each row and each column. Arrays
 * over rows start at `first`. Arrays over columns have `stride` numbers for each, are aligned to
 * HV_LINE, and have room for HV_STRIP more columns than the panel. */
typedef struct {
    const hv_panel *panel;
    int64_t first, end;
    int64_t outputs, stride;
    bool cached;   /* these rows have just been read */
    void *scratch; /* `stride` numbers for each row */
    bool squares;  /* take the entries squared: in a scatter, or with a transposed panel */
} hv_block;

typedef struct {
    size_t size; /* of a number */
    int lanes;   /* numbers in a vector */

    /* local = scale x, and out += scale local, for `count` columns from a multiple of HV_STRIP. */
    void (*load)(const hv_block *block, int64_t count, double scale, const double *x, void *local);
    void (*drain)(const hv_block *block, int64_t count, double scale, const void *local,
                  double *out);

    /* z += scale A x. Rows with only zeros in `wanted`, if that is given, may be left out. */
    void (*gather)(const hv_block *block, double scale, const void *x, const double *wanted,
                   double *z);

    /* sum += scale A' u. */
    void (*scatter)(const hv_block *block, double scale, const double *u, void *sum);

    /* gram += A' diag(weight) A, for sparse rows whose indices rise, on and above the diagonal of a
     * matrix stored by rows. What lies below is spoilt. With `rising` false it is all added. */
    void (*add_outers)(const hv_block *block, const double *weight, bool rising, int64_t order,
                       void *gram);

    /* A batch B is HV_BATCH_ROWS dense rows, stored in strips of HV_STRIP columns. `expand` sets
     * its row `position` to `factor` times a row of the panel, followed by `constant`.
     * `add_tile` adds to `gram` the square of B'B between two strips, from `count` rows.
     * It may leave out what lies below the diagonal, or beyond the first `used` columns. */
    void (*expand)(const hv_panel *panel, int64_t row, double factor, double constant,
                   int64_t position, void *batch);
    void (*add_tile)(const void *batch, int64_t count, int64_t down, int64_t across, int64_t used,
                     int64_t order, double *gram);
} hv_kernels;

/* Consecutive rows as a loss sees them. Arrays over them have `outputs` numbers for each. */
typedef struct {
    int64_t count, outputs;
    const double *target, *weight;
    const double *positive_weight; /* may be NULL */
    double insensitivity;
    bool many_targets; /* as in hv_linear_spec */
} hv_examples;

/* A weighted loss as a function of the margins z. `out` may be the array before it. */
typedef struct {
    /* Writes the first derivatives, and returns the sum of the losses. */
    double (*slope)(const hv_examples *rows, const double *z, double *out);

    /* Writes what the next two need: the second derivatives, or softmax's probabilities. */
    void (*curvature)(const hv_examples *rows, const double *z, double *out);

    /* Multiplies each row of u by its matrix of second derivatives. */
    void (*multiply)(const hv_examples *rows, const double *curvature, double *u);

    /* Writes the diagonals of those matrices. NULL if they are diagonal, and so the curvature. */
    void (*diagonal)(const hv_examples *rows, const double *curvature, double *out);

    /* As `slope`, without the logarithms that only the sum needs. */
    void (*slope_only)(const hv_examples *rows, const double *z, double *out);
} hv_loss;

typedef struct {
    const hv_kernels *exact, *single;
    const hv_loss *losses; /* by hv_loss_kind */
} hv_kernel_tables;

hv_kernel_tables hv_choose_kernels(hv_kernel_set limit);

/* The numbers that an array over columns has for each. With sparse rows they fill vectors of 32
 * bytes. With dense ones they are odd, so that one output does not crowd into few cache sets. */
static inline int64_t hv_stride(const hv_kernels *kernels, const hv_panel *panel, int64_t outputs)
{
    const int64_t lanes = 32 / (int64_t)kernels->size;
    return outputs == 1 || panel->kind == HV_INDEX_NONE ? outputs | 1
                                                        : (outputs + lanes - 1) / lanes * lanes;
}

static inline int64_t hv_value_bytes(hv_value_kind values)
{
    return values == HV_DOUBLES ? 8 : values == HV_FLOATS ? 4 : 0;
}

static inline int64_t hv_index_at(hv_index_kind kind, const void *index, int64_t slot)
{
    return kind == HV_INDEX_16 ? ((const uint16_t *)index)[slot] : ((const int32_t *)index)[slot];
}

static inline void hv_put_index(hv_index_kind kind, const void *index, int64_t slot, int64_t value)
{
    if (kind == HV_INDEX_16)
        ((uint16_t *)index)[slot] = (uint16_t)value;
    else
        ((int32_t *)index)[slot] = (int32_t)value;
}

#endif
