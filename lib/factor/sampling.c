/* A look at three columns, which tells a sparse matrix from a full one and starts the probing. */
#include "lib/base/error.h"
#include "lib/factor/probing.h"
#include "lib/vector.h"

#include <stdlib.h>

enum { SAMPLES = 3 };

static bool rows_differ(int64_t n, const double *column, int64_t modulus, double *seen)
{
    hv_zero(modulus, seen);
    for (int64_t i = 0; i < n; i++)
        if (column[i] != 0 && seen[i % modulus]++ > 0)
            return false;
    return true;
}

static int64_t count_nonzeros(int64_t n, const double *x)
{
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++)
        count += x[i] != 0;
    return count;
}

static hv_status sample_column(const hv_operator *op, int64_t j, double *work,
                               hv_column_sample *sample)
{
    const int64_t n = op->n;
    double *column = work + n;
    hv_zero(n, work);
    work[j] = 1;
    HV_TRY(hv_operator_apply(op, work, column));
    const int64_t length = count_nonzeros(n, column);
    *sample = (hv_column_sample){length, length > 0 ? length : 1, .scattered = length > 1};
    for (int64_t p = sample->modulus; p <= length + length / 2 && p < length + 32 && p <= n; p++)
        if (rows_differ(n, column, p, work)) {
            sample->modulus = p;
            sample->scattered = false;
            break;
        }
    return HV_OK;
}

static int by_length(const void *a, const void *b)
{
    const int64_t first = ((const hv_column_sample *)a)->length;
    const int64_t second = ((const hv_column_sample *)b)->length;
    return (first > second) - (first < second);
}

hv_status hv_sample_columns(const hv_operator *op, hv_random *random, hv_column_sample *sample)
{
    hv_column_sample samples[SAMPLES] = {{0}};
    double *work = HV_NEW(double, 2 * op->n);
    hv_status status = work ? HV_OK : HV_ERROR_MEMORY;
    /* Two that agree are the median. */
    for (int k = 0; k < SAMPLES && status == HV_OK; k++) {
        const double place = (k + hv_random_uniform(random)) / SAMPLES;
        if (k == 2 && samples[0].length == samples[1].length)
            samples[k] = samples[0];
        else
            status = sample_column(op, (int64_t)(place * (double)op->n), work, &samples[k]);
    }
    free(work);
    qsort(samples, SAMPLES, sizeof *samples, by_length);
    *sample = samples[SAMPLES / 2];
    sample->scattered |= samples[SAMPLES - 1].scattered;
    return status;
}
