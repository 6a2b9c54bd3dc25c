#include "solvers/methods/auto/region.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "lib/vector.h"
#include "solvers/methods/auto/product_step.h"

#include <math.h>

static const double FIRST_RADIUS = 1;

/* A scaled Hessian is of order 1, so the first radius is then a share of the scaled gradient. */
static const double FIRST_SCALED_STEP = 0.1;

/* Secant steps are far shorter than Newton's where they are slow enough to be given up. */
static const double RADIUS_AFTER_SECANT = 1000;

/* Steps that pass with a lower ratio than this can zigzag for ever at one radius. */
static const double POOR_RATIO = 0.1;

static const hv_radius_rule RADIUS_RULE = {.eta1 = 1e-4, .eta2 = 0.75, .shrink = 0.25, .expand = 2};

hv_status hv_region_resume(hv_region *self, hv_run *run)
{
    self->iterations = self->unit_changes = self->other_products = 0;
    self->matrix_step.gradient = HV_TAKE(&run->arena, double, run->n);
    if (!self->matrix_step.gradient)
        return HV_ERROR_MEMORY;
    return run->backend ? HV_OK : hv_run_use_backend(run, HV_KRYLOV);
}

hv_status hv_region_start(hv_region *self, hv_auto_options options, hv_pairs *pairs, hv_run *run)
{
    self->options = options;
    self->policy = hv_policy_start();
    HV_TRY(hv_region_resume(self, run));
    return hv_metric_start(&self->metric, run->n, pairs, FIRST_RADIUS);
}

void hv_region_release(hv_region *self)
{
    hv_metric_release(&self->metric);
}

/* Assembly. */

/* A preconditioner of the problem's own is taken to be better than any of ours. */
static bool may_assemble(const hv_region *self)
{
    return self->options.assemble && !self->hessian->precondition;
}

static hv_status update_price(hv_region *self, hv_run *run)
{
    const int64_t before = run->result->products;
    hv_assembled_costs costs;
    HV_TRY(hv_assembled_estimate(&run->assembled, self->hessian, &costs));
    self->policy = hv_policy_after_pricing(self->policy, costs);
    self->other_products += run->result->products - before;
    return HV_OK;
}

/* Turns to matrix steps if it succeeds, and otherwise leaves the basis and the metric alone. */
static hv_status assemble(hv_region *self, hv_run *run)
{
    const int64_t before = run->result->products;
    hv_assembled_state state = HV_NO_MATRIX;
    HV_TRY(hv_assembled_update(&run->assembled, self->hessian,
                               self->after_secant ? hv_policy_trial_budget(self->policy)
                                                  : hv_policy_assembly_budget(self->policy),
                               &state));
    const int64_t products = run->result->products - before;
    self->matrix_updates = run->assembled.updates;
    self->other_products += products;
    if (state == HV_NO_MATRIX) {
        self->policy = hv_policy_after_failed_assembly(self->policy, (double)products);
        return update_price(self, run);
    }
    self->policy = hv_policy_after_assembly(self->policy);
    self->by_matrix = true;
    if (self->options.scale)
        HV_TRY(hv_metric_scale_matrix(&self->metric, hv_assembled_matrix(&run->assembled)));
    hv_metric_use_scale(&self->metric);
    return hv_matrix_step_prepare(&self->matrix_step, run, &self->metric, self->policy,
                                  state == HV_FACTORABLE);
}

/* The metric and the kind of step, at a new point. */

static hv_status estimate_scale(hv_region *self, hv_run *run)
{
    if (self->unit_changes != run->unit_changes)
        HV_TRY(hv_metric_adopt_units(&self->metric, run->units));
    HV_TRY(hv_metric_scale_operator(&self->metric, self->hessian, &run->resources.random));
    hv_metric_use_scale(&self->metric);
    self->policy = hv_policy_after_scale_estimate(self->policy, self->metric.scale != NULL);
    return HV_OK;
}

