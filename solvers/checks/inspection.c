#include "solvers/checks/inspection.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"

/* A matrix that takes no more products than this is assembled at once. */
static const double CHEAP = 12;

/* Unless its pattern turns out wrong, an assembly costs its price. */
static const double OVERRUN = 2;

/* A multiplier counts as zero up to this multiple of the projected gradient, which is about its
 * error; or up to this share of the first gradient, within the tolerance. */
static const double MULTIPLIER_ERROR = 10, MULTIPLIER_ROUNDING = 1e-8;

/* A tolerance that the user has set also passes a variable that is just short of its bound. */
static void choose_face(hv_inspection *self)
{
    const hv_run *run = self->run;
    const hv_box *box = run->problem->box;
    const double *x = run->current.x, *g = run->current.whole_g;
    const double rounding =
        run->stopping.stationary_start ? INFINITY : MULTIPLIER_ROUNDING * run->progress.first_norm;
    const double zero = fmax(MULTIPLIER_ERROR * run->current.gradient_norm,
                             fmin(rounding, run->stopping.tolerance));
    const double reach = fmin(run->current.gradient_norm, run->stopping.set_tolerance);
    for (int64_t i = 0; i < run->n; i++)
        self->mask[i] = !hv_box_is_fixed(box, i) &&
                        (fabs(g[i]) <= zero || hv_box_room(box, i, x[i], -g[i]) > reach);
}

static void set_operator(hv_inspection *self, const hv_operator *whole)
{
    self->whole = whole;
    self->op = self->mask ? hv_restrict(&self->face, whole, self->mask, self->face.work) : whole;
}

void hv_inspection_face_changed(hv_inspection *self)
{
    self->kept.valid = false;
    set_operator(self, self->whole);
}

hv_status hv_inspection_prepare_factor(hv_inspection *self)
{
    if (self->mask)
        HV_TRY(hv_assembled_restrict(&self->run->assembled, self->mask));
    return hv_assembled_prepare(&self->run->assembled, self->gradient);
}

static void set_scale(hv_inspection *self, const double *scale)
{
    for (int64_t i = 0; i < self->run->n; i++)
        self->scale[i] = scale ? scale[i] : 1;
    hv_multiply(self->run->n, self->scale, self->run->current.g, self->gradient);
}

static void use_products(hv_inspection *self)
{
    const double *units = self->plain || self->hessian->precondition ? NULL : self->run->units;
    self->unpreconditioned = *self->hessian;
    self->unpreconditioned.precondition = NULL;
    set_scale(self, units);
    set_operator(self, units ? hv_rescale(&self->rescaled, self->hessian, self->scale, self->work)
                       : self->plain ? &self->unpreconditioned
                                     : self->hessian);
}

static void equilibrate_matrix(hv_inspection *self)
{
    const int64_t n = self->run->n;
    hv_symmetric *matrix = hv_assembled_matrix(&self->run->assembled);
    double *size = self->gradient;
    hv_zero(n, size);
    hv_equilibrate(matrix, size, self->work);
    for (int64_t i = 0; i < n; i++)
        self->work[i] = 1 / sqrt(size[i]);
    hv_round_units(n, self->work);
    set_scale(self, self->work);
    hv_symmetric_scale(matrix, self->scale);
}

hv_status hv_inspection_assemble(hv_inspection *self, double budget)
{
    hv_run *run = self->run;
    run->hessian.prepared = false;
    HV_TRY(hv_assembled_update(&run->assembled, self->hessian, budget, &self->matrix));
    if (!hv_inspection_has_matrix(self))
        return HV_OK;
    if (!self->plain)
        equilibrate_matrix(self);
    self->has_units = true;
    set_operator(self, &run->assembled.product);
    return self->matrix == HV_FACTORABLE ? hv_inspection_prepare_factor(self) : HV_OK;
}

/* Only what is known counts here, so no product is spent on a price. */
static hv_status assemble_if_cheap(hv_inspection *self)
{
    hv_assembled *assembled = &self->run->assembled;
    const hv_operator *hessian = self->hessian;
    if (hessian->n > HV_SMALL_MATRIX && !hessian->entries && !hessian->pattern &&
        !hv_assembled_matrix(assembled)->pattern)
        return HV_OK;
    hv_assembled_costs costs;
    HV_TRY(hv_assembled_estimate(assembled, hessian, &costs));
    if (costs.products > CHEAP)
        return HV_OK;
    /* A product that serves several columns is only as good as their units are alike. */
    bool changed = false;
    if (!costs.dense && !hessian->entries && (hessian->noise > 0 || self->run->uneven_start))
        HV_TRY(hv_inspection_measure_units(self, &changed));
    return hv_inspection_assemble(self, OVERRUN * CHEAP);
}

