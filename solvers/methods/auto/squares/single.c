#include "solvers/methods/auto/squares/single.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* The step must promise this share of f, and be so many times the variable. */
static const double PROMISE = 1e-4, FAR = 1e3;

/* It grows by this factor while f falls by that share of what the column predicts. */
static const double GROWTH = 10, LEAST_RATIO = 0.5;

enum { MOST_VARIABLES = 8 };

/* Leaves in `best` the share of run->step, if any, that gave the promised decrease. Growing by
 * degrees keeps a variable on which r depends strongly from being sent far. */
static hv_status grow(hv_run *run, double share, double *best)
{
    const double noise = hv_run_noise(run);
    for (bool last = false; !last;) {
        last = share == 1;
        HV_TRY(hv_run_evaluate_move(run, share, false));
        const double decrease = run->current.f - run->trial.f;
        if (!(decrease + noise >= LEAST_RATIO * hv_model_decrease(&run->step, share)))
            break;
        *best = decrease > fmax(LEAST_RATIO * PROMISE * fabs(run->current.f), noise) ? share : 0;
        share = fmin(GROWTH * share, 1);
    }
    return HV_OK;
}

hv_status hv_step_in_one_variable(hv_run *run, const double *column_squares, bool *tried,
                                  bool *accepted)
{
    int count = 0;
    double best = 0;
    for (int64_t j = 0; j < run->n && count < MOST_VARIABLES && best == 0; j++) {
        const double g = run->current.g[j], d = -g / column_squares[j];
        const double share = fabs(run->current.x[j] / d);
        if (!(isnormal(share) && FAR * share < 1 && -g * d / 2 > PROMISE * fabs(run->current.f)))
            continue;
        count++;
        hv_zero(run->n, run->step.d);
        run->step = (hv_step){.d = run->step.d, .slope = g * d, .curvature = -g * d};
        run->step.d[j] = d;
        run->step.norm = sqrt(run->step.curvature);
        HV_TRY(grow(run, share, &best));
    }
    *tried = count > 0;
    if (best == 0)
        return HV_OK;
    HV_TRY(hv_run_evaluate_move(run, best, false));
    return hv_run_accept(run, accepted);
}
