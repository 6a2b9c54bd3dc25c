/* What the numerics of one solve share: limits, random numbers, counts, and a place for errors. */
#ifndef HV_LIB_BASE_RESOURCES_H
#define HV_LIB_BASE_RESOURCES_H

#include "lib/base/random.h"

#include <hvopt/solver.h>

typedef enum { HV_LANCZOS, HV_ARPACK } hv_eigen_method;

typedef struct {
    hv_eigen_method eigensolver;
    int64_t max_inner;       /* the dimension of a Krylov space */
    int64_t reorthogonalize; /* how many Lanczos vectors are kept orthogonal */
    double basis_megabytes;
    double factor_megabytes;
    hv_random random;
    int64_t factorizations;
    hv_poll_fn check_limits; /* NULL, or asked before work that takes time but no product */
    void *context;           /* its argument */
    hv_error *error;         /* HV_ERROR_MEMORY may be returned without a message here */
} hv_resources;

/* How many vectors of length n the memory budget holds. */
static inline double hv_basis_room(const hv_resources *resources, int64_t n)
{
    return resources->basis_megabytes * 1e6 / sizeof(double) / (double)n;
}

#endif
