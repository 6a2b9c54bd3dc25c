#include "solvers/checks/saddle.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/cone.h"
#include "solvers/checks/flat.h"
#include "solvers/checks/leftmost.h"
#include "solvers/checks/size.h"
#include "solvers/run/search.h"

#include <math.h>
#include <stdlib.h>

/* Curvature outweighs the gradient over this many times |g| / |lambda|, or once it promises this
 * many times what the gradient does. */
static const double BEYOND_GRADIENT = 4, BEYOND_DECREMENT = 100;

static const double SHRINK = 0.25, WIDEN = 100;
enum { MAX_TRIALS = 40, MAX_WIDENINGS = 6 };

/* The method's own tries. If none is accepted, run->step is left as it was. */
static hv_status let_method_leave(hv_run *run, const hv_method *method, void *self)
{
    const int64_t iterations = run->result->iterations;
    /* The method may scale run->step, so each try starts from a copy. */
    hv_step direction = {.d = HV_NEW(double, run->n)};
    if (!direction.d)
        return HV_ERROR_MEMORY;
    hv_step_copy(run->n, &run->step, &direction);
    hv_status status = HV_OK;
    while (status == HV_OK && run->result->iterations == iterations && !hv_run_is_stuck(run))
        status = method->leave_saddle(self, run, &direction);
    if (run->result->iterations == iterations)
        hv_step_copy(run->n, &direction, &run->step);
    free(direction.d);
    return status == HV_CANNOT_EVALUATE ? HV_OK : status;
}

/* A method may fail through its weights alone, so only a search can show that f does not fall. */
static hv_status follow_curvature(hv_run *run, const hv_method *method, void *self)
{
    const int64_t iterations = run->result->iterations;
    if (method->leave_saddle)
        HV_TRY(let_method_leave(run, method, self));
    if (run->result->iterations > iterations)
        return HV_OK;
    hv_progress_reset_trials(&run->progress);
    return hv_backtrack(run, (hv_backtracking){.first_length = 1,
                                               .shrink = 0.5,
                                               .quadratic = -run->step.curvature / 8,
                                               .lengthen = true});
}

/* Points run->step along the finding's unit vector d: downhill, if the bounds leave a choice. */
static void set_direction(hv_run *run, const hv_curvature_finding *finding)
{
    const double lowest = finding->lowest;
    double *d = run->step.d;
    const double slope = hv_run_slope(run, &run->current);
    hv_scale(run->n, slope > 0 && !finding->one_sided ? -1 : 1, d, d);
    run->step = (hv_step){.d = d,
                          .kind = HV_CURVATURE_STEP,
                          .shift = -lowest,
                          .norm = 1,
                          .slope = -fabs(slope),
                          .curvature = lowest};
}

/* The longest trial that makes sense: the size of x, or the length at which the curvature would
 * change f by its own size. If neither has one, the trial grows until f changes. */
static hv_status longest_length(hv_inspection *inspection, double stretch, double *t)
{
    hv_run *run = inspection->run;
    *t = fmax(hv_size_of_x(inspection) / stretch,
              sqrt(2 * run->noise.largest_f / -run->step.curvature));
    if (*t > 0)
        return HV_OK;
    *t = 1;
    for (int k = 0; k < MAX_WIDENINGS; k++) {
        HV_TRY(hv_run_evaluate_move(run, *t, false));
        if (fabs(run->trial.f) >= hv_model_decrease(&run->step, *t) / 2)
            break;
        *t *= WIDEN;
    }
    return HV_OK;
}

static double shortest_length(const hv_inspection *inspection, double stretch)
{
    const hv_run *run = inspection->run;
    const double negative = -run->step.curvature, positive = hv_progress_curvature(&run->progress);
    const double length =
        BEYOND_GRADIENT * hv_norm(run->n, inspection->gradient) * stretch / negative;
    if (!(positive > 0) || isinf(positive))
        return length;
    return fmin(length, run->current.gradient_norm * sqrt(BEYOND_DECREMENT / positive / negative));
}

/* Weak negative curvature may be an error of the products. It also arises beside a curved valley of
 * minima, where it is of the order of |g| and promises no more than g does. So it counts only if f
 * falls as it says, over a step at which it outweighs g. That trial is left in run->trial. */
