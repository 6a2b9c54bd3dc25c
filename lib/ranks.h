/* Collective operations, built from the caller's broadcast and reduction. Every rank must make the
 * same calls. `ranks` may be NULL, for one process alone. */
#ifndef HV_LIB_RANKS_H
#define HV_LIB_RANKS_H

#include <hvopt/ranks.h>

struct hv_ranks {
    int64_t rank, count;
    hv_collective_fn broadcast, reduce;
    void *user;
    bool broken;
    double each[]; /* what hv_ranks_gather last found */
};

static inline bool hv_ranks_lead(const hv_ranks *ranks)
{
    return !ranks || ranks->rank == 0;
}

hv_status hv_ranks_broadcast(hv_ranks *ranks, int64_t count, double *values, hv_error *error);
hv_status hv_ranks_reduce(hv_ranks *ranks, int64_t count, double *values, hv_error *error);

/* Leaves the sums on every rank, with the same bits. */
hv_status hv_ranks_add(hv_ranks *ranks, int64_t count, double *values, hv_error *error);

/* Puts every rank's value into ranks->each. */
hv_status hv_ranks_gather(hv_ranks *ranks, double value, hv_error *error);

hv_status hv_ranks_largest(hv_ranks *ranks, double *value, hv_error *error);

/* The sum of `own` over the earlier ranks, and over all. */
hv_status hv_ranks_place(hv_ranks *ranks, int64_t own, int64_t *before, int64_t *total,
                         hv_error *error);

/* The status and the error of the first rank whose status is not HV_OK. */
hv_status hv_ranks_first_failure(hv_ranks *ranks, hv_status status, hv_error *error);

/* Whatever can fail on one rank alone must pass through here before the next collective operation,
 * or the others would wait in that for ever. */
static inline hv_status hv_ranks_agree(hv_ranks *ranks, hv_status status, hv_error *error)
{
    const hv_status first = hv_ranks_first_failure(ranks, status, error);
    return first != HV_OK ? first : status;
}

#endif
