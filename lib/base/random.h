/* Seeded random numbers: Steele, Lea and Flood's SplitMix64. Any state is a valid seed. */
#ifndef HV_LIB_BASE_RANDOM_H
#define HV_LIB_BASE_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state;
} hv_random;

uint64_t hv_random_bits(hv_random *random);

/* Uniform on (0, 1). */
double hv_random_uniform(hv_random *random);

/* n independent standard normal numbers. */
void hv_random_normal(hv_random *random, int64_t n, double *x);

/* n numbers of either sign, with sizes between 2/3 and 4/3. */
void hv_random_signs(hv_random *random, int64_t n, double *x);

#endif
