/* Vectors made of interleaved blocks: entry j is in block j % count, and n is a multiple of count.
 * As in vector.h, the result does not depend on the number of threads. */
#ifndef HV_LIB_BLOCKS_H
#define HV_LIB_BLOCKS_H

#include "lib/base/memory.h"

typedef struct {
    int64_t count;
    double *shares; /* work space, which also serves a smaller count */
} hv_blocks;

/* Look at arena->failed afterwards. */
hv_blocks hv_blocks_take(hv_arena *arena, int64_t count);

/* out[k] = x'y within block k */
void hv_block_dot(hv_blocks blocks, int64_t n, const double *x, const double *y, double *out);

/* The 2-norm of block k alone, free of overflow and underflow. */
double hv_block_norm(int64_t n, const double *x, int64_t count, int64_t k);

/* out = x + a[k] y within block k. `out` may be one of the inputs. */
void hv_block_add(hv_blocks blocks, int64_t n, const double *x, const double *a, const double *y,
                  double *out);

/* x *= a[k] within block k */
void hv_block_scale(hv_blocks blocks, int64_t n, const double *a, double *x);

#endif
