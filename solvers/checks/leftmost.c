#include "solvers/checks/leftmost.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <float.h>

/* The budget in products: this share of the work before it, within these bounds. A start that is
 * stationary has shown nothing yet, and gets the largest. */
static const double SHARE_OF_WORK = 0.2;
static const double SMALLEST_BUDGET = 100, LARGEST_BUDGET = 2000;

/* Lanczos steps on a stored matrix cost no products, and may be so many times more. */
static const double MATRIX_BUDGET_FACTOR = 5;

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
    HV_TRY(hv_assembled_prepare(assembled, self->inspection->gradient));
    const double shift = fmax(self->request.tolerance / 2,
                              HV_CURVATURE_RESOLUTION * hv_assembled_norm(assembled) + DBL_MIN);
    HV_TRY(hv_assembled_factorize(assembled, shift, &definite));
    HV_TRY(definite ? hv_assembled_softest(assembled, self->inspection->scale, d)
                    : hv_assembled_leftmost(assembled, EIGENVALUE_ACCURACY, d));
    *self->finding = (hv_curvature_finding){definite ? HV_CERTIFIED : HV_NEGATIVE_CURVATURE, true};
    const double curvature = hv_assembled_curvature(assembled, d);
    const double error = fmax(self->inspection->hessian->noise, HV_CURVATURE_RESOLUTION);
    self->finding->singular = fabs(curvature) <= error * hv_assembled_norm(assembled) ||
                              hv_inspection_may_hide_null_rows(self->inspection);
    unscale(self, curvature);
    return HV_OK;
}

static hv_status start_probe(search *self, double steps)
{
    return hv_curvature_probe_start(&self->probe, &self->run->resources, self->inspection->op,
                                    (int64_t)steps, self->run->step.d);
}

static hv_status run_probe(search *self, double steps)
{
    self->request.max_steps = (int64_t)steps;
    return hv_curvature_probe_run(&self->probe, self->request);
}

static hv_status decide_by_probe(search *self)
{
    const hv_inspection *inspection = self->inspection;
    *self->finding = (hv_curvature_finding){self->probe.answer, .lowest = self->probe.lowest};
    if (self->probe.answer != HV_NEGATIVE_CURVATURE && hv_inspection_is_unscaled(inspection))
        return HV_OK;
    HV_TRY(hv_curvature_probe_vector(&self->probe, self->run->step.d));
    unscale(self, self->probe.lowest);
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
    return self->probe.answer == HV_NONE_SEEN ||
           fabs(self->probe.lowest) < NEARLY_SINGULAR * self->probe.basis.t.norm;
}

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
    if (price <= self->budget)
        HV_TRY(hv_inspection_assemble(inspection, self->budget));
    if (hv_inspection_has_matrix(inspection))
        return search_matrix(self);
    if (changed)
        HV_TRY(start_probe(self, self->budget));
    HV_TRY(run_probe(self, self->budget));
    return decide_by_probe(self);
}

static double budget(const hv_run *run)
{
    if (run->stopping.stationary_start)
        return LARGEST_BUDGET;
    return fmin(fmax(SHARE_OF_WORK * hv_run_work(run), SMALLEST_BUDGET), LARGEST_BUDGET);
}

hv_status hv_find_negative_curvature(hv_inspection *inspection, hv_curvature_finding *finding)
{
    hv_run *run = inspection->run;
    const double tolerance = run->settings.curvature_tol;
    bool unresolved = false;
    HV_TRY(hv_inspect_precisely(inspection, &unresolved));
    if (!isnan(tolerance))
        hv_inspection_use_plain_units(inspection);
    search self = {.inspection = inspection,
                   .run = run,
                   .request = {.tolerance = isnan(tolerance) ? 0 : tolerance, .risk = RISK},
                   .budget = budget(run),
                   .finding = finding};
    const hv_status status =
        hv_inspection_has_matrix(inspection) ? search_matrix(&self) : search_products(&self);
    hv_curvature_probe_release(&self.probe);
    return status;
}
