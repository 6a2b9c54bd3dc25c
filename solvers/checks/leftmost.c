#include "solvers/checks/leftmost.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>

/* The budget in products: this share of the work before it, within these bounds. A start that is
 * stationary has shown nothing yet, and gets the largest. */
static const double SHARE_OF_WORK = 0.2;
static const double SMALLEST_BUDGET = 100, LARGEST_BUDGET = 2000;

/* A search that bounds the spectrum also saves a Newton solve, and may take so many times more. */
static const double BOUND_BUDGET_FACTOR = 3;

/* Lanczos steps on a stored matrix cost no products, and may be so many times more. */
static const double MATRIX_BUDGET_FACTOR = 5;

static const double OVERRUN = 2; /* of an assembly, beside its price */

/* After so many steps, the probe's rate says whether other means are worth their price. */
enum { FIRST_STEPS = 6 };

/* The chance that the probe passes a saddle. */
static const double RISK = 1e-3;

/* A Ritz value below this share of the norm may belong to a variable in other units. */
static const double NEARLY_SINGULAR = 1e-6;

static const double EIGENVALUE_ACCURACY = 1e-4;

typedef struct {
    hv_inspection *inspection;
    hv_run *run;
    hv_oracle_request request;
    double budget;
    hv_curvature_probe probe;
    hv_curvature_finding *finding;
    hv_spectrum *spectrum; /* NULL unless it is wanted */
} search;

/* From the vector v in run->step.d, and its curvature in the scaled variables. */
static void unscale(search *self, double curvature)
{
    const int64_t n = self->run->n;
    double *d = self->run->step.d;
    hv_multiply(n, self->inspection->scale, d, d);
    const double norm = hv_norm(n, d);
    hv_scale(n, 1 / norm, d, d);
    self->finding->lowest = curvature / norm / norm;
}

static hv_status decide_by_factor(search *self)
{
    hv_assembled *assembled = &self->run->assembled;
    double *d = self->run->step.d;
    bool definite = false;
    HV_TRY(hv_inspection_prepare_factor(self->inspection));
    const double shift = fmax(self->request.tolerance / 2,
                              HV_CURVATURE_RESOLUTION * hv_assembled_norm(assembled) + DBL_MIN);
    HV_TRY(hv_assembled_factorize(assembled, shift, &definite));
    HV_TRY(definite ? hv_assembled_softest(assembled, self->inspection->scale, d)
                    : hv_assembled_leftmost(assembled, EIGENVALUE_ACCURACY, d));
    *self->finding = (hv_curvature_finding){definite ? HV_CERTIFIED : HV_NEGATIVE_CURVATURE, true};
    const double curvature = hv_assembled_curvature(assembled, d);
    const double error = fmax(self->inspection->hessian->noise, HV_CURVATURE_RESOLUTION);
    self->finding->null_direction = fabs(curvature) <= error * hv_assembled_norm(assembled) ||
                                    hv_inspection_may_hide_null_rows(self->inspection);
    unscale(self, curvature);
    return HV_OK;
}

static hv_status start_probe(search *self, double steps)
{
    HV_TRY(hv_curvature_probe_start(&self->probe, &self->run->resources, self->inspection->op,
                                    (int64_t)steps, self->run->step.d));
    self->probe.bounding = self->spectrum != NULL;
    return HV_OK;
}

static hv_status run_probe(search *self, double steps)
{
    self->request.max_steps = (int64_t)steps;
    return hv_curvature_probe_run(&self->probe, self->request);
}

/* A basis that has lost its orthogonality leaves v'Mv unknown, so the Ritz value says little of the
 * curvature along v in other units. */
static hv_status measure_curvature(search *self, double *curvature)
{
    double *v = self->run->step.d, *image = self->run->trial.g;
    HV_TRY(hv_operator_apply(self->inspection->op, v, image));
    *curvature = hv_dot(self->run->n, v, image);
    return HV_OK;
}

static hv_status decide_by_probe(search *self)
{
    const hv_inspection *inspection = self->inspection;
    const hv_curvature_probe *probe = &self->probe;
    const bool negative = probe->answer == HV_NEGATIVE_CURVATURE;
    const bool unscaled = hv_inspection_is_unscaled(inspection);
    const double error = fmax(inspection->hessian->noise, HV_CURVATURE_RESOLUTION);
    const bool resolved = fabs(probe->lowest) > error * probe->basis.t.norm;
    const bool null = probe->gap > 0 || !resolved;
    double *v = self->run->step.d, curvature = probe->lowest;
    *self->finding = (hv_curvature_finding){probe->answer, .null_direction = null, curvature};
    if (self->spectrum && probe->answer == HV_CERTIFIED && resolved)
        self->spectrum->least = curvature;
    if (!negative && !null && unscaled)
        return HV_OK;
    HV_TRY(hv_curvature_probe_vector(&self->probe, v));
    if (self->spectrum) {
        self->spectrum->gap = probe->gap;
        self->spectrum->null_slope = fabs(hv_dot(self->run->n, inspection->gradient, v));
    }
    if (inspection->op->precondition || (!negative && !unscaled))
        HV_TRY(measure_curvature(self, &curvature));
    unscale(self, curvature);
    return HV_OK;
}

