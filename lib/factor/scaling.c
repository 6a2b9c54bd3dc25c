#include "lib/factor/scaling.h"

#include "lib/base/error.h"

#include <math.h>
#include <stdlib.h>

enum { FEWEST_SWEEPS = 3, MOST_SWEEPS = 30, SAMPLES = 4 };

/* Sweeps go on while a row's sum is further than this from 1. */
static const double SETTLED = 1e3;

static double inverse_root(double size)
{
    return size > 0 ? 1 / sqrt(size) : 0;
}

void hv_equilibrate(const hv_symmetric *a, double *size, double *work)
{
    const int64_t n = a->n;
    double *scale = size;
    for (int64_t i = 0; i < n; i++)
        scale[i] = size[i] > 0 ? inverse_root(size[i]) : 1;
    bool settled = false;
    for (int sweep = 0; sweep < (settled ? FEWEST_SWEEPS : MOST_SWEEPS); sweep++) {
        hv_symmetric_magnitudes(a, scale, work);
        settled = true;
        for (int64_t i = 0; i < n; i++) {
            const double sum = scale[i] * work[i];
            settled &= sum == 0 || (sum < SETTLED && sum > 1 / SETTLED);
            scale[i] = work[i] > 0 ? sqrt(scale[i] / work[i]) : 0;
        }
    }
    for (int64_t i = 0; i < n; i++)
        size[i] = scale[i] > 0 ? 1 / (scale[i] * scale[i]) : 0;
}

static hv_status estimate(const hv_operator *op, hv_random *random, double *size, double *work)
{
    const int64_t n = op->n;
    double *probe = work;
    double *product = probe + n;
    double *squares = product + n;
    for (int sample = 0; sample < SAMPLES; sample++) {
        for (int64_t i = 0; i < n; i++)
            probe[i] = (hv_random_bits(random) & 1U ? 1 : -1) * inverse_root(size[i]);
        HV_TRY(hv_operator_apply(op, probe, product));
        for (int64_t i = 0; i < n; i++)
            squares[i] += (product[i] * probe[i]) * (product[i] * probe[i]);
    }
    for (int64_t i = 0; i < n; i++)
        size[i] *= sqrt(squares[i] / SAMPLES);
    return HV_OK;
}

hv_status hv_estimate_sizes(const hv_operator *op, hv_random *random, double *size)
{
    double *work = HV_NEW(double, 3 * op->n);
    const hv_status status = work ? estimate(op, random, size, work) : HV_ERROR_MEMORY;
    free(work);
    return status;
}

double hv_spread(int64_t n, const double *x)
{
    double count = 0;
    double sum = 0;
    double squares = 0;
    for (int64_t i = 0; i < n; i++) {
        if (x[i] == 0)
            continue;
        const double exponent = ilogb(x[i]);
        count++;
        sum += exponent;
        squares += exponent * exponent;
    }
    return count > 0 ? log10(2) * sqrt(fmax(squares - sum * sum / count, 0) / count) : 0;
}
