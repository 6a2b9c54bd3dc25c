#include "lib/factor/units.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <stdlib.h>

enum { SAMPLES = 2, MAX_SWEEPS = 12 };

/* Sizes within this ratio count as even. */
static const double EVEN = 300;

/* Of the entries that are not zero. */
static double least_size(int64_t n, const double *x)
{
    double least = INFINITY;
    for (int64_t i = 0; i < n; i++)
        least = x[i] != 0 && fabs(x[i]) < least ? fabs(x[i]) : least;
    return least;
}

/* The least of n such means is about n^(-1 / samples) of a typical one. */
bool hv_is_uneven(int64_t n, const double *x, double samples)
{
    const double bound = EVEN * pow((double)n, 1 / samples) * least_size(n, x);
    for (int64_t i = 0; i < n; i++)
        if (fabs(x[i]) > bound)
            return true;
    return false;
}

void hv_round_units(int64_t n, double *units)
{
    double sum = 0, count = 0;
    for (int64_t i = 0; i < n; i++)
        if (isnormal(units[i])) {
            sum += ilogb(units[i]);
            count++;
        }
    const int mean = count > 0 ? (int)(sum / count) : 0;
    for (int64_t i = 0; i < n; i++)
        units[i] = ldexp(1, isnormal(units[i]) ? ilogb(units[i]) : mean);
}

/* The sizes of the rows of U A U. The probe's entries vary, so that no stencil cancels exactly. */
static hv_status measure_rows(const hv_operator *op, hv_random *random, const double *units,
                              double *size, double *work)
{
    const int64_t n = op->n;
    double *probe = work, *product = work + n;
    hv_zero(n, size);
    for (int sample = 0; sample < SAMPLES; sample++) {
        hv_random_signs(random, n, probe);
        hv_multiply(n, units, probe, probe);
        HV_TRY(hv_operator_apply(op, probe, product));
        for (int64_t i = 0; i < n; i++)
            size[i] += fabs(units[i] * product[i]) / SAMPLES;
    }
    return HV_OK;
}

static hv_status sweep(const hv_operator *op, hv_random *random, double *units, bool *changed,
                       double *work)
{
    const int64_t n = op->n;
    double *size = work + 2 * n;
    for (int k = 0; k < MAX_SWEEPS; k++) {
        HV_TRY(measure_rows(op, random, units, size, work));
        const bool uneven = hv_is_uneven(n, size, SAMPLES);
        *changed |= uneven;
        if (!*changed)
            break;
        const double least = least_size(n, size);
        for (int64_t i = 0; i < n; i++)
            units[i] = units[i] / sqrt(size[i] > 0 ? size[i] : least);
        hv_round_units(n, units);
        if (!uneven)
            break;
    }
    return HV_OK;
}

hv_status hv_find_units(const hv_operator *op, hv_random *random, const double *guess,
                        double *units, bool *changed)
{
    double *work = HV_NEW(double, 3 * op->n);
    *changed = !guess && hv_has_uneven_steps(op);
    guess = *changed ? op->steps : guess;
    for (int64_t i = 0; i < op->n; i++)
        units[i] = guess ? guess[i] : 1;
    const hv_status status = work ? sweep(op, random, units, changed, work) : HV_ERROR_MEMORY;
    free(work);
    return status;
}

static hv_status apply(void *context, const double *v, double *out)
{
    const hv_rescaled *self = context;
    hv_multiply(self->op.n, self->units, v, self->work);
    HV_TRY(hv_operator_apply(self->plain, self->work, out));
    hv_multiply(self->op.n, self->units, out, out);
    return HV_OK;
}

const hv_operator *hv_rescale(hv_rescaled *self, const hv_operator *plain, const double *units,
                              double *work)
{
    *self = (hv_rescaled){.op = {.n = plain->n,
                                 .context = self,
                                 .apply = apply,
                                 .pattern = plain->pattern,
                                 .product_flops = plain->product_flops,
                                 .noise = plain->noise},
                          .plain = plain,
                          .units = units,
                          .work = work};
    return &self->op;
}
