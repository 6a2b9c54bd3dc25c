#include "solvers/checks/plateau.h"

#include "lib/base/error.h"
#include "lib/vector.h"

/* A variable is flat if its curvature, over its distance from the start, explains no more than this
 * share of the decrease since then. */
static const double FLAT = 1e-10;

enum { MAX_HALVINGS = 50 };

/* Points run->step back to the start in the flat variables. Tells if there are any. */
static bool point_back(hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const double decrease = run->progress.first_f - run->current.f;
    double *curvature = inspection->work, *d = run->step.d;
    bool any = false;
    hv_symmetric_diagonal(hv_assembled_matrix(&run->assembled), curvature);
    for (int64_t i = 0; i < run->n; i++) {
        const double back = run->start[i] - run->current.x[i], scaled = back / inspection->scale[i];
        d[i] = fabs(curvature[i]) * scaled * scaled <= FLAT * decrease ? back : 0;
        any |= d[i] != 0;
    }
    run->step = (hv_step){.d = d, .kind = HV_CURVATURE_STEP};
    return any;
}

hv_status hv_leave_plateau(hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    if (!hv_inspection_has_matrix(inspection) || !point_back(inspection))
        return HV_OK;
    /* The plateau may begin at any scale, so the distance from the start is halved each time. */
    double best_length = 0, best_f = run->current.f, last_f = NAN;
    for (int k = 1; k <= MAX_HALVINGS; k++) {
        HV_TRY(hv_run_evaluate_move(run, 1 - ldexp(1, -k), false));
        if (run->trial.f < best_f) {
            best_length = run->trial.length;
            best_f = run->trial.f;
        }
        if (hv_noise_value_rose(&run->noise, run->current.f, run->trial.f - last_f))
            break;
        last_f = run->trial.f;
    }
    if (!hv_noise_is_clear(&run->noise, run->current.f, run->current.f - best_f))
        return HV_OK;
    HV_TRY(hv_run_evaluate_move(run, best_length, true));
    bool accepted = false;
    return hv_run_accept(run, &accepted);
}
