/* Numbers and vectors, for the instructions and the precision HV_BITS that a kernel is given. */
#ifndef HV_LINEAR_REAL_H
#define HV_LINEAR_REAL_H

#include "operators/linear/kernels/kernels.h"
#include "operators/linear/kernels/special.h"

#include <math.h>
#include <string.h>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
enum { WIDE_BYTES = 64, MEDIUM_BYTES = 32, REGISTERS = 32 };
#elif defined(__AVX2__)
enum { WIDE_BYTES = 32, MEDIUM_BYTES = 32, REGISTERS = 16 };
#else
enum { WIDE_BYTES = 16, MEDIUM_BYTES = 16, REGISTERS = 16 };
#endif

#if HV_BITS == 32
typedef float real;
#else
typedef double real;
#endif

/* Vectors that may lie anywhere in an array of reals. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(sizeof(real)), may_alias))
typedef real narrow VECTOR(16);
typedef real medium VECTOR(MEDIUM_BYTES);
typedef real wide VECTOR(WIDE_BYTES);

enum {
    NARROW = 16 / sizeof(real),
    MEDIUM = MEDIUM_BYTES / sizeof(real),
    WIDE = WIDE_BYTES / sizeof(real),
    LINE = HV_LINE / sizeof(real),
};

/* Single precision takes numbers scaled to at most 1, and drops those that would underflow. */
static const double NEGLIGIBLE = 1e-28;

SPECIALISED real narrowed(double x)
{
    return sizeof(real) < sizeof(double) && fabs(x) < NEGLIGIBLE ? 0 : (real)x;
}

/* The address may lie past the end of the array. */
SPECIALISED void prefetch(const void *array, int64_t bytes)
{
    __builtin_prefetch((const void *)((uintptr_t)array + bytes)); // NOLINT(performance-*)
}

/* Calls `function(a, vectors, ...)` with `vectors` a constant: `count`, or at most `most` <= 6. */
#define WITH_VECTORS(count, most, function, a, ...)                                                \
    ((count) >= (most)             ? function(a, most, ##__VA_ARGS__)                              \
     : (count) <= 1 || (most) <= 2 ? function(a, 1, ##__VA_ARGS__)                                 \
     : (count) == 2                ? function(a, 2, ##__VA_ARGS__)                                 \
     : (count) == 3 || (most) <= 4 ? function(a, 3, ##__VA_ARGS__)                                 \
     : (count) == 4                ? function(a, 4, ##__VA_ARGS__)                                 \
                                   : function(a, 5, ##__VA_ARGS__))

/* How reals are stored. */
#define REALS (HV_BITS == 32 ? HV_FLOATS : HV_DOUBLES)

/* Single precision meets stored doubles only in sparse rows with many outputs, and for tiles. */
enum { MEETS_DOUBLES = HV_BITS == 64 };

SPECIALISED const char *value_address(hv_value_kind values, const void *array, int64_t k)
{
    return (const char *)array + k * hv_value_bytes(values);
}

SPECIALISED double value_at(hv_value_kind values, const void *array, int64_t k)
{
    return values == HV_DOUBLES  ? ((const double *)array)[k]
           : values == HV_FLOATS ? ((const float *)array)[k]
                                 : 1;
}

/* The stored values from k on. GCC 12 would widen floats a half vector at a time. */
SPECIALISED wide wide_at(hv_value_kind values, const void *array, int64_t k)
{
    const void *first = value_address(values, array, k);
#if HV_BITS == 32
    return *(const wide *)first;
#else
    if (values == HV_DOUBLES)
        return *(const wide *)first;
#if defined(__AVX512F__)
    return _mm512_cvtps_pd(_mm256_loadu_ps(first));
#elif defined(__AVX2__)
    return _mm256_cvtps_pd(_mm_loadu_ps(first));
#else
    return (wide){((const float *)first)[0], ((const float *)first)[1]};
#endif
#endif
}

SPECIALISED real narrow_sum(narrow x)
{
    return NARROW == 2 ? x[0] + x[1] : (x[0] + x[NARROW - 2]) + (x[1] + x[NARROW - 1]);
}

SPECIALISED real wide_sum(wide x)
{
    const union {
        wide whole;
        narrow part[WIDE / NARROW];
    } both = {x};
    narrow sum = both.part[0];
    UNROLLED
    for (int k = 1; k < WIDE / NARROW; k++)
        sum += both.part[k];
    return narrow_sum(sum);
}

/* Keeps the compiler from loading a vector again for each use. */
SPECIALISED wide in_register(wide x)
{
#ifdef __AVX2__
    __asm__("" : "+v"(x));
#endif
    return x;
}

#endif
