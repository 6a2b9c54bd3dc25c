#include "solvers/methods/auto/mixed.h"

#include "lib/base/error.h"
#include "lib/factor/scaling.h"
#include "solvers/methods/auto/secant_step.h"

#include <float.h>
#include <math.h>

/* Newton steps from products take a few times the calls of secant steps, but most are products. */
static const double CHEAP_PRODUCT = 0.25;

/* What a trial is charged beforehand where products are differences: their steps must be tuned,
 * and their errors make a pattern harder to find. */
static const double DIFFERENCES_PRICE = 150;

/* The pairs may take this share of the memory for vectors, and the Lanczos basis has the rest. */
static const double SHARE_FOR_PAIRS = 0.5;

static void leave_memory_for_basis(const hv_mixed *self, hv_run *run)
{
    run->resources.basis_megabytes =
        run->settings.basis_megabytes - hv_pairs_megabytes(run->n, self->pairs.capacity);
}

hv_status hv_mixed_start(hv_mixed *self, hv_auto_options options, hv_run *run)
{
    const int64_t pairs =
        hv_pairs_capacity(run->n, SHARE_FOR_PAIRS * run->settings.basis_megabytes);
    self->options = options;
    self->product_price = 1;
    options.quasi_newton &= pairs > 0;
    if (options.quasi_newton)
        HV_TRY(hv_pairs_create(&self->pairs, run->n, pairs));
    leave_memory_for_basis(self, run);
    return hv_region_start(&self->region, options, &self->pairs, run);
}

void hv_mixed_release(hv_mixed *self)
{
    hv_region_release(&self->region);
    hv_pairs_release(&self->pairs);
}

/* All that stays is the pattern in run->assembled. */
static hv_status restart(hv_mixed *self, hv_run *run)
{
    const hv_auto_options options = self->options;
    hv_mixed_release(self);
    *self = (hv_mixed){0};
    return hv_mixed_start(self, options, run);
}

hv_status hv_mixed_resume(hv_mixed *self, hv_run *run)
{
    if (self->pairs.capacity == 0)
        return restart(self, run);
    leave_memory_for_basis(self, run);
    self->unverified = true;
    self->iterations = 0;
    hv_pairs_forget_point(&self->pairs);
    return hv_region_resume(&self->region, run);
}

static hv_mark mark(const hv_mixed *self, const hv_run *run)
{
    const hv_result *result = run->result;
    const double goal = fmax(run->stopping.gradient_goal, DBL_EPSILON * run->progress.first_norm);
    return (hv_mark){(double)result->iterations + self->product_price * (double)result->products,
                     run->current.f, log(run->current.gradient_norm), log(goal)};
}

static bool may_take_secant_step(const hv_run *run)
{
    const double limit =
        fmin((double)run->settings.max_iterations, (double)run->settings.max_products);
    return (double)run->result->secant_steps <
           hv_schedule_secant_allowance(limit, run->settings.keep);
}

static hv_status look_at_hessian(hv_mixed *self, hv_run *run, bool *has_entries)
{
    const hv_operator *hessian = NULL;
    HV_TRY(hv_run_peek_hessian(run, &hessian));
    self->preconditioned = hessian->precondition != NULL;
    self->differences = hessian->steps != NULL;
    self->product_price = self->differences
                              ? 1
                              : hv_price_product(self->options.product_price, (double)run->n,
                                                 hessian->product_flops > 0);
    *has_entries = hessian->entries != NULL;
    return HV_OK;
}

static bool may_assemble(const hv_mixed *self)
{
    return self->options.assemble && !self->preconditioned;
}

/* It leaves a first length only if secant steps are to lead. Their diagonal learns uneven units
 * too, so only a matrix that is sure and affordable is better. */
static hv_status look_at_first_product(hv_mixed *self, hv_run *run)
{
    double length = 0, spread = 0;
    HV_TRY(hv_measure_first_step(run, &length, &spread));
    if (self->options.scale && may_assemble(self) && hv_policy_finds_scaling(spread)) {
        HV_TRY(hv_region_price(&self->region, run));
        const hv_policy policy = self->region.policy;
        self->region.uneven =
            policy.price.at_risk == 0 && hv_policy_assembles_at_start(policy, true);
    }
    self->first_length = self->region.uneven ? 0 : length;
    return HV_OK;
}

/* Newton steps lead where they are known to be cheap, where unscaled steps could throw the
 * sensitive variables far off, and where later solves will share the price of a matrix. */
static hv_status begin(hv_mixed *self, hv_run *run)
{
    bool has_entries = false;
    HV_TRY(look_at_hessian(self, run, &has_entries));
    if (run->settings.keep && may_assemble(self)) {
        HV_TRY(hv_region_price(&self->region, run));
        if (hv_policy_assembles_at_start(self->region.policy, true))
            hv_region_ask_for_matrix(&self->region);
    }
    bool newton =
        self->preconditioned || self->product_price <= CHEAP_PRODUCT || self->region.wants_matrix ||
        (may_assemble(self) && (has_entries || run->n <= HV_SMALL_MATRIX)) ||
        (self->options.scale && hv_policy_suspects_scaling(hv_spread(run->n, run->current.g)));
    const hv_mark start = mark(self, run);
    if (!newton && !self->differences && run->result->iterations == 0 &&
        may_take_secant_step(run)) {
        HV_TRY(look_at_first_product(self, run));
        newton = self->first_length == 0;
    }
    self->schedule = hv_schedule_start(newton ? HV_NEWTON_STEPS : HV_SECANT_STEPS, start);
    self->begun = true;
    return HV_OK;
}

