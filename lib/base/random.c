#include "lib/base/random.h"

#include <math.h>

uint64_t hv_random_bits(hv_random *random)
{
    uint64_t z = random->state += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
}

double hv_random_uniform(hv_random *random)
{
    return ((double)(hv_random_bits(random) >> 12U) + 0.5) * 0x1p-52;
}

/* Marsaglia's polar method, which gives two at a time. */
void hv_random_normal(hv_random *random, int64_t n, double *x)
{
    for (int64_t i = 0; i < n;) {
        const double u = 2 * hv_random_uniform(random) - 1;
        const double v = 2 * hv_random_uniform(random) - 1;
        const double square = u * u + v * v;
        if (square >= 1)
            continue;
        const double factor = sqrt(-2 * log(square) / square);
        x[i++] = u * factor;
        if (i < n)
            x[i++] = v * factor;
    }
}

void hv_random_signs(hv_random *random, int64_t n, double *x)
{
    for (int64_t i = 0; i < n; i++) {
        const double u = 2 * hv_random_uniform(random) - 1;
        x[i] = (u + copysign(1, u)) / 1.5;
    }
}
