/* Each output gets an approximation M of its own block A' diag(d) A + l2 I: a Cholesky factor where
 * columns are few, else a diagonal plus rank one. Wide data gets none, since Krylov vectors then
 * stay in the span of the rows, which M would make them leave.
 *
 * One is kept from point to point until d has drifted, and the products since have cost enough to
 * pay for another. Costs are estimated as in gram.h, so a solve does not depend on the clock. */
#include "operators/linear/preconditioner/choice.h"

#include "lib/base/error.h"

#include <math.h>

/* Data is wide with so many variables for each row; and scaled well enough to do without M if
 * d_i |a_i|^2 is at most about so many times l2. */
static const double WIDE = 2;
static const double WELL_SCALED = 1e5;

/* The relative change in d, in the 1-norm, at which M is stale. */
static const double DRIFT = 0.15;

/* A factor is made if it costs at most so many products, or once this share of it is spent. */
static const double CHEAP_FACTOR = 4;
static const double PAYBACK = 0.5;

/* One row at a kink can spoil a factor, so any change will do once so many times its cost is spent.
 */
static const double OVERDUE = 4;

void hv_preconditioner_release(hv_preconditioner *self)
{
    hv_arena_release(&self->statistics.arena);
    hv_arena_release(&self->arena);
}

void hv_preconditioner_forget(hv_preconditioner *self)
{
    self->kind = HV_NOTHING_YET;
    self->built = false;
}

static hv_status build(hv_preconditioner *self)
{
    bool factored = false;
    if (self->kind == HV_FACTORS)
        HV_TRY(hv_factors_build(&self->factors, &self->statistics, &self->arena, &factored));
    if (!factored) {
        self->kind = HV_RANK_ONE;
        HV_TRY(hv_rank_one_build(&self->rank_one, &self->statistics, &self->arena));
    }
    self->built = true;
    return HV_OK;
}

hv_status hv_preconditioner_solve(hv_preconditioner *self, const double *v, double *out)
{
    if (!self->built)
        HV_TRY(build(self));
    if (self->kind == HV_FACTORS)
        hv_factors_solve(&self->factors, self->statistics.hessian, v, out);
    else
        hv_rank_one_solve(&self->rank_one, self->statistics.hessian, v, out);
    return HV_OK;
}

static bool needs_none(const hv_risk *risk, hv_survey survey)
{
    return (double)risk->layout.variables > WIDE * survey.rows &&
           survey.trace <= WELL_SCALED * risk->l2 * survey.rows;
}

hv_status hv_preconditioner_choose(hv_preconditioner *self, hv_totals totals, bool *wanted)
{
    const hv_hessian *hessian = self->statistics.hessian;
    const hv_risk *risk = hessian->risk;
    hv_survey survey;
    self->statistics.totals = totals;
    HV_TRY(hv_total_survey(&self->statistics, &survey));
    *wanted = !needs_none(risk, survey);
    if (!*wanted)
        return HV_OK;
    if (self->kind == HV_NOTHING_YET)
        self->products_before = hessian->products;
    const double spent = (double)(hessian->products - self->products_before);
    const double cost = hv_factors_cost(hessian, survey.product_cost / risk->parts,
                                        survey.forming_cost / risk->parts);
    const bool factor_pays = cost <= CHEAP_FACTOR || spent >= PAYBACK * cost;
    const bool stale = !self->built || !(survey.change <= DRIFT * survey.total) ||
                       (survey.change > 0 && spent >= OVERDUE * fmax(cost, CHEAP_FACTOR));
    if (factor_pays && (stale || self->kind != HV_FACTORS)) {
        self->kind = HV_FACTORS;
        self->built = false;
        self->products_before = hessian->products;
    } else if (stale && self->kind != HV_FACTORS) {
        self->kind = HV_RANK_ONE;
        self->built = false;
    }
    return HV_OK;
}
