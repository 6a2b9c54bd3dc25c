/* Whether to assemble is the problem of renting skis. Krylov steps go on until the products that
 * they have spent beyond the usual price of an assembled step would pay for the next assembly. So
 * neither choice can cost much more than the other would have, and an easy problem never pays for
 * a pattern. The same rule picks between Lanczos and factors on the assembled matrix, and says when
 * an old factor has become too poor a preconditioner. */
#include "solvers/methods/auto/route.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/step/secular.h"
#include "lib/vector.h"

#include <math.h>

/* Prices, in products. */
static const double SHORT_SOLVE = 3;  /* no assembled step costs less */
static const double CHEAP = 12;       /* below this, trying Krylov steps cannot save much */
static const double AFFORDABLE = 100; /* worth paying at the start, for a badly scaled problem */

/* The probing may overrun its estimate by this factor, and by twice as much after each failure.
 * Krylov steps must first spend a multiple of all that the failures have. */
static const double OVERRUN = 6;
static const double RELUCTANCE = 2;

/* A factor that costs fewer Lanczos steps than this is made at once. */
static const double FEW_STEPS = 30;

/* Steps on the entries cost no products, so they may as well be accurate. */
static const double ENTRIES_FORCING = 0.01;

/* The radius is a guess, and need not be met closely. */
static const double BOUNDARY_ACCURACY = 0.2;

/* A gradient whose entries spread over more decades than this betrays bad scaling. */
static const double UNEVEN_GRADIENT = 1;
static const double FIRST_SCALE_INTERVAL = 20;

/* A scaled Hessian is of order 1, so the first radius is then a share of the scaled gradient. */
static const double FIRST_SCALED_STEP = 0.1;

hv_status hv_route_start(hv_route *self, hv_run *run, double radius)
{
    self->run = run;
    self->assembly.resources = self->factored.resources = &run->resources;
    self->factored.matrix = &self->assembly.matrix;
    self->price = (hv_price){.next = CHEAP, .usual = SHORT_SOLVE};
    self->factorizations = 2;
    self->scale_interval = FIRST_SCALE_INTERVAL;
    self->scaled_gradient = HV_TAKE(&run->arena, double, run->n);
    self->last_gradient = HV_TAKE(&run->arena, double, run->n);
    return run->arena.failed ? HV_ERROR_MEMORY : hv_region_start(&self->region, run->n, radius);
}

void hv_route_release(hv_route *self)
{
    hv_assembly_release(&self->assembly);
    hv_factored_release(&self->factored);
    hv_region_release(&self->region);
}

static hv_status update_price(hv_route *self, hv_run *run)
{
    const int64_t products = run->result->products;
    self->priced = true;
    HV_TRY(hv_price_assembled_step(&self->assembly, &self->factored, self->hessian,
                                   self->factorizations, &self->price));
    self->first_product += run->result->products - products;
    return HV_OK;
}

/* A preconditioner of the user's own is taken to be better than any of ours. */
static bool may_assemble(const hv_route *self)
{
    return self->assemble && !self->hessian->precondition;
}

static hv_status solve_by_lanczos(hv_route *self, hv_run *run, hv_inexactness inexactness,
                                  double patience)
{
    hv_secular equation = hv_radius_equation(self->region.radius, BOUNDARY_ACCURACY);
    inexactness.patience = patience < 1e15 ? (int64_t)ceil(patience) : 0;
    return run->backend->solve(run->backend, hv_secular_rule, &equation, inexactness, &run->step);
}

/* The assembled Hessian. */

static hv_status use_factors(hv_route *self)
{
    self->way = HV_BY_FACTORS;
    return hv_factored_prepare(&self->factored, self->scaled_gradient);
}

/* These products are not the user's and are not counted, but they take time. */
static hv_status apply_entries(void *context, const double *v, double *out)
{
    const hv_route *self = context;
    hv_symmetric_multiply(&self->assembly.matrix, v, out);
    return hv_run_check_limits(self->run);
}

