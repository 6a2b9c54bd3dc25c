/* The kinds of approximation M to the Hessian A' diag(d) A + l2 I, and where each is used:
 *
 *   factors.c       Cholesky factors of the outputs' blocks    few columns
 *   row_factors.c   the same inverse, by way of A A'           few rows
 *   woodbury.c      a diagonal plus the heaviest rows          wide data, if some rows stand out
 *   rank_one.c      a diagonal plus rank one                   the rest, at first
 *   frequent.c      factors for the frequent columns           the rest, once it has proved hard
 *
 * One is kept from point to point until d has drifted, or the products since have cost enough to
 * pay for another. Costs are estimated as in gram.h, so a solve does not depend on the clock. */
#include "operators/linear/preconditioner/choice.h"

#include "lib/base/error.h"

#include <math.h>

/* M is stale at these relative changes of d in the 1-norm, or once more heavy terms differ. */
static const double DRIFT = 0.15, CHEAP_FACTOR_DRIFT = 0.025;
static const double MISFITS = 2;

/* A factor is made at once if it costs at most so many products, and has this pace: the products
 * that then gain a digit. Otherwise it waits until this share of its cost is spent. */
static const double CHEAP_FACTOR = 4;
static const double GOOD_PACE = 1.4;
static const double PAYBACK = 0.5;

/* Factors for the frequent columns may not help, so they wait for this multiple of their cost. */
static const double FREQUENT_PAYBACK = 1.5;

/* Woodbury's form may cost so many products, or this share of those that the last one served. */
static const double LEAST_BUDGET = 1.5;
static const double BUDGET_SHARE = 0.3;

/* Beyond this typical eigenvalue over l2, a few columns may be what makes rows long. */
static const double WELL_SCALED = 1e5;

/* One row at a kink can spoil a factor, so any change will do once so many times its cost is spent.
 */
static const double OVERDUE = 4;

void hv_preconditioner_release(hv_preconditioner *self)
{
    hv_arena_release(&self->statistics.arena);
    hv_arena_release(&self->woodbury.arena);
    hv_arena_release(&self->frequent.arena);
    hv_arena_release(&self->row_factors.arena);
    hv_arena_release(&self->arena);
}

static bool is_whole(hv_preconditioner_kind kind)
{
    return kind == HV_FACTORS || kind == HV_ROW_FACTORS;
}

static void forget(hv_preconditioner *self)
{
    self->kind = HV_NOTHING_YET;
    self->built = false;
}

void hv_preconditioner_restart(hv_preconditioner *self)
{
    if (!self->carried)
        forget(self);
    self->carried = false;
}

/* Parts must choose alike, and each knows only its own weights. */
void hv_preconditioner_change_terms(hv_preconditioner *self, bool same)
{
    const hv_risk *risk = self->statistics.hessian->risk;
    self->carried =
        same && risk->quadratic && risk->parts == 1 && is_whole(self->kind) && self->built;
    if (!self->carried)
        forget(self);
}

/* A A' is no sum over the parts. So rows that are spread are all gathered, as heavy terms. */
static bool uses_woodbury(const hv_preconditioner *self)
{
    return self->kind == HV_WOODBURY ||
           (self->kind == HV_ROW_FACTORS && self->statistics.hessian->risk->parts > 1);
}

/* `work` has the size of the problem. */
static hv_status build(hv_preconditioner *self, double *work)
{
    hv_statistics *statistics = &self->statistics;
    bool succeeded = uses_woodbury(self);
    if (uses_woodbury(self))
        HV_TRY(hv_woodbury_build(&self->woodbury, statistics,
                                 self->kind == HV_WOODBURY ? self->budget : INFINITY, work));
    else if (self->kind == HV_FREQUENT)
        HV_TRY(hv_frequent_build(&self->frequent, statistics, &succeeded));
    else if (self->kind == HV_FACTORS)
        HV_TRY(hv_factors_build(&self->factors, statistics, &self->arena, &succeeded));
    else if (self->kind == HV_ROW_FACTORS)
        HV_TRY(hv_row_factors_build(&self->row_factors, statistics, &succeeded));
    if (!succeeded) {
        self->kind = HV_RANK_ONE;
        HV_TRY(hv_rank_one_build(&self->rank_one, statistics, &self->arena));
    }
    self->built = true;
    return HV_OK;
}

hv_status hv_preconditioner_solve(hv_preconditioner *self, const double *v, double *out)
{
    const hv_hessian *hessian = self->statistics.hessian;
    if (!self->built)
        HV_TRY(build(self, out));
    if (uses_woodbury(self))
        hv_woodbury_solve(&self->woodbury, hessian, v, out);
    else if (self->kind == HV_ROW_FACTORS)
        HV_TRY(hv_row_factors_solve(&self->row_factors, hessian, v, out));
    else if (self->kind == HV_FACTORS)
        hv_factors_solve(&self->factors, hessian, v, out);
    else if (self->kind == HV_FREQUENT)
        hv_frequent_solve(&self->frequent, hessian, v, out);
    else
        hv_rank_one_solve(&self->rank_one, hessian, v, out);
    return HV_OK;
}