static hv_status confirm_by_values(hv_inspection *inspection, bool *confirmed)
{
    hv_run *run = inspection->run;
    const double stretch = hv_inspection_length(inspection, run->step.d);
    const double shortest = shortest_length(inspection, stretch);
    double t = 0;
    HV_TRY(longest_length(inspection, stretch, &t));
    *confirmed = false;
    for (int k = 0; k < MAX_TRIALS && t >= shortest && !*confirmed; k++) {
        const double wanted = -run->step.curvature * t * t / 8;
        if (wanted <= hv_run_noise(run))
            break;
        HV_TRY(hv_run_evaluate_move(run, t, false));
        *confirmed = run->current.f - run->trial.f > wanted - t * run->step.slope;
        t *= SHRINK;
    }
    return HV_OK;
}

/* `strong` curvature is what the papers' methods have rules for. */
static hv_status leave(hv_run *run, const hv_method *method, void *self, bool strong)
{
    bool accepted = false;
    hv_progress_reset_trials(&run->progress);
    if (strong)
        return follow_curvature(run, method, self);
    HV_TRY(hv_run_lengthen(run));
    return hv_run_accept(run, &accepted);
}

/* Algorithm 4 of the Newton-CG paper, for as long as its guarantee takes. */
static hv_status certify(hv_inspection *inspection, hv_curvature_finding *finding)
{
    hv_run *run = inspection->run;
    const hv_oracle_request request = {run->stopping.curvature_tolerance,
                                       run->settings.certify_risk, INT64_MAX};
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_hessian(run, &hessian));
    hv_face_operator face;
    if (inspection->mask)
        hessian = hv_restrict(&face, hessian, inspection->mask, run->spare.x);
    return hv_curvature_oracle(&run->resources, hessian, request, &finding->answer,
                               &finding->lowest, run->step.d);
}

/* Sets run->step if *found. Curvature that is not borne out leaves a finding of none. */
static hv_status examine(hv_inspection *inspection, hv_curvature_finding *finding, bool *strong,
                         bool *found)
{
    hv_run *run = inspection->run;
    const bool exact = inspection->hessian->noise == 0;
    HV_TRY(hv_keep_to_cone(inspection, finding));
    *found = finding->answer == HV_NEGATIVE_CURVATURE && finding->lowest < 0;
    *strong = !finding->one_sided && finding->lowest <= -run->stopping.curvature_tolerance / 2;
    if (*found)
        set_direction(run, finding);
    if (*found && !(*strong && exact))
        HV_TRY(confirm_by_values(inspection, found));
    if (*found)
        return HV_OK;
    if (finding->answer == HV_NEGATIVE_CURVATURE)
        *finding = (hv_curvature_finding){HV_CERTIFIED, .null_direction = finding->null_direction,
                                          .lowest = finding->lowest};
    if (!exact)
        finding->lowest = fmax(finding->lowest, 0);
    return HV_OK;
}

hv_status hv_check_saddle(hv_inspection *inspection, const hv_method *method, void *self,
                          hv_saddle_verdict *verdict)
{
    hv_run *run = inspection->run;
    hv_result *result = run->result;
    const bool certifying = run->settings.second_order == HV_CERTIFY;
    hv_curvature_finding finding;
    bool strong = false, found = false;
    *verdict = HV_UNDECIDED;
    HV_TRY(hv_find_negative_curvature(inspection, &finding));
    HV_TRY(examine(inspection, &finding, &strong, &found));
    bool passed = finding.answer == HV_CERTIFIED;
    const int64_t iterations = result->iterations;
    const bool may_step = iterations < run->settings.max_iterations;
    if (!found && may_step)
        HV_TRY(hv_leave_flat_point(inspection, finding.null_direction));
    if (certifying && !found && !finding.certain && result->iterations == iterations) {
        HV_TRY(certify(inspection, &finding));
        HV_TRY(examine(inspection, &finding, &strong, &found));
    }
    const bool certified = certifying && finding.answer == HV_CERTIFIED;
    passed |= certified;
    if (found) {
        *verdict = HV_SADDLE_FOUND;
        result->lowest_eigenvalue = finding.lowest;
    }
    if (found && may_step)
        HV_TRY(leave(run, method, self, strong));
    if (result->iterations > iterations) {
        *verdict = HV_SADDLE_LEFT;
        result->lowest_eigenvalue = NAN;
    } else if (!found) {
        *verdict = passed ? HV_NO_SADDLE : HV_UNDECIDED;
        result->lowest_eigenvalue = finding.lowest;
        result->second_order = certified ? "certify" : passed ? "probe" : "inconclusive";
    }
    return HV_OK;
}
