/* The kinds of approximation M to the Hessian A' diag(d) A + l2 I, and where each is used:
 *
 *   factors.c    Cholesky factors of the outputs' blocks    few columns
 *   woodbury.c   a diagonal plus the heaviest rows          wide data, if some rows stand out
 *   rank_one.c   a diagonal plus rank one                   the rest, at first
 *   frequent.c   factors for the frequent columns           the rest, once it has proved hard
 *
 * One is kept from point to point until d has drifted, or the products since have cost enough to
 * pay for another. Costs are estimated as in gram.h, so a solve does not depend on the clock. */
#include "operators/linear/preconditioner/choice.h"

#include "lib/base/error.h"

#include <math.h>

/* M is stale at these relative changes of d in the 1-norm, or once so many heavy terms have
 * changed.
 */
static const double DRIFT = 0.15, CHEAP_FACTOR_DRIFT = 0.025;
static const double MISFITS = 2;

/* A factor is made if it costs at most so many products, or once this share of it is spent. */
static const double CHEAP_FACTOR = 4;
static const double PAYBACK = 0.5;

/* Factors for the frequent columns may not help, so they wait for this multiple of their cost. */
static const double FREQUENT_PAYBACK = 1.5;

/* Woodbury's form may cost so many products, or this share of those that the last one served. */
static const double LEAST_BUDGET = 1.5;
static const double BUDGET_SHARE = 0.3;

/* One row at a kink can spoil a factor, so any change will do once so many times its cost is spent.
 */
static const double OVERDUE = 4;

void hv_preconditioner_release(hv_preconditioner *self)
{
    hv_arena_release(&self->statistics.arena);
    hv_arena_release(&self->woodbury.arena);
    hv_arena_release(&self->frequent.arena);
    hv_arena_release(&self->arena);
}

void hv_preconditioner_forget(hv_preconditioner *self)
{
    self->kind = HV_NOTHING_YET;
    self->built = false;
}

/* `work` has the size of the problem. */
static hv_status build(hv_preconditioner *self, double *work)
{
    hv_statistics *statistics = &self->statistics;
    bool succeeded = self->kind == HV_WOODBURY;
    if (self->kind == HV_WOODBURY)
        HV_TRY(hv_woodbury_build(&self->woodbury, statistics, self->budget, work));
    else if (self->kind == HV_FREQUENT)
        HV_TRY(hv_frequent_build(&self->frequent, statistics, &succeeded));
    else if (self->kind == HV_FACTORS)
        HV_TRY(hv_factors_build(&self->factors, statistics, &self->arena, &succeeded));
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
    if (self->kind == HV_FACTORS)
        hv_factors_solve(&self->factors, hessian, v, out);
    else if (self->kind == HV_FREQUENT)
        hv_frequent_solve(&self->frequent, hessian, v, out);
    else if (self->kind == HV_WOODBURY)
        hv_woodbury_solve(&self->woodbury, hessian, v, out);
    else
        hv_rank_one_solve(&self->rank_one, hessian, v, out);
    return HV_OK;
}

/* The last test leaves room for the parts' offsets in a request for the heavy terms. */
static bool suits_woodbury(const hv_statistics *statistics)
{
    const hv_risk *risk = statistics->hessian->risk;
    return hv_is_mostly_penalty(statistics, statistics->survey.uneven > 0 ? 1 : HV_VERY_WIDE) &&
           hv_is_wide(risk, risk->parts);
}

typedef struct {
    hv_preconditioner_kind kind;
    double cost; /* in products */
} candidate;

static double products_since(const hv_preconditioner *self, int64_t count)
{
    return (double)(self->statistics.hessian->products - count);
}

/* If the rest of the way goes as the first part did. */
static double products_to_come(const hv_preconditioner *self)
{
    const double done = self->progress;
    return done > 0 && done < 1 ? products_since(self, self->products_at_start) * (1 - done) / done
                                : INFINITY;
}

/* HV_NOTHING_YET where whole factors are in use, and new ones are not yet paid for. */
static candidate best_kind(const hv_preconditioner *self, hv_outliers outliers)
{
    const hv_statistics *statistics = &self->statistics;
    const double spent = products_since(self, self->products_at_factors);
    const double whole = hv_factors_cost(statistics);
    const double to_come = products_to_come(self);
    if (whole <= CHEAP_FACTOR || (statistics->survey.inexact == 0 && isfinite(whole)) ||
        (spent >= PAYBACK * whole && to_come >= whole))
        return (candidate){HV_FACTORS, whole};
    if (self->kind == HV_FACTORS)
        return (candidate){HV_NOTHING_YET};
    if (outliers.count > 0)
        return (candidate){
            HV_WOODBURY,
            fmax(LEAST_BUDGET, BUDGET_SHARE * products_since(self, self->products_at_choice))};
    const bool bare = hv_is_mostly_penalty(statistics, HV_VERY_WIDE);
    const double frequent = bare ? INFINITY : hv_frequent_cost(statistics);
    return (self->kind == HV_FREQUENT && !bare) ||
                   (spent >= FREQUENT_PAYBACK * frequent && to_come >= frequent)
               ? (candidate){HV_FREQUENT, frequent}
               : (candidate){HV_RANK_ONE, INFINITY};
}

/* Woodbury's form gains from a larger budget even where d is as it was. */
static bool is_stale(const hv_preconditioner *self, hv_outliers outliers, double cost)
{
    const hv_survey *survey = &self->statistics.survey;
    const double spent = products_since(self, self->products_at_choice);
    const double drift =
        self->kind == HV_FACTORS && cost <= CHEAP_FACTOR ? CHEAP_FACTOR_DRIFT : DRIFT;
    const bool may_gain = survey->change > 0 || self->kind == HV_WOODBURY;
    return !self->built || !(survey->change <= drift * survey->total) ||
           outliers.changed > MISFITS ||
           (may_gain &&
            spent >= OVERDUE * fmax(self->kind == HV_WOODBURY ? self->budget : cost, CHEAP_FACTOR));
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
    if (best.kind == HV_NOTHING_YET ||
        (best.kind == self->kind && !is_stale(self, outliers, best.cost)))
        return HV_OK;
    self->kind = best.kind;
    self->built = false;
    self->budget = best.cost;
    self->products_at_choice = products;
    self->products_at_factors = best.kind == HV_FACTORS ? products : self->products_at_factors;
    return HV_OK;
}