static bool suits_woodbury(const hv_statistics *statistics)
{
    const hv_risk *risk = statistics->hessian->risk;
    return statistics->survey.uneven > 0 && hv_has_few_rows(statistics) &&
           hv_typical_eigenvalue(statistics) <= WELL_SCALED * risk->l2;
}

typedef struct {
    hv_preconditioner_kind kind;
    double cost; /* in products */
    double pace;
} candidate;

static double products_since(const hv_preconditioner *self, int64_t count)
{
    return (double)(self->statistics.hessian->products - count);
}

/* Whether a candidate would save its cost, if the rest of the way would go as the first part did.
 */
static bool would_pay(const hv_preconditioner *self, candidate next)
{
    if (!(self->digits_left > 0))
        return true;
    const double pace = products_since(self, self->products_at_start) / self->digits_done;
    return (pace - next.pace) * self->digits_left >= next.cost;
}

static candidate cheaper_factors(const hv_preconditioner *self)
{
    const double by_columns = hv_factors_cost(&self->statistics);
    const double by_rows =
        self->statistics.hessian->risk->parts > 1
            ? hv_woodbury_cost_of_all(&self->statistics)
            : hv_row_factors_cost(&self->statistics, self->kind != HV_ROW_FACTORS);
    if (by_rows < by_columns)
        return (candidate){HV_ROW_FACTORS, by_rows, 1};

    /* A block from a sample has a relative error of about sqrt(variables / sample). */
    const hv_survey *survey = &self->statistics.survey;
    const double ratio = survey->sample / (double)self->statistics.hessian->risk->layout.variables;
    return (candidate){HV_FACTORS, by_columns,
                       survey->sample < survey->rows ? 2 / log10(ratio) : 1};
}

static bool is_cheap(candidate next)
{
    return is_whole(next.kind) && next.cost <= CHEAP_FACTOR && next.pace <= GOOD_PACE;
}

/* HV_NOTHING_YET where whole factors are in use, and new ones are not yet paid for. */
static candidate best_kind(const hv_preconditioner *self, hv_outliers outliers)
{
    const hv_statistics *statistics = &self->statistics;
    const double spent = products_since(self, self->products_at_factors);
    const candidate whole = cheaper_factors(self);
    const bool renewal = is_whole(self->kind);
    if (is_cheap(whole) || (statistics->survey.inexact == 0 && isfinite(whole.cost)) ||
        (spent >= PAYBACK * whole.cost && (renewal || would_pay(self, whole))))
        return whole;
    if (renewal)
        return (candidate){HV_NOTHING_YET};
    if (outliers.count > 0)
        return (candidate){
            HV_WOODBURY,
            fmax(LEAST_BUDGET, BUDGET_SHARE * products_since(self, self->products_at_choice))};
    const candidate frequent = {
        HV_FREQUENT, hv_is_very_wide(statistics) ? INFINITY : hv_frequent_cost(statistics),
        GOOD_PACE};
    const bool due = spent >= FREQUENT_PAYBACK * frequent.cost && would_pay(self, frequent);
    return due || self->kind == HV_FREQUENT ? frequent : (candidate){HV_RANK_ONE, INFINITY};
}

/* Woodbury's form gains from a larger budget even where d is as it was. */
static bool is_stale(const hv_preconditioner *self, hv_outliers outliers, candidate next)
{
    const hv_survey *survey = &self->statistics.survey;
    const double spent = products_since(self, self->products_at_choice);
    const double drift = is_cheap(next) ? CHEAP_FACTOR_DRIFT : DRIFT;
    const bool may_gain = survey->change > 0 || self->kind == HV_WOODBURY;
    return !self->built || !(survey->change <= drift * survey->total) ||
           outliers.changed > MISFITS ||
           (may_gain &&
            spent >=
                OVERDUE * fmax(self->kind == HV_WOODBURY ? self->budget : next.cost, CHEAP_FACTOR));
}

hv_status hv_preconditioner_choose(hv_preconditioner *self, hv_totals totals)
{
    hv_statistics *statistics = &self->statistics;
    const int64_t products = statistics->hessian->products;
    hv_outliers outliers = {0};
    statistics->totals = totals;
    HV_TRY(hv_total_survey(statistics));
    if (suits_woodbury(statistics))
        HV_TRY(hv_total_outliers(statistics, &outliers));
    if (self->kind == HV_NOTHING_YET)
        self->products_at_start = self->products_at_choice = self->products_at_factors = products;
    const candidate best = best_kind(self, outliers);
    if (best.kind == HV_NOTHING_YET || (best.kind == self->kind && !is_stale(self, outliers, best)))
        return HV_OK;
    self->kind = best.kind;
    self->built = false;
    self->budget = best.cost;
    self->products_at_choice = products;
    self->products_at_factors = is_whole(best.kind) ? products : self->products_at_factors;
    return HV_OK;
}