/* Lanczos goes first where the factor is dear, until it has cost as much. */
static hv_status search_matrix(search *self)
{
    const double price = hv_inspection_factor_price(self->inspection);
    if (price <= HV_CHEAP_FACTOR)
        return decide_by_factor(self);
    const double steps = isfinite(price) ? price : MATRIX_BUDGET_FACTOR * self->budget;
    HV_TRY(start_probe(self, steps));
    HV_TRY(run_probe(self, steps));
    return self->probe.answer == HV_NONE_SEEN && isfinite(price) ? decide_by_factor(self)
                                                                 : decide_by_probe(self);
}

static double steps_left(const search *self)
{
    return self->probe.answer == HV_NONE_SEEN
               ? hv_curvature_probe_steps_left(&self->probe, self->request)
               : 0;
}

static bool is_in_doubt(const search *self)
{
    return self->probe.answer == HV_NONE_SEEN || self->probe.gap > 0 ||
           fabs(self->probe.lowest) < NEARLY_SINGULAR * self->probe.basis.t.norm;
}

static hv_status finish_probe(search *self)
{
    const double most = (self->spectrum ? BOUND_BUDGET_FACTOR : 1) * self->budget;
    HV_TRY(run_probe(self, self->budget));
    return steps_left(self) <= 2 * most ? run_probe(self, most) : HV_OK;
}

/* A few full rows can make an assembly far dearer than its price. So it gets little more than that
 * at first, and the whole budget only once the probe has failed. */
static hv_status search_products(search *self)
{
    hv_inspection *inspection = self->inspection;
    HV_TRY(start_probe(self, self->budget));
    HV_TRY(run_probe(self, FIRST_STEPS));
    if (steps_left(self) < 2 * FIRST_STEPS)
        HV_TRY(run_probe(self, 4 * FIRST_STEPS));
    if (!is_in_doubt(self))
        return decide_by_probe(self);

    bool changed = false;
    double price = INFINITY;
    HV_TRY(hv_inspection_measure_units(inspection, &changed));
    HV_TRY(hv_inspection_sparse_price(inspection, &price));
    const bool affordable = price <= self->budget;
    if (affordable)
        HV_TRY(hv_inspection_assemble(inspection, fmin(OVERRUN * price, self->budget)));
    if (hv_inspection_has_matrix(inspection))
        return search_matrix(self);
    if (changed)
        HV_TRY(start_probe(self, self->budget));
    HV_TRY(finish_probe(self));
    if (affordable && OVERRUN * price < self->budget && self->probe.answer == HV_NONE_SEEN)
        HV_TRY(hv_inspection_assemble(inspection, self->budget));
    return hv_inspection_has_matrix(inspection) ? search_matrix(self) : decide_by_probe(self);
}

static double budget(const hv_run *run)
{
    if (run->stopping.stationary_start)
        return LARGEST_BUDGET;
    return fmin(fmax(SHARE_OF_WORK * hv_run_work(run), SMALLEST_BUDGET), LARGEST_BUDGET);
}

static hv_status run_search(hv_inspection *inspection, double tolerance,
                            hv_curvature_finding *finding, hv_spectrum *spectrum)
{
    search self = {.inspection = inspection,
                   .run = inspection->run,
                   .request = {.tolerance = tolerance, .risk = RISK},
                   .budget = budget(inspection->run),
                   .finding = finding,
                   .spectrum = spectrum};
    if (inspection->mask && hv_max_norm(self.run->n, inspection->mask) == 0) {
        *finding = (hv_curvature_finding){HV_CERTIFIED, .certain = true, .lowest = INFINITY};
        return HV_OK;
    }
    const hv_status status =
        hv_inspection_has_matrix(inspection) ? search_matrix(&self) : search_products(&self);
    hv_curvature_probe_release(&self.probe);
    return status;
}

hv_status hv_find_negative_curvature(hv_inspection *inspection, hv_curvature_finding *finding)
{
    hv_run *run = inspection->run;
    const double tolerance = run->settings.curvature_tol;
    bool unresolved = false;
    HV_TRY(hv_inspect_precisely(inspection, &unresolved));
    if (!isnan(tolerance)) {
        hv_inspection_use_plain_units(inspection);
        return run_search(inspection, tolerance, finding, NULL);
    }
    if (!inspection->kept.valid || inspection->kept.iteration != run->result->iterations)
        return run_search(inspection, 0, finding, NULL);
    *finding = inspection->kept.finding;
    hv_copy(run->n, inspection->kept.d, run->step.d);
    return HV_OK;
}

hv_status hv_bound_spectrum(hv_inspection *inspection, hv_spectrum *spectrum)
{
    hv_run *run = inspection->run;
    *spectrum = (hv_spectrum){0};
    if (!inspection->kept.d)
        inspection->kept.d = HV_TAKE(&run->arena, double, run->n);
    if (!inspection->kept.d)
        return HV_ERROR_MEMORY;
    HV_TRY(run_search(inspection, 0, &inspection->kept.finding, spectrum));
    hv_copy(run->n, run->step.d, inspection->kept.d);
    inspection->kept.valid = true;
    hv_carry_finding(inspection);
    return HV_OK;
}

void hv_carry_finding(hv_inspection *inspection)
{
    inspection->kept.iteration = inspection->run->result->iterations;
}
