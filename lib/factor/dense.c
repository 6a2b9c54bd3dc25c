/* The dense Cholesky factor, by tiles. */
#include "lib/factor/cholesky.h"
#include "lib/tiled.h"
#include "lib/vector.h"

#include <stdlib.h>

typedef struct {
    hv_cholesky base;
    int n;
    double *factor;
} dense;

static hv_status factorize(hv_cholesky *base, const hv_symmetric *a, double shift, bool *definite)
{
    dense *self = (dense *)base;
    const int64_t n = a->n;
    if (!self->factor)
        self->factor = HV_NEW(double, n *n);
    if (!self->factor)
        return HV_ERROR_MEMORY;
    if (a->pattern) {
        hv_zero(n * n, self->factor);
        for (int64_t i = 0; i < n; i++)
            for (int64_t k = a->pattern->start[i]; k < a->pattern->start[i + 1]; k++)
                self->factor[i * n + a->pattern->index[k]] = a->value[k];
    } else {
        hv_copy(n * n, a->value, self->factor);
    }
    for (int64_t i = 0; i < n; i++)
        self->factor[i * n + i] += shift;
    *definite = hv_tiled_cholesky(self->n, self->factor, self->n);
    return HV_OK;
}

static hv_status solve(hv_cholesky *base, double *x)
{
    const dense *self = (dense *)base;
    hv_tiled_solve(self->n, self->factor, self->n, x);
    return HV_OK;
}

static void release(hv_cholesky *base)
{
    free(((dense *)base)->factor);
    free(base);
}

hv_status hv_dense_cholesky(const hv_symmetric *a, hv_cholesky **cholesky)
{
    const double n = (double)a->n;
    dense *self = HV_NEW(dense, 1);
    if (!self)
        return HV_ERROR_MEMORY;
    *self = (dense){{factorize, solve, release, n * n * n / 3, n * (n + 1) / 2}, (int)a->n, NULL};
    *cholesky = &self->base;
    return HV_OK;
}
