#include "solvers/checks/sampling.h"

#include "lib/base/error.h"
#include "lib/vector.h"

/* Spacings, as shares of each |x_i|: a variable may have come from where it was far larger, and f
 * turn on its last digits now. The finest at which f changes has the least of f's own shape. Near a
 * minimum, a value in single precision changes only at the widest. */
static const double SPACINGS[] = {1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2};

static hv_status sample(hv_run *run, double spacing, double *deviation)
{
    double change[HV_NOISE_SAMPLES] = {0};
    hv_domain_turn_inwards(run->problem, run->current.x, HV_NOISE_SAMPLES * spacing, run->step.d);
    for (int k = 1; k < HV_NOISE_SAMPLES; k++) {
        hv_run_move(run, k * spacing);
        HV_TRY(hv_run_evaluate(run, &run->trial, true, false));
        change[k] = run->trial.f - run->current.f;
    }
    *deviation = hv_noise_deviation(change);
    return HV_OK;
}

hv_status hv_sample_noise(hv_run *run)
{
    hv_random own = {(uint64_t)run->result->iterations};
    hv_random_signs(&own, run->n, run->step.d);
    hv_multiply(run->n, run->current.x, run->step.d, run->step.d);
    double spacing = 0, ahead = NAN, behind = NAN;
    for (size_t k = 0; k < sizeof SPACINGS / sizeof *SPACINGS && isnan(ahead); k++)
        HV_TRY(sample(run, spacing = SPACINGS[k], &ahead));
    /* Noise is on both sides of x, where a jump or a kink is on one. */
    if (hv_noise_is_news(&run->noise, run->current.f, ahead))
        HV_TRY(sample(run, -spacing, &behind));
    hv_noise_note_deviation(&run->noise, run->current.f, isnan(behind) ? 0 : fmin(ahead, behind));
    return HV_OK;
}