static hv_status use_matrix(hv_route *self, hv_run *run)
{
    hv_symmetric *matrix = &self->assembly.matrix;
    if (self->scale)
        HV_TRY(hv_region_scale_matrix(&self->region, matrix));
    hv_region_use_scale(&self->region);
    hv_region_apply_scale(&self->region, run->current.g, self->scaled_gradient);
    const hv_status status = hv_factored_analyze(&self->factored);
    if (status != HV_ERROR_UNAVAILABLE)
        HV_TRY(status);
    if (hv_lanczos_steps_per_factor_step(&self->factored, self->factorizations) < FEW_STEPS)
        return use_factors(self);
    self->way = HV_BY_ENTRIES;
    self->entries = (hv_operator){.n = run->n, .context = self, .apply = apply_entries};
    return run->backend->prepare(run->backend, &self->entries, self->scaled_gradient);
}

/* Changes self->way if it succeeds, and otherwise leaves the basis and the metric as they were. */
static hv_status assemble(hv_route *self, hv_run *run)
{
    const double budget = ldexp(OVERRUN * (self->price.next + CHEAP), self->failures);
    const int64_t products = run->result->products;
    bool assembled = false;
    HV_TRY(hv_assemble(&self->assembly, self->hessian, budget, &assembled));
    if (!assembled) {
        const int64_t wasted = run->result->products - products;
        self->has_matrix = false;
        self->failures++;
        self->wasted += (double)wasted + self->price.next;
        self->first_product += wasted;
        return update_price(self, run);
    }
    self->has_matrix = true;
    self->has_last_gradient = false;
    self->regret = 0;
    self->fresh_steps = 0;
    return use_matrix(self, run);
}

static hv_status solve_by_entries(hv_route *self, hv_run *run)
{
    hv_inexactness inexactness = hv_run_inexactness(run);
    inexactness.forcing = fmin(inexactness.forcing, ENTRIES_FORCING);
    if (self->region.scale)
        inexactness.enough = 0;
    HV_TRY(solve_by_lanczos(
        self, run, inexactness,
        fmax(hv_lanczos_steps_per_factor_step(&self->factored, self->factorizations), 1)));
    return run->step.unfinished ? use_factors(self) : HV_OK;
}

static hv_status solve_by_factors(hv_route *self, hv_run *run)
{
    const int64_t before = run->resources.factorizations;
    hv_secular equation = hv_radius_equation(self->region.radius, BOUNDARY_ACCURACY);
    hv_quadratic *model = &self->factored.model;
    HV_TRY(hv_apply_rule(hv_secular_rule, &equation, model, HV_FACTOR_STEP, &run->step));
    hv_copy(run->n, model->y, run->step.d);
    const double spent = fmax((double)(run->resources.factorizations - before), 1);
    self->factorizations = (self->factorizations + spent) / 2;
    return HV_OK;
}

/* The user's products. */

static double usual_products(const hv_route *self)
{
    return self->region.factor ? SHORT_SOLVE : self->price.usual;
}

static double patience(const hv_route *self)
{
    if (!may_assemble(self))
        return INFINITY;
    return fmax(usual_products(self), self->price.next + RELUCTANCE * self->wasted - self->regret);
}

static hv_status solve_by_products(hv_route *self, hv_run *run)
{
    HV_TRY(solve_by_lanczos(self, run, hv_run_inexactness(run), patience(self)));
    if (run->step.unfinished && !self->priced)
        return update_price(self, run);
    if (run->step.unfinished) {
        /* Krylov steps that fail at their first try are tried less and less often. */
        const bool at_once = self->fresh_steps == 0 && self->has_matrix;
        self->wait = self->backoff = at_once ? 2 * self->backoff + 2 : 0;
        return assemble(self, run);
    }
    if (run->moved) {
        const double products = (double)(run->result->products - self->first_product);
        self->regret += fmax(products - usual_products(self), 0);
        self->long_solves += fmax(products - CHEAP, 0);
        self->fresh_steps++;
    }
    return HV_OK;
}

static hv_status estimate_scale(hv_route *self, hv_run *run)
{
    HV_TRY(hv_region_scale_operator(&self->region, self->hessian, &run->resources.random));
    hv_region_use_scale(&self->region);
    self->long_solves = 0;
    self->scale_interval *= self->region.scale ? 1.5 : 4;
    return HV_OK;
}