/* Units that are very far apart would spoil both the probing and the estimate of the scale. */
static hv_status find_units(hv_region *self, hv_run *run, double gradient_spread)
{
    bool changed = false;
    if (self->options.scale && !run->units && !self->hessian->entries && run->n > HV_SMALL_MATRIX &&
        (hv_policy_suspects_units(gradient_spread) || hv_has_uneven_steps(self->hessian)))
        HV_TRY(hv_run_measure_units(run, &changed));
    return HV_OK;
}

static hv_status choose_at_start(hv_region *self, hv_run *run)
{
    const bool declared = self->hessian->pattern || self->hessian->entries;
    const double spread = hv_spread(run->n, run->current.g);
    HV_TRY(find_units(self, run, spread));
    const bool badly_scaled =
        self->options.scale && (run->units || self->uneven || hv_policy_suspects_scaling(spread));
    if (may_assemble(self) && (declared || badly_scaled || self->wants_matrix)) {
        HV_TRY(update_price(self, run));
        if (self->wants_matrix || hv_policy_assembles_at_start(self->policy, badly_scaled))
            HV_TRY(assemble(self, run));
    }
    if (badly_scaled && !self->by_matrix)
        HV_TRY(estimate_scale(self, run));
    if (self->metric.scale)
        self->metric.radius =
            FIRST_SCALED_STEP * hv_metric_scaled_norm(&self->metric, run->current.g);
    return HV_OK;
}

static hv_status choose_after_matrix_step(hv_region *self, hv_run *run)
{
    HV_TRY(update_price(self, run));
    const bool again = hv_policy_assembles_again(self->policy);
    self->policy = hv_policy_after_matrix_step(self->policy);
    if (again)
        return assemble(self, run);
    if (self->options.recycle && self->matrix_step.by_factors &&
        hv_assembled_is_unshifted(&run->assembled))
        hv_metric_use_factor(&self->metric, &run->assembled);
    return HV_OK;
}

/* Secant pairs describe a convex function, so they are used only after a step with no shift. */
static hv_status choose_without_matrix(hv_region *self, hv_run *run)
{
    if (self->options.scale && hv_policy_estimates_scale(self->policy))
        HV_TRY(estimate_scale(self, run));
    const bool dense = hv_assembled_is_dense(&run->assembled, self->hessian);
    self->uses_pairs = self->options.quasi_newton &&
                       (!self->options.assemble || hv_policy_keeps_pairs(self->policy, dense));
    if (self->uses_pairs)
        hv_metric_use_secant(&self->metric, run->current.length, run->step.shift == 0);
    return HV_OK;
}

static hv_status choose_after_secant_step(hv_region *self, hv_run *run)
{
    hv_metric_resume(&self->metric, &run->step, RADIUS_AFTER_SECANT * run->current.length);
    HV_TRY(find_units(self, run, hv_spread(run->n, run->current.g)));
    if (self->wants_matrix)
        HV_TRY(assemble(self, run));
    if (self->by_matrix)
        return HV_OK;
    if (self->options.scale)
        HV_TRY(estimate_scale(self, run));
    return self->policy.has_matrix ? HV_OK : choose_without_matrix(self, run);
}

/* A step or units that are not the method's own make its metric and its radius obsolete. */
static void follow_driver(hv_region *self, const hv_run *run)
{
    if (self->iterations != run->result->iterations || self->unit_changes != run->unit_changes)
        hv_metric_restart(&self->metric,
                          run->iteration.step_norm > 0 ? run->iteration.step_norm : FIRST_RADIUS);
    if (self->matrix_updates != run->assembled.updates) {
        self->matrix_step.by_factors = false;
        if (self->metric.by_factor)
            hv_metric_use_scale(&self->metric);
    }
    self->iterations = run->result->iterations;
    self->matrix_updates = run->assembled.updates;
}

