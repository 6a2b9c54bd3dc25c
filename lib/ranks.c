#include "lib/ranks.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

hv_ranks *hv_ranks_create(int64_t rank, int64_t count, hv_collective_fn broadcast,
                          hv_collective_fn reduce, void *user, hv_error *error)
{
    if (rank < 0 || rank >= count || count > INT32_MAX || !broadcast || !reduce) {
        hv_report(error, HV_ERROR_ARGUMENT,
                  "rank %lld of %lld cannot communicate; count ranks from 0, and give a broadcast "
                  "and a reduction",
                  (long long)rank, (long long)count);
        return NULL;
    }
    hv_ranks *ranks = hv_allocate(1, sizeof *ranks + (size_t)count * sizeof *ranks->each);
    if (!ranks) {
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    *ranks = (hv_ranks){rank, count, broadcast, reduce, user};
    return ranks;
}

void hv_ranks_free(hv_ranks *ranks)
{
    free(ranks);
}

static hv_status communicate(hv_ranks *ranks, hv_collective_fn operation, int64_t count,
                             double *values, hv_error *error)
{
    if (!ranks->broken && ranks->count > 1 && count > 0)
        ranks->broken = operation(ranks->user, count, values) != HV_OK;
    if (ranks->broken)
        return HV_FAIL(error, HV_GIVE_UP, "rank %lld has lost touch with the others; start again",
                       (long long)ranks->rank);
    return HV_OK;
}

hv_status hv_ranks_broadcast(hv_ranks *ranks, int64_t count, double *values, hv_error *error)
{
    return ranks ? communicate(ranks, ranks->broadcast, count, values, error) : HV_OK;
}

hv_status hv_ranks_reduce(hv_ranks *ranks, int64_t count, double *values, hv_error *error)
{
    return ranks ? communicate(ranks, ranks->reduce, count, values, error) : HV_OK;
}

hv_status hv_ranks_add(hv_ranks *ranks, int64_t count, double *values, hv_error *error)
{
    HV_TRY(hv_ranks_reduce(ranks, count, values, error));
    return hv_ranks_broadcast(ranks, count, values, error);
}

hv_status hv_ranks_gather(hv_ranks *ranks, double value, hv_error *error)
{
    if (!ranks)
        return HV_OK;
    hv_zero(ranks->count, ranks->each);
    ranks->each[ranks->rank] = value;
    return hv_ranks_add(ranks, ranks->count, ranks->each, error);
}

hv_status hv_ranks_largest(hv_ranks *ranks, double *value, hv_error *error)
{
    HV_TRY(hv_ranks_gather(ranks, *value, error));
    for (int64_t r = 0; ranks && r < ranks->count; r++)
        *value = fmax(*value, ranks->each[r]);
    return HV_OK;
}

hv_status hv_ranks_place(hv_ranks *ranks, int64_t own, int64_t *before, int64_t *total,
                         hv_error *error)
{
    HV_TRY(hv_ranks_gather(ranks, (double)own, error));
    *before = 0;
    *total = ranks ? 0 : own;
    for (int64_t r = 0; ranks && r < ranks->count; r++) {
        *before += r < ranks->rank ? (int64_t)ranks->each[r] : 0;
        *total += (int64_t)ranks->each[r];
    }
    return HV_OK;
}

hv_status hv_ranks_first_failure(hv_ranks *ranks, hv_status status, hv_error *error)
{
    if (!ranks)
        return status;
    HV_TRY(hv_ranks_gather(ranks, status, error));
    int64_t first = 0;
    while (first < ranks->count && ranks->each[first] == HV_OK)
        first++;
    if (first == ranks->count)
        return HV_OK;
    status = (hv_status)ranks->each[first];

    /* The message travels as one number for each character. */
    enum { LENGTH = sizeof error->message - 1 };
    double letters[LENGTH] = {0};
    for (int k = 0; first == ranks->rank && error && k < LENGTH && error->message[k]; k++)
        letters[k] = (unsigned char)error->message[k];
    HV_TRY(hv_ranks_add(ranks, LENGTH, letters, error));
    char message[LENGTH + 1] = "";
    for (int k = 0; k < LENGTH; k++)
        message[k] = (char)(unsigned char)letters[k];
    if (!*message)
        return HV_FAIL(error, status, "rank %lld failed; give it an hv_error to learn why",
                       (long long)first);
    return HV_FAIL(error, status, "%s", message);
}
