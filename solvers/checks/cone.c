#include "solvers/checks/cone.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/leftmost.h"

#include <stdlib.h>

/* A variable counts as on its bound within this share of its size, or of its way from the start. */
static const double NEAR = 1e-5;

/* Each sign gets so many searches. The last has all such variables held. */
enum { SEARCHES = 4 };

/* With no more degenerate bounds than this, the searches cover every face of the cone. */
enum { FEW_BOUNDS = 2 };

static bool is_blocked(const hv_inspection *inspection, int64_t i, double d)
{
    const hv_run *run = inspection->run;
    const double x = run->current.x[i];
    return inspection->mask[i] != 0 && d != 0 &&
           hv_domain_room(run->problem, i, x, d) <= NEAR * (fabs(x) + fabs(x - run->start[i]));
}

static bool is_degenerate(const hv_inspection *inspection, int64_t i)
{
    return is_blocked(inspection, i, 1) || is_blocked(inspection, i, -1);
}

/* Step 2 for sign d. If that succeeds, it becomes d. */
static hv_status try_sign(hv_inspection *inspection, double sign, hv_curvature_finding *finding,
                          bool *found)
{
    hv_run *run = inspection->run;
    double *d = run->step.d, *inward = run->trial.x, *image = run->trial.g;
    for (int64_t i = 0; i < run->n; i++)
        inward[i] = is_blocked(inspection, i, sign * d[i]) ? 0 : inspection->mask[i] * sign * d[i];
    const double norm = hv_norm(run->n, inward);
    if (norm == 0)
        return HV_OK;
    hv_scale(run->n, 1 / norm, inward, inward);
    HV_TRY(hv_operator_apply(inspection->hessian, inward, image));
    const double curvature = hv_dot(run->n, inward, image);
    *found = curvature < HV_CURVATURE_RESOLUTION * finding->lowest;
    if (*found) {
        hv_copy(run->n, inward, d);
        *finding = (hv_curvature_finding){HV_NEGATIVE_CURVATURE, .lowest = curvature,
                                          .one_sided = true};
    }
    return HV_OK;
}

static hv_status try_both_signs(hv_inspection *inspection, hv_curvature_finding *finding,
                                bool *found)
{
    HV_TRY(try_sign(inspection, 1, finding, found));
    return *found ? HV_OK : try_sign(inspection, -1, finding, found);
}

/* Step 3, starting from sign d. */
static hv_status search_faces(hv_inspection *inspection, double sign, hv_curvature_finding *finding,
                              bool *found)
{
    const hv_run *run = inspection->run;
    for (int k = 1; k <= SEARCHES && !*found; k++) {
        for (int64_t i = 0; i < run->n; i++)
            if (k < SEARCHES ? is_blocked(inspection, i, sign * run->step.d[i])
                             : is_degenerate(inspection, i))
                inspection->mask[i] = 0;
        hv_inspection_face_changed(inspection);
        HV_TRY(hv_find_negative_curvature(inspection, finding));
        if (finding->answer != HV_NEGATIVE_CURVATURE)
            return HV_OK;
        HV_TRY(try_both_signs(inspection, finding, found));
    }
    return HV_OK;
}

/* `first` has room for the first mask and the first direction. */
static hv_status search_from_both_signs(hv_inspection *inspection, double *first, bool exhaustive,
                                        hv_curvature_finding *finding)
{
    const int64_t n = inspection->run->n;
    double *d = inspection->run->step.d;
    bool found = false;
    hv_copy(n, inspection->mask, first);
    hv_copy(n, d, first + n);
    for (int sign = 1; sign >= -1 && !found; sign -= 2) {
        hv_copy(n, first, inspection->mask);
        hv_copy(n, first + n, d);
        HV_TRY(search_faces(inspection, sign, finding, &found));
        exhaustive &= finding->answer == HV_CERTIFIED;
    }
    if (!found && !exhaustive)
        *finding = (hv_curvature_finding){HV_NONE_SEEN, .lowest = finding->lowest};
    return HV_OK;
}

hv_status hv_keep_to_cone(hv_inspection *inspection, hv_curvature_finding *finding)
{
    const hv_run *run = inspection->run;
    if (!inspection->mask || finding->answer != HV_NEGATIVE_CURVATURE)
        return HV_OK;
    int64_t degenerate = 0;
    for (int64_t i = 0; i < run->n; i++)
        degenerate += is_degenerate(inspection, i);
    bool found = degenerate == 0;
    if (!found)
        HV_TRY(try_both_signs(inspection, finding, &found));
    if (found)
        return HV_OK;
    double *first = HV_NEW(double, 2 * run->n);
    if (!first)
        return HV_ERROR_MEMORY;
    const hv_status status =
        search_from_both_signs(inspection, first, degenerate <= FEW_BOUNDS, finding);
    free(first);
    return status;
}
