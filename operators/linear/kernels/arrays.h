/* Between arrays of doubles and the kernels' own.
 *
 * For a sparse panel those have the outputs of each column together, padded to fill vectors. For a
 * dense one they have a cache line of columns for the first output, then for the second, and so on.
 */
#ifndef HV_LINEAR_ARRAYS_H
#define HV_LINEAR_ARRAYS_H

#include "operators/linear/kernels/real.h"

/* Short runs of outputs go four at a time, which no compiler would choose for itself. */
enum { QUAD = 4 };
typedef double four_doubles __attribute__((vector_size(32), aligned(8), may_alias));
typedef real four_reals VECTOR(QUAD * sizeof(real));

SPECIALISED void load_run(int64_t count, double scale, const double *x, real *to)
{
    typedef int64_t four_masks __attribute__((vector_size(32)));
    int64_t k = 0;
    for (; k + QUAD <= count; k += QUAD) {
        four_doubles some = scale * *(const four_doubles *)(x + k);
        if (sizeof(real) < sizeof(double))
            some = (four_doubles)((four_masks)some &
                                  ~((four_doubles)((four_masks)some & INT64_MAX) < NEGLIGIBLE));
        *(four_reals *)(to + k) = __builtin_convertvector(some, four_reals);
    }
    for (; k < count; k++)
        to[k] = narrowed(scale * x[k]);
}

SPECIALISED void drain_run(int64_t count, double scale, const real *from, double *out)
{
    int64_t k = 0;
    for (; k + QUAD <= count; k += QUAD) {
#if HV_BITS == 32 && defined(__AVX2__)
        const four_doubles some = _mm256_cvtps_pd(_mm_loadu_ps(from + k));
#else
        const four_doubles some =
            __builtin_convertvector(*(const four_reals *)(from + k), four_doubles);
#endif
        *(four_doubles *)(out + k) += scale * some;
    }
    for (; k < count; k++)
        out[k] += scale * from[k];
}

/* In the array of a dense panel, the place of output 0 of row or column j. Output k is k LINE
 * further on. */
SPECIALISED int64_t place_of(int64_t j, int64_t stride)
{
    return (j & -LINE) * stride + (j & (LINE - 1));
}

static inline void load_dense(int64_t count, int64_t outputs, int64_t stride, double scale,
                              const double *x, real *local)
{
    for (int64_t j = 0; j < count; j++)
        for (int64_t k = 0; k < outputs; k++)
            local[place_of(j, stride) + k * LINE] = narrowed(scale * x[j * outputs + k]);
}

static inline void drain_dense(int64_t count, int64_t outputs, int64_t stride, double scale,
                               const real *local, double *out)
{
    for (int64_t j = 0; j < count; j++)
        for (int64_t k = 0; k < outputs; k++)
            out[j * outputs + k] += scale * local[place_of(j, stride) + k * LINE];
}

/* local = scale x, and out += scale local, as in hv_kernels. */

static inline void load(const hv_block *block, int64_t count, double scale, const double *x,
                        void *local)
{
    const int64_t outputs = block->outputs, stride = block->stride;
    real *to = local;
    if (outputs > 1 && block->panel->kind == HV_INDEX_NONE) {
        load_dense(count, outputs, stride, scale, x, to);
        return;
    }
    if (outputs == stride) {
#pragma omp simd
        for (int64_t k = 0; k < count * outputs; k++)
            to[k] = narrowed(scale * x[k]);
        return;
    }
    memset(to, 0, (size_t)(count * stride) * sizeof(real));
    for (int64_t j = 0; j < count; j++)
        load_run(outputs, scale, x + j * outputs, to + j * stride);
}

static inline void drain(const hv_block *block, int64_t count, double scale, const void *local,
                         double *out)
{
    const int64_t outputs = block->outputs, stride = block->stride;
    const real *from = local;
    if (outputs > 1 && block->panel->kind == HV_INDEX_NONE) {
        drain_dense(count, outputs, stride, scale, from, out);
        return;
    }
    if (outputs == stride)
        drain_run(count * outputs, scale, from, out);
    for (int64_t j = 0; outputs < stride && j < count; j++)
        drain_run(outputs, scale, from + j * stride, out + j * outputs);
}

#endif