static hv_status allocate(hv_inspection *self)
{
    hv_run *run = self->run;
    self->scale = HV_TAKE(&run->arena, double, run->n);
    self->gradient = HV_TAKE(&run->arena, double, run->n);
    self->work = HV_TAKE(&run->arena, double, run->n);
    if (hv_run_has_bounds(run)) {
        self->mask = HV_TAKE(&run->arena, double, run->n);
        self->face.work = HV_TAKE(&run->arena, double, run->n);
    }
    return run->arena.failed ? HV_ERROR_MEMORY : HV_OK;
}

hv_status hv_inspect(hv_inspection *self)
{
    hv_run *run = self->run;
    if (self->open && self->iteration == run->result->iterations)
        return HV_OK;
    if (!self->scale)
        HV_TRY(allocate(self));
    self->open = self->plain = false;
    self->iteration = run->result->iterations;
    self->matrix = HV_NO_MATRIX;
    set_scale(self, run->units);
    if (self->mask)
        choose_face(self);
    HV_TRY(hv_run_hessian(run, &self->hessian));
    self->has_units = self->hessian->precondition != NULL;
    use_products(self);
    HV_TRY(assemble_if_cheap(self));
    self->open = true;
    return HV_OK;
}

/* Whether the least curvature is within the error of the products, as far as a cheap factor tells.
 */
static hv_status test_resolution(hv_inspection *self, bool *unresolved)
{
    hv_assembled *assembled = &self->run->assembled;
    const double noise = self->hessian->noise;
    bool clear = true;
    if (noise > 0 && hv_inspection_factor_price(self) <= HV_CHEAP_FACTOR) {
        HV_TRY(hv_inspection_prepare_factor(self));
        HV_TRY(hv_assembled_factorize(assembled, -noise * hv_assembled_norm(assembled), &clear));
    }
    *unresolved = !clear;
    return HV_OK;
}

hv_status hv_inspect_precisely(hv_inspection *self, bool *unresolved)
{
    HV_TRY(hv_inspect(self));
    HV_TRY(test_resolution(self, unresolved));
    if (!*unresolved || self->run->hessian.precise)
        return HV_OK;
    hv_run_sharpen_hessian(self->run);
    hv_inspection_close(self);
    HV_TRY(hv_inspect(self));
    return test_resolution(self, unresolved);
}

hv_status hv_inspection_measure_units(hv_inspection *self, bool *changed)
{
    *changed = false;
    if (self->has_units)
        return HV_OK;
    self->has_units = true;
    HV_TRY(hv_run_measure_units(self->run, changed));
    if (*changed)
        use_products(self);
    return HV_OK;
}

bool hv_inspection_is_very_uneven(const hv_inspection *self)
{
    return hv_is_uneven(self->run->n, self->scale, INFINITY);
}

void hv_inspection_use_plain_units(hv_inspection *self)
{
    self->plain = self->has_units = true;
    if (!hv_inspection_has_matrix(self)) {
        use_products(self);
        return;
    }
    hv_symmetric_unscale(hv_assembled_matrix(&self->run->assembled), self->scale);
    set_scale(self, NULL);
    set_operator(self, self->whole);
}

hv_status hv_inspection_sparse_price(hv_inspection *self, double *products)
{
    hv_assembled_costs costs;
    HV_TRY(hv_assembled_estimate(&self->run->assembled, self->hessian, &costs));
    *products = costs.dense ? INFINITY : costs.products;
    return HV_OK;
}

double hv_inspection_factor_price(const hv_inspection *self)
{
    if (self->matrix != HV_FACTORABLE)
        return INFINITY;
    return hv_assembled_factor_price(&self->run->assembled);
}

double hv_inspection_length(const hv_inspection *self, const double *v)
{
    for (int64_t i = 0; i < self->run->n; i++)
        self->work[i] = v[i] / self->scale[i];
    return hv_norm(self->run->n, self->work);
}

double hv_inspection_gradient_norm(const hv_inspection *self, const double *g)
{
    hv_multiply(self->run->n, self->scale, g, self->work);
    return hv_norm(self->run->n, self->work);
}
