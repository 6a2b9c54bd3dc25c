#include "solvers/checks/flat.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/size.h"

/* A variable is flat if its curvature, over its distance from the start, explains no more than this
 * share of the decrease since then. */
static const double FLAT = 1e-10, FLAT_BY_DIFFERENCES = 1e-6;

static const double DECISIVE_RISE = 0.1; /* as a share of the whole rise back to the start */

enum { MAX_HALVINGS = 50, LENGTHS = 3 };

/* For a saddle of higher order, such as x^3 or -x^4 at 0. A fall counts if the gradient does not
 * explain it. If f stays level twice in a row, shorter steps would show nothing either. */
static hv_status follow_null_direction(hv_inspection *inspection, bool *accepted)
{
    hv_run *run = inspection->run;
    const double stretch = hv_inspection_length(inspection, run->step.d);
    const double slope_bound = hv_norm(run->n, inspection->gradient) * stretch;
    const double size = hv_size_of_x(inspection) / stretch;
    /* If the direction's units are false, so is that size, and the search spans more decades. */
    const int breadth = hv_inspection_may_hide_null_rows(inspection) ? 2 : 1;
    const double slight = fmax(hv_run_noise(run), FLAT * (run->progress.first_f - run->current.f));
    run->step = (hv_step){.d = run->step.d, .kind = HV_CURVATURE_STEP, .norm = 1};
    for (int k = 0, level = 0; k < 2 * breadth * LENGTHS && level < 2 && !*accepted; k++) {
        const double t = (size > 0 ? size : 1) * pow(10, -1 - breadth * floor(k / 2.0));
        HV_TRY(hv_run_evaluate_move(run, k % 2 ? -t : t, false));
        const double rise = run->trial.f - run->current.f;
        level = rise >= -hv_run_noise(run) && rise <= slight ? level + 1 : 0;
        const double fall = -rise - 2 * slope_bound * t;
        if (hv_noise_is_clear(&run->noise, run->current.f, fall) &&
            !hv_cancellation_may_explain(&run->noise, fall)) {
            HV_TRY(hv_run_lengthen(run));
            HV_TRY(hv_run_accept(run, accepted));
        }
    }
    return HV_OK;
}

/* Points run->step back to the start in the flat variables. Tells if there are any. */
static bool point_back(hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const double decrease = run->progress.first_f - run->current.f;
    const double flat = inspection->hessian->noise > 0 ? FLAT_BY_DIFFERENCES : FLAT;
    double *curvature = inspection->work, *d = run->step.d;
    bool any = false;
    hv_symmetric_diagonal(hv_assembled_matrix(&run->assembled), curvature);
    for (int64_t i = 0; i < run->n; i++) {
        const double back = run->start[i] - run->current.x[i], scaled = back / inspection->scale[i];
        const bool moved = fabs(back) > hv_noise_difference_step(&run->noise, fabs(run->start[i]));
        const bool held = inspection->mask && inspection->mask[i] == 0;
        d[i] = moved && !held && fabs(curvature[i]) * scaled * scaled <= flat * decrease ? back : 0;
        any |= d[i] != 0;
    }
    run->step = (hv_step){.d = d, .kind = HV_CURVATURE_STEP};
    return any;
}

/* Whether f at the trial has no more change to make on its way to end_f, or is rising for good. */
static bool ends_search(const hv_run *run, double last_f, double end_f)
{
    const double f = run->current.f, rise = run->trial.f - last_f;
    return fabs(run->trial.f - end_f) <= hv_run_noise(run) ||
           hv_noise_value_rose(&run->noise, f, rise) ||
           (end_f > f && rise > DECISIVE_RISE * (end_f - f) &&
            hv_noise_is_clear(&run->noise, f, rise));
}

/* A long step can carry a variable to where f has stopped depending on it, as when an exponential
 * underflows. No local test sees what lies behind, so the way back to the start is searched. */
static hv_status leave_plateau(hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    if (!point_back(inspection))
        return HV_OK;
    HV_TRY(hv_run_evaluate_move(run, 1, false));
    const double end_f = run->trial.f;

    /* The plateau may begin at any scale, so the distance from the start is halved each time. */
    double best_length = 0, best_f = run->current.f, last_f = INFINITY;
    for (int k = 1; k <= MAX_HALVINGS; k++) {
        HV_TRY(hv_run_evaluate_move(run, 1 - ldexp(1, -k), false));
        if (run->trial.f < best_f) {
            best_length = run->trial.length;
            best_f = run->trial.f;
        }
        if (ends_search(run, last_f, end_f))
            break;
        last_f = run->trial.f;
    }
    if (!hv_noise_is_clear(&run->noise, run->current.f, run->current.f - best_f))
        return HV_OK;
    HV_TRY(hv_run_evaluate_move(run, best_length, true));
    bool accepted = false;
    return hv_run_accept(run, &accepted);
}

hv_status hv_leave_flat_point(hv_inspection *inspection, bool null_direction)
{
    bool accepted = false;
    if (null_direction)
        HV_TRY(follow_null_direction(inspection, &accepted));
    return accepted || !hv_inspection_has_matrix(inspection) ? HV_OK : leave_plateau(inspection);
}