/* A matrix from differences is too rough to solve even a quadratic in a step or two. */
static hv_status consider_trial(hv_mixed *self, hv_run *run)
{
    bool by_matrix = false;
    if (may_assemble(self) && hv_schedule_wants_price(self->schedule)) {
        HV_TRY(hv_region_price(&self->region, run));
        hv_price price = hv_policy_price_of_trial(self->region.policy);
        price.next += self->differences ? DIFFERENCES_PRICE : 0;
        by_matrix = hv_schedule_wants_matrix(
            self->schedule, hv_price_in_gradients(price, self->product_price, (double)run->n),
            !self->differences && hv_pairs_look_quadratic(&self->pairs));
    }
    if (by_matrix)
        hv_region_ask_for_matrix(&self->region);
    if (by_matrix || hv_schedule_wants_trial(self->schedule))
        self->schedule = hv_schedule_begin_trial(self->schedule);
    return HV_OK;
}

static bool has_factor(const hv_mixed *self, const hv_run *run)
{
    return self->options.recycle && self->schedule.family == HV_NEWTON_STEPS &&
           hv_region_has_factor(&self->region, run);
}

/* The pairs so far describe what the new factor already holds. */
static void consider_recycling(hv_mixed *self, const hv_run *run, double work)
{
    const bool was_active = self->recycling.active;
    const double fall = log(run->progress.previous_norm / run->current.gradient_norm);
    self->recycling = hv_recycling_after_step(self->recycling, has_factor(self, run), fall, work);
    if (self->recycling.active && !was_active)
        hv_pairs_clear(&self->pairs);
}

/* Learns from the step that led to a new point, and chooses the kind of the next. */
static hv_status choose_step(hv_mixed *self, hv_run *run)
{
    self->iterations = run->result->iterations;
    if (!self->begun)
        return begin(self, run);
    if (self->pairs.has_point)
        HV_TRY(hv_secant_learn(run, &self->pairs));
    if (!may_take_secant_step(run))
        return HV_OK;
    const hv_mark now = mark(self, run);
    const double work = now.work - self->schedule.now.work;
    self->schedule = hv_schedule_after_step(self->schedule, now, hv_run_noise(run));
    HV_TRY(consider_trial(self, run));
    consider_recycling(self, run, work);
    return HV_OK;
}

/* Beside cheap products, pairs that nothing uses are not worth their time and memory. */
static hv_status begin_pair(hv_mixed *self, const hv_run *run)
{
    if (self->product_price <= CHEAP_PRODUCT && self->schedule.family == HV_NEWTON_STEPS &&
        !self->recycling.active && !self->region.uses_pairs && !run->settings.keep) {
        hv_pairs_forget_point(&self->pairs);
        return HV_OK;
    }
    return self->pairs.has_point ? HV_OK : hv_secant_learn(run, &self->pairs);
}

static hv_status first_matrix(hv_mixed *self, hv_run *run, hv_first_matrix *first)
{
    *first = self->recycling.active ? hv_region_factor(&self->region, run) : (hv_first_matrix){0};
    return self->preconditioned && !first->solve ? hv_run_first_matrix(run, first) : HV_OK;
}

static hv_status secant_step(hv_mixed *self, hv_run *run)
{
    const bool on_factor = self->recycling.active;
    hv_first_matrix first;
    bool failed = false;
    HV_TRY(first_matrix(self, run, &first));
    HV_TRY(hv_auto_secant_step(run, &self->pairs, first, self->first_length, &failed));
    self->first_length = 0;
    if (run->result->iterations > self->iterations)
        hv_region_note_secant_step(&self->region, run, on_factor);
    if (failed && !on_factor)
        self->schedule = hv_schedule_after_failure(self->schedule);
    self->recycling.active &= !failed;
    return HV_OK;
}

/* The first step of a later solve is a secant step, on the kept factor if there is one. If f does
 * not bear it out, the problem is taken to be a new one. */
static hv_status verify(hv_mixed *self, hv_run *run, bool *accepted)
{
    bool has_entries = false;
    HV_TRY(look_at_hessian(self, run, &has_entries));
    HV_TRY(hv_secant_learn(run, &self->pairs));
    const bool on_factor = has_factor(self, run);
    self->recycling = hv_recycling_resume(self->recycling, on_factor);
    self->schedule = hv_schedule_start(hv_schedule_leader(self->schedule), mark(self, run));
    hv_first_matrix first;
    HV_TRY(first_matrix(self, run, &first));
    HV_TRY(hv_secant_step_if_borne_out(run, &self->pairs, first, accepted));
    if (!*accepted)
        return restart(self, run);
    self->unverified = false;
    hv_region_note_secant_step(&self->region, run, on_factor);
    if (!on_factor && self->schedule.family == HV_NEWTON_STEPS && self->region.policy.has_matrix)
        hv_region_ask_for_matrix(&self->region);
    return HV_OK;
}

static hv_status newton_step(hv_mixed *self, hv_run *run, bool first_try)
{
    const double longest = hv_schedule_longest_solve(self->schedule) / self->product_price;
    return hv_region_step(&self->region, run, first_try, longest);
}

hv_status hv_mixed_step(hv_mixed *self, hv_run *run)
{
    if (self->pairs.capacity == 0)
        return newton_step(self, run, run->moved);
    bool accepted = false;
    if (self->unverified)
        HV_TRY(verify(self, run, &accepted));
    if (accepted)
        return HV_OK;
    if (!self->begun || self->iterations != run->result->iterations) {
        HV_TRY(choose_step(self, run));
        HV_TRY(begin_pair(self, run));
    }
    const bool first_try = run->moved || self->was_secant;
    self->was_secant = may_take_secant_step(run) &&
                       (self->recycling.active || self->schedule.family == HV_SECANT_STEPS);
    return self->was_secant ? secant_step(self, run) : newton_step(self, run, first_try);
}
