#include "lib/blocks.h"

#include "lib/vector.h"

#include <math.h>

enum {
    PARTS = 16,
    THREADS_PAY = 32768,
    APART = 8 /* so that no two shares meet in a cache line */
};

hv_blocks hv_blocks_take(hv_arena *arena, int64_t count)
{
    return (hv_blocks){count, HV_TAKE(arena, double, PARTS *(count + APART))};
}

void hv_block_dot(hv_blocks blocks, int64_t n, const double *x, const double *y, double *out)
{
    const int64_t count = blocks.count, length = n / count;
    if (count == 1) {
        *out = hv_dot(n, x, y);
        return;
    }
#pragma omp parallel for schedule(static) if (n >= THREADS_PAY)
    for (int64_t part = 0; part < PARTS; part++) {
        double *share = blocks.shares + part * (count + APART);
        hv_zero(count, share);
        for (int64_t j = length * part / PARTS; j < length * (part + 1) / PARTS; j++)
#pragma omp simd
            for (int64_t k = 0; k < count; k++)
                share[k] += x[j * count + k] * y[j * count + k];
    }
    hv_copy(count, blocks.shares, out);
    for (int64_t part = 1; part < PARTS; part++)
        hv_add(count, out, 1, blocks.shares + part * (count + APART), out);
}

double hv_block_norm(int64_t n, const double *x, int64_t count, int64_t k)
{
    enum { PIECE = 512 };
    double piece[PIECE], norm = 0;
    for (int64_t j = k; j < n;) {
        int64_t length = 0;
        for (; length < PIECE && j < n; j += count)
            piece[length++] = x[j];
        norm = hypot(norm, hv_norm(length, piece));
    }
    return norm;
}

void hv_block_add(hv_blocks blocks, int64_t n, const double *x, const double *a, const double *y,
                  double *out)
{
    const int64_t count = blocks.count;
    if (count == 1) {
        hv_add(n, x, *a, y, out);
        return;
    }
#pragma omp parallel for schedule(static) if (n >= THREADS_PAY)
    for (int64_t j = 0; j < n; j += count)
#pragma omp simd
        for (int64_t k = 0; k < count; k++)
            out[j + k] = x[j + k] + a[k] * y[j + k];
}

void hv_block_scale(hv_blocks blocks, int64_t n, const double *a, double *x)
{
    const int64_t count = blocks.count;
    if (count == 1) {
        hv_scale(n, *a, x, x);
        return;
    }
#pragma omp parallel for schedule(static) if (n >= THREADS_PAY)
    for (int64_t j = 0; j < n; j += count)
#pragma omp simd
        for (int64_t k = 0; k < count; k++)
            x[j + k] *= a[k];
}
