#include "solvers/checks/cone.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/leftmost.h"

/* A bound blocks a direction if f falls by no more than this many times its noise on the way. */
static const double CLEAR = 1e3;

/* Every face is searched for up to so many degenerate bounds: with a matrix, and without. */
enum { FEW_ON_MATRIX = 8, FEW = 4 };

/* With more, each sign gets so many searches. The last has all such variables held. */
enum { SEARCHES = 4 };

typedef struct {
    hv_inspection *inspection;
    hv_run *run;
    hv_curvature_finding *finding;
    double reach; /* along a unit direction, within which a bound blocks it */
    bool found;
    bool decided, certain; /* on all the faces so far */
    double lowest;         /* on those without negative curvature */
} cone;

static bool is_blocked(const cone *self, int64_t i, double d)
{
    const hv_run *run = self->run;
    return self->inspection->mask[i] != 0 && d != 0 &&
           hv_domain_room(run->problem, i, run->current.x[i], d) <= self->reach * fabs(d);
}

static bool is_degenerate(const cone *self, int64_t i)
{
    return is_blocked(self, i, 1) || is_blocked(self, i, -1);
}

/* Step 2 for sign d. If that succeeds, it becomes d. */
static hv_status try_sign(cone *self, double sign)
{
    hv_run *run = self->run;
    const double *mask = self->inspection->mask;
    double *d = run->step.d, *inward = run->trial.x, *image = run->trial.g;
    for (int64_t i = 0; i < run->n; i++)
        inward[i] = is_blocked(self, i, sign * d[i]) ? 0 : mask[i] * sign * d[i];
    const double norm = hv_norm(run->n, inward);
    if (norm == 0)
        return HV_OK;
    hv_scale(run->n, 1 / norm, inward, inward);
    HV_TRY(hv_operator_apply(self->inspection->hessian, inward, image));
    const double curvature = hv_dot(run->n, inward, image);
    self->found = curvature < HV_CURVATURE_RESOLUTION * self->finding->lowest;
    if (self->found) {
        hv_copy(run->n, inward, d);
        *self->finding =
            (hv_curvature_finding){HV_NEGATIVE_CURVATURE, .lowest = curvature, .one_sided = true};
    }
    return HV_OK;
}

static hv_status try_both_signs(cone *self)
{
    HV_TRY(try_sign(self, 1));
    return self->found ? HV_OK : try_sign(self, -1);
}

/* Steps 1 and 2 on the face of the mask. It is left *open if its direction points outwards. */
static hv_status search_face(cone *self, bool *open)
{
    const hv_curvature_finding *finding = self->finding;
    hv_inspection_face_changed(self->inspection);
    HV_TRY(hv_find_negative_curvature(self->inspection, self->finding));
    *open = finding->answer == HV_NEGATIVE_CURVATURE;
    if (*open) {
        HV_TRY(try_both_signs(self));
        *open = !self->found;
        return HV_OK;
    }
    self->decided &= finding->answer == HV_CERTIFIED;
    self->certain &= finding->certain;
    self->lowest = fmin(self->lowest, finding->lowest);
    return HV_OK;
}

/* The lowest curvature on the cone is an eigenvalue of one of its faces. These are taken depth
 * first, and one that is not open has no open face within it. */
static hv_status search_all_faces(cone *self, int count)
{
    double *mask = self->inspection->mask;
    int64_t variable[FEW_ON_MATRIX] = {0};
    for (int64_t i = 0, k = 0; k < count; i++)
        if (is_degenerate(self, i))
            variable[k++] = i;
    int held[FEW_ON_MATRIX] = {0}, depth = 0, next = 0;
    while (!self->found && (next < count || depth > 0)) {
        bool open = false;
        if (next < count) {
            held[depth++] = next;
            mask[variable[next++]] = 0;
            HV_TRY(search_face(self, &open));
        }
        if (!open) {
            next = held[--depth];
            mask[variable[next++]] = 1;
        }
    }
    return HV_OK;
}

/* Step 3, starting from sign d. */
static hv_status search_some_faces(cone *self, double sign)
{
    const hv_run *run = self->run;
    bool open = true;
    for (int k = 1; k <= SEARCHES && open; k++) {
        for (int64_t i = 0; i < run->n; i++)
            if (k < SEARCHES ? is_blocked(self, i, sign * run->step.d[i]) : is_degenerate(self, i))
                self->inspection->mask[i] = 0;
        HV_TRY(search_face(self, &open));
    }
    self->decided = false;
    return HV_OK;
}

/* It leaves the mask as it was. */
static hv_status search_faces(cone *self, int64_t degenerate)
{
    const int64_t n = self->run->n;
    double *mask = self->inspection->mask, *d = self->run->step.d;
    double *first_mask = self->run->spare.x, *first_d = self->run->spare.g;
    const bool few =
        degenerate <= (hv_inspection_has_matrix(self->inspection) ? FEW_ON_MATRIX : FEW);
    hv_copy(n, mask, first_mask);
    hv_copy(n, d, first_d);
    HV_TRY(few ? search_all_faces(self, (int)degenerate) : search_some_faces(self, 1));
    hv_copy(n, first_mask, mask);
    if (!few && !self->found) {
        hv_copy(n, first_d, d);
        HV_TRY(search_some_faces(self, -1));
        hv_copy(n, first_mask, mask);
    }
    hv_inspection_face_changed(self->inspection);
    return HV_OK;
}

hv_status hv_keep_to_cone(hv_inspection *inspection, hv_curvature_finding *finding)
{
    hv_run *run = inspection->run;
    if (!inspection->mask || finding->answer != HV_NEGATIVE_CURVATURE || !(finding->lowest < 0))
        return HV_OK;
    const double first = finding->lowest;
    const double reach = sqrt(2 * CLEAR * hv_run_noise(run) / -first);
    cone self = {inspection,        run, finding, reach, .decided = true, .certain = true,
                 .lowest = INFINITY};
    int64_t degenerate = 0;
    for (int64_t i = 0; i < run->n; i++)
        degenerate += is_degenerate(&self, i);
    if (degenerate == 0)
        return HV_OK;
    HV_TRY(try_both_signs(&self));
    if (!self.found)
        HV_TRY(search_faces(&self, degenerate));
    if (self.found)
        return HV_OK;
    /* The faces were only probed, which is no certificate. */
    const bool clear = self.decided && (self.certain || run->settings.second_order != HV_CERTIFY);
    *finding = clear ? (hv_curvature_finding){HV_CERTIFIED, self.certain, .lowest = self.lowest}
                     : (hv_curvature_finding){HV_NONE_SEEN, .lowest = first};
    return HV_OK;
}