/* With no matrix to be had, the metric comes from products and from earlier steps. Secant pairs
 * describe a convex bowl, so they are used only after a step that lay inside the region. */
static hv_status precondition_without_matrix(hv_route *self, hv_run *run)
{
    if (self->scale && self->long_solves >= self->scale_interval)
        HV_TRY(estimate_scale(self, run));
    const bool dense = self->priced && hv_assembly_is_dense(&self->assembly, self->hessian);
    if (!self->quasi_newton || !(dense || self->failures > 0 || !self->assemble))
        return HV_OK;
    double *change = self->last_gradient;
    if (self->has_last_gradient) {
        hv_add(run->n, run->current.g, -1, change, change);
        HV_TRY(
            hv_region_use_secant(&self->region, run->current.length, change, run->step.shift == 0));
    }
    hv_copy(run->n, run->current.g, self->last_gradient);
    self->has_last_gradient = true;
    return HV_OK;
}

/* A new iterate. */

/* At the start a pattern or entries are used at once. So is the matrix of a badly scaled problem,
 * where the first unscaled steps can throw the sensitive variables far off. */
static hv_status begin(hv_route *self, hv_run *run)
{
    const bool declared = self->hessian->pattern || self->hessian->entries;
    const bool uneven = self->scale && hv_spread(run->n, run->current.g) > UNEVEN_GRADIENT;
    if (may_assemble(self) && (declared || uneven)) {
        HV_TRY(update_price(self, run));
        if (self->price.next <= (uneven ? AFFORDABLE : CHEAP))
            HV_TRY(assemble(self, run));
    }
    if (uneven && self->way == HV_BY_PRODUCTS)
        HV_TRY(estimate_scale(self, run));
    hv_region *region = &self->region;
    if (region->scale) {
        hv_region_apply_scale(region, run->current.g, region->work);
        region->radius = FIRST_SCALED_STEP * hv_norm(run->n, region->work);
    }
    return HV_OK;
}

static hv_status follow_assembled_step(hv_route *self, hv_run *run, bool has_newton_factor)
{
    HV_TRY(update_price(self, run));
    if (self->price.next < CHEAP || self->wait-- > 0)
        return assemble(self, run);
    if (self->recycle && has_newton_factor)
        hv_region_use_factor(&self->region, &self->factored);
    return HV_OK;
}

static hv_status choose_way(hv_route *self, hv_run *run)
{
    const bool was_assembled = self->way != HV_BY_PRODUCTS;
    const bool has_newton_factor = self->way == HV_BY_FACTORS && self->factored.held == 0;
    self->way = HV_BY_PRODUCTS;
    HV_TRY(hv_run_hessian(run, &self->hessian));
    const hv_operator *hessian = self->hessian;
    if (!hessian->precondition) {
        if (self->region.last_norm == 0)
            HV_TRY(begin(self, run));
        else if (was_assembled)
            HV_TRY(follow_assembled_step(self, run, has_newton_factor));
        else if (!self->has_matrix)
            HV_TRY(precondition_without_matrix(self, run));
        hessian = hv_region_operator(&self->region, hessian);
    }
    self->first_product = run->result->products;
    return self->way == HV_BY_PRODUCTS
               ? run->backend->prepare(run->backend, hessian, run->current.g)
               : HV_OK;
}

hv_status hv_route_solve(hv_route *self, hv_run *run)
{
    if (run->moved)
        HV_TRY(choose_way(self, run));
    do {
        if (self->way == HV_BY_PRODUCTS)
            HV_TRY(solve_by_products(self, run));
        else if (self->way == HV_BY_ENTRIES)
            HV_TRY(solve_by_entries(self, run));
        else
            HV_TRY(solve_by_factors(self, run));
    } while (run->step.unfinished);
    if (self->way != HV_BY_PRODUCTS)
        hv_region_apply_scale(&self->region, run->step.d, run->step.d);
    return HV_OK;
}
