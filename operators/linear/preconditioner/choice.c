/* Each output gets an approximation M of its own block A' diag(d) A + l2 I: a Cholesky factor where
 * columns are few, else a diagonal plus rank one. Wide data gets none, since Krylov vectors then
 * stay in the span of the rows, which M would make them leave.
 *
 * One is kept from point to point until d has drifted, and the products since have cost enough to
 * pay for another. Costs are estimated as in gram.h, so a solve does not depend on the clock.
 *
 * All that is learnt of the rows comes from tasks whose results add up, so that rows spread over
 * ranks get the preconditioner of the whole set. */
#include "operators/linear/preconditioner/preconditioner.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/kinds.h"

#include <math.h>
#include <stdlib.h>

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

typedef enum { NOTHING_YET, RANK_ONE, FACTOR } kind;

/* A survey: what the choice rests on. TOTAL is that of d, and CHANGE / TOTAL its drift since M was
 * built. */
enum { ROWS, TOTAL, MASS, CHANGE, PRODUCT_COST, FORMING_COST, SURVEY_SIZE };

struct hv_preconditioner {
    kind kind;
    bool built;
    int64_t products_before; /* the Hessian's count when it was chosen */
    double *built_from;      /* d at that time */

    hv_rank_one rank_one;
    hv_factors factors;
    hv_arena arena;
};

hv_preconditioner *hv_preconditioner_create(void)
{
    return HV_NEW(hv_preconditioner, 1);
}

void hv_preconditioner_free(hv_preconditioner *preconditioner)
{
    if (preconditioner)
        hv_arena_release(&preconditioner->arena);
    free(preconditioner);
}

void hv_preconditioner_forget(hv_preconditioner *preconditioner)
{
    preconditioner->kind = NOTHING_YET;
    preconditioner->built = false;
}

static hv_status build(hv_hessian *hessian)
{
    hv_preconditioner *self = hessian->preconditioner;
    bool factored = false;
    if (self->kind == FACTOR)
        HV_TRY(hv_factors_build(&self->factors, hessian, &self->arena, &factored));
    if (!factored) {
        self->kind = RANK_ONE;
        HV_TRY(hv_rank_one_build(&self->rank_one, hessian, &self->arena));
    }
    self->built = true;
    return HV_OK;
}

static hv_status precondition(void *context, const double *v, double *out)
{
    hv_hessian *hessian = context;
    const hv_preconditioner *self = hessian->preconditioner;
    if (!self->built)
        HV_TRY(build(hessian));
    if (self->kind == FACTOR)
        hv_factors_solve(&self->factors, hessian, v, out);
    else
        hv_rank_one_solve(&self->rank_one, hessian, v, out);
    return HV_OK;
}

/* Relative, in the output where it is largest: a rare class must not hide behind the others. */
static double change_since_built(const hv_hessian *hessian)
{
    enum { GROUP = 16 }; /* outputs that are summed at a time */
    const double *now = hessian->diagonal, *then = hessian->preconditioner->built_from;
    const int64_t rows = hessian->risk->layout.data.rows, outputs = hessian->risk->layout.outputs;
    double largest = 0;
    for (int64_t first = 0; first < outputs; first += GROUP) {
        const int64_t count = outputs - first < GROUP ? outputs - first : GROUP;
        double change[GROUP] = {0}, total[GROUP] = {0};
        for (int64_t at = first; at < rows * outputs; at += outputs)
            for (int64_t k = 0; k < count; k++) {
                change[k] += fabs(now[at + k] - then[at + k]);
                total[k] += now[at + k];
            }
        for (int64_t k = 0; k < count; k++)
            largest = fmax(largest, change[k] > total[k] ? 1 : change[k] / total[k]);
    }
    return largest;
}

static void take_survey(const hv_hessian *hessian, double *survey)
{
    const hv_layout *layout = &hessian->risk->layout;
    survey[ROWS] = (double)layout->data.rows;
    survey[TOTAL] = hessian->total;
    survey[MASS] = hessian->total * layout->mean_square;
    survey[CHANGE] =
        hessian->preconditioner->built_from ? hessian->total * change_since_built(hessian) : 0;
    survey[PRODUCT_COST] = hv_product_cost(hessian);
    survey[FORMING_COST] = hv_forming_cost(hessian);
}

hv_status hv_preconditioner_perform(hv_hessian *hessian, const hv_task *task)
{
    if (task->kind == HV_TASK_SURVEY) {
        take_survey(hessian, task->out);
        return HV_OK;
    }
    hv_preconditioner *self = hessian->preconditioner;
    const int64_t size = hessian->risk->layout.data.rows * hessian->risk->layout.outputs;
    if (!hv_provide(&self->arena, &self->built_from, size))
        return HV_ERROR_MEMORY;
    if (task->parameter == 0) /* the first task of a build */
        hv_copy(size, hessian->diagonal, self->built_from);
    return task->kind == HV_TASK_MOMENTS
               ? hv_find_moments(hessian, task->out)
               : hv_form_block(hessian, (int64_t)task->parameter, task->out);
}

static bool needs_none(const hv_risk *risk, const double *survey)
{
    return (double)risk->layout.variables > WIDE * survey[ROWS] &&
           survey[MASS] <= WELL_SCALED * risk->l2 * survey[ROWS];
}

hv_status hv_preconditioner_move(hv_hessian *hessian, hv_apply_fn *solve)
{
    hv_preconditioner *self = hessian->preconditioner;
    const hv_risk *risk = hessian->risk;
    double survey[SURVEY_SIZE];
    HV_TRY(hv_problem_total(
        risk->problem, (hv_task){.kind = HV_TASK_SURVEY, .count = SURVEY_SIZE, .out = survey}));
    *solve = needs_none(risk, survey) ? NULL : precondition;
    if (!*solve)
        return HV_OK;
    if (self->kind == NOTHING_YET)
        self->products_before = hessian->products;
    const double spent = (double)(hessian->products - self->products_before);
    const double cost = hv_factors_cost(hessian, survey[PRODUCT_COST] / risk->parts,
                                        survey[FORMING_COST] / risk->parts);
    const bool factor_pays = cost <= CHEAP_FACTOR || spent >= PAYBACK * cost;
    const bool stale = !self->built || !(survey[CHANGE] <= DRIFT * survey[TOTAL]) ||
                       (survey[CHANGE] > 0 && spent >= OVERDUE * fmax(cost, CHEAP_FACTOR));
    if (factor_pays && (stale || self->kind != FACTOR)) {
        self->kind = FACTOR;
        self->built = false;
        self->products_before = hessian->products;
    } else if (stale && self->kind != FACTOR) {
        self->kind = RANK_ONE;
        self->built = false;
    }
    return HV_OK;
}