static hv_status prepare(hv_region *self, hv_run *run)
{
    follow_driver(self, run);
    const bool was_by_matrix = self->by_matrix;
    self->by_matrix = false;
    HV_TRY(hv_run_hessian(run, &self->hessian));
    const hv_operator *op = self->hessian;
    if (!op->precondition) {
        if (self->after_secant)
            HV_TRY(choose_after_secant_step(self, run));
        else if (self->metric.last_norm == 0)
            HV_TRY(choose_at_start(self, run));
        else if (was_by_matrix)
            HV_TRY(choose_after_matrix_step(self, run));
        else if (!self->policy.has_matrix)
            HV_TRY(choose_without_matrix(self, run));
        op = hv_metric_operator(&self->metric, op);
    }
    self->after_secant = self->wants_matrix = false;
    self->unit_changes = run->unit_changes;
    self->other_products = run->result->products;
    return self->by_matrix ? HV_OK : hv_product_step_prepare(run, op, NULL, run->current.g);
}

/* The step. */

/* The first budget is a guess. When a solve spends it, the assembly is priced and the solve goes
 * on. When it spends a later one, the Hessian is assembled. */
static hv_status solve_by_products(hv_region *self, hv_run *run, double longest)
{
    const bool recycling = self->metric.by_factor;
    const double budget =
        may_assemble(self) ? hv_policy_product_budget(self->policy, recycling) : INFINITY;
    hv_inexactness inexactness = hv_run_inexactness(run);
    inexactness.longest = self->policy.has_matrix ? 0 : longest;
    HV_TRY(hv_product_step(run, self->metric.radius, inexactness, budget));
    if (run->step.unfinished && !self->policy.priced)
        return update_price(self, run);
    if (run->step.unfinished) {
        self->policy = hv_policy_after_spent_budget(self->policy);
        return assemble(self, run);
    }
    if (run->moved) {
        const double products = (double)(run->result->products - self->other_products);
        self->policy = hv_policy_after_product_step(self->policy, products, recycling);
    }
    return HV_OK;
}

static hv_status solve_subproblem(hv_region *self, hv_run *run, double longest)
{
    while (!self->by_matrix) {
        HV_TRY(solve_by_products(self, run, longest));
        if (!run->step.unfinished)
            return HV_OK;
    }
    return hv_matrix_step_solve(&self->matrix_step, run, &self->metric, &self->policy);
}

static hv_status judge(hv_region *self, hv_run *run)
{
    const double f = run->current.f, predicted = hv_model_decrease(&run->step, 1);
    bool accepted = false;
    HV_TRY(hv_run_judge_radius(run, RADIUS_RULE, &self->metric.radius, &accepted));
    if (!accepted)
        return HV_OK;
    if (predicted > hv_run_noise(run) && f - run->current.f < POOR_RATIO * predicted)
        self->metric.radius = fmin(self->metric.radius, run->step.norm / 2);
    hv_metric_note_step(&self->metric, &run->step);
    return HV_OK;
}

hv_status hv_region_step(hv_region *self, hv_run *run, bool first_try, double longest)
{
    if (first_try)
        HV_TRY(prepare(self, run));
    HV_TRY(solve_subproblem(self, run, longest));
    HV_TRY(judge(self, run));
    self->iterations = run->result->iterations;
    return HV_OK;
}

/* Between secant steps. */

hv_status hv_region_price(hv_region *self, hv_run *run)
{
    if (self->policy.priced)
        return HV_OK;
    HV_TRY(hv_run_peek_hessian(run, &self->hessian));
    return update_price(self, run);
}

bool hv_region_has_factor(const hv_region *self, const hv_run *run)
{
    return self->by_matrix && self->matrix_step.by_factors && !self->after_secant &&
           self->iterations == run->result->iterations &&
           self->matrix_updates == run->assembled.updates &&
           hv_assembled_is_unshifted(&run->assembled);
}

hv_first_matrix hv_region_factor(hv_region *self, hv_run *run)
{
    return hv_metric_first_matrix(&self->metric, &run->assembled);
}

void hv_region_note_secant_step(hv_region *self, const hv_run *run, bool on_factor)
{
    self->iterations = run->result->iterations;
    self->after_secant = !on_factor;
}
