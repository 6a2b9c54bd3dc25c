/* With z = A x the margins, the gradient is A' loss'(z) + l2 x. Value and gradient take one pass
 * over the data as given, in double precision, and the margins are kept for the next call. */
#include "operators/linear/linear.h"

#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/vector.h"
#include "operators/linear/compensated.h"
#include "operators/linear/dual/first_step.h"
#include "operators/linear/line.h"
#include "operators/linear/operator.h"
#include "operators/linear/weights.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Where the margins cancel, f has a larger relative error than a sum usually has: up to this. */
static const double VALUE_ERROR_BOUND = 1e-7;

static const double GRADIENT_ERROR = 1e3 * DBL_EPSILON;

typedef struct {
    hv_risk risk;
    hv_linear_operator curvature;
    bool penalize_constant;
    int threads;
    double *weight; /* scale times the row's weight */
    double *margins;
    double *point; /* whose margins they are */
    hv_line line;
    hv_arena arena;
} model;

static bool has_margins(const model *self, const double *x)
{
    return memcmp(x, self->point, (size_t)self->curvature.op.n * sizeof *x) == 0;
}

static hv_status evaluate(model *self, const double *x, double *losses, double *g)
{
    const bool known = has_margins(self, x);
    HV_TRY(hv_risk_evaluate(&self->risk, x, known, self->margins, losses, g));
    if (!known)
        hv_copy(self->curvature.op.n, x, self->point);
    return HV_OK;
}

static hv_status find_margins(model *self, const double *x)
{
    return has_margins(self, x) ? HV_OK : evaluate(self, x, NULL, NULL);
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    model *self = context;
    HV_TRY(evaluate(self, x, f, g));
    double penalty = 0;
    if (f) {
        hv_penalty_square(&self->risk, (hv_blocks){.count = 1}, x, &penalty);
        *f += penalty / 2;
    }
    return HV_OK;
}

static hv_status hessian_at(void *context, const hv_hessian_request *request,
                            const hv_operator **hessian)
{
    model *self = context;
    HV_TRY(find_margins(self, request->x));
    *hessian = &self->curvature.op;
    return hv_linear_operator_move(&self->curvature, self->margins, request);
}

/* The traits. */

static hv_status set_line(void *context, const double *x, const double *d, int64_t lines)
{
    model *self = context;
    HV_TRY(find_margins(self, x));
    return hv_line_set_direction(&self->line, d, lines);
}

static hv_status slope_change(void *context, int64_t lines, const double *t, double *change)
{
    (void)lines;
    return hv_line_slope_change(&((model *)context)->line, t, change);
}

static hv_status correct_gradient(void *context, const double *x, double allowed, double *g,
                                  bool *corrected)
{
    model *self = context;
    const hv_risk *risk = &self->risk;
    HV_TRY(evaluate(self, x, NULL, NULL));
    *corrected = hv_plain_gradient_error(risk, risk->work) > allowed;
    return *corrected ? hv_compensated_gradient(risk, risk->work, x, g) : HV_OK;
}

static hv_status first_step(void *context, const hv_first_step_request *request, double *d,
                            bool *offered)
{
    return hv_dual_first_step(&((model *)context)->risk, request, d, offered);
}

static hv_status statistic(void *context, hv_statistic which, double *out)
{
    return hv_own_statistic(&((model *)context)->curvature.preconditioner.statistics, which, out);
}

static hv_status choose_preconditioner(void *context, hv_totals totals, hv_apply_fn *solve)
{
    return hv_linear_operator_precondition(&((model *)context)->curvature, totals, solve);
}

/* The losses are positive, and so entry j of the gradient sums terms whose magnitudes add up to
 * about sqrt(f H_jj) at most. */
static double slope_error(double f)
{
    return GRADIENT_ERROR * sqrt(fabs(f));
}

static hv_traits traits_of(const hv_risk *risk)
{
    static const hv_line_oracle lines = {set_line, slope_change};
    static const hv_joint_preconditioner joint = {statistic, choose_preconditioner};
    return (hv_traits){.convex = true,
                       .trusted_gradient = true,
                       .costly_steps = true,
                       .blocks = hv_couples_outputs(risk) ? 1 : risk->layout.outputs,
                       .noise = {VALUE_ERROR_BOUND, slope_error},
                       .lines = &lines,
                       .joint_preconditioner = &joint,
                       .first_step = first_step,
                       .correct_gradient = correct_gradient,
                       .stall_message = "no step of this method lowers f; centre and scale the "
                                        "columns, or try another method"};
}

/* Beginning and end. */

static void release(void *context)
{
    model *self = context;
    hv_linear_operator_release(&self->curvature);
    hv_arena_release(&self->risk.team.arena);
    hv_arena_release(&self->risk.layout.arena);
    hv_arena_release(&self->arena);
    free(self);
}

static hv_status set_up(model *self, const hv_linear_spec *spec)
{
    const hv_kernel_tables tables = hv_choose_kernels(spec->kernels);
    const int64_t rows = spec->data.rows, outputs = spec->outputs;
    hv_risk *risk = &self->risk;
    HV_TRY(hv_layout_build(&risk->layout, spec, tables));
    self->penalize_constant = spec->penalize_constant;
    risk->part = spec->whole ? spec->whole->part : 0;
    risk->parts = spec->whole ? (double)spec->whole->parts : 1;
    self->threads = spec->threads;
    self->weight = HV_TAKE(&self->arena, double, rows);
    self->margins = HV_TAKE(&self->arena, double, rows *outputs);
    self->point = HV_TAKE(&self->arena, double, risk->layout.variables *outputs);
    risk->work = HV_TAKE(&self->arena, double, rows *outputs);
    risk->loss = tables.losses + spec->loss;
    risk->examples = (hv_examples){.count = rows,
                                   .outputs = outputs,
                                   .target = spec->target,
                                   .weight = self->weight,
                                   .insensitivity = spec->insensitivity,
                                   .many_targets = spec->many_targets};
    risk->hinge = spec->loss == HV_LOSS_SQUARED_HINGE;
    risk->quadratic = spec->loss == HV_LOSS_SQUARED && spec->insensitivity == 0;
    self->line = hv_line_take(&self->arena, &self->curvature.hessian, &risk->layout, self->margins);
    return hv_linear_operator_create(&self->curvature, risk, &self->arena);
}

hv_problem *hv_linear_create(const hv_linear_spec *spec, const hv_linear_terms *terms,
                             hv_error *error)
{
    model *self = HV_NEW(model, 1);
    const int threads = hv_use_threads(spec->threads);
    const hv_status status = self ? set_up(self, spec) : HV_ERROR_MEMORY;
    hv_use_threads(threads);
    hv_problem *problem = status == HV_OK ? HV_NEW(hv_problem, 1) : NULL;
    if (!problem) {
        if (self)
            release(self);
        (void)HV_OUT_OF_MEMORY(error);
        return NULL;
    }
    *problem = (hv_problem){.n = self->curvature.op.n,
                            .context = self,
                            .objective = objective,
                            .source = {self, hessian_at},
                            .traits = traits_of(&self->risk),
                            .release = release};
    hv_linear_set_terms(problem, terms);
    return problem;
}

void hv_linear_set_terms(hv_problem *problem, const hv_linear_terms *terms)
{
    model *self = problem->context;
    bool same = self->risk.l2 == terms->l2;
    self->risk.l2 = self->risk.part == 0 ? terms->l2 : 0;
    self->risk.l2_share = terms->l2 / self->risk.parts;
    self->risk.constant_l2 = self->penalize_constant ? self->risk.l2 : 0;
    self->risk.examples.positive_weight = terms->positive_weight;
    for (int64_t i = 0; i < self->risk.layout.data.rows; i++) {
        const double weight = terms->scale * (terms->row_weight ? terms->row_weight[i] : 1);
        same &= self->weight[i] == weight;
        self->weight[i] = weight;
    }
    hv_preconditioner_change_terms(&self->curvature.preconditioner, same);
}

double hv_linear_data_squares(const hv_problem *problem)
{
    const hv_layout *layout = &((const model *)problem->context)->risk.layout;
    return layout->data_squares;
}

void hv_linear_pack(const hv_problem *problem, hv_outputs outputs, const double *weights, double *x)
{
    const model *self = problem->context;
    const int threads = hv_use_threads(self->threads);
    hv_layout_pack(&self->risk.layout, outputs, weights, x);
    hv_use_threads(threads);
}

void hv_linear_unpack(const hv_problem *problem, hv_outputs outputs, const double *x,
                      double *weights)
{
    const model *self = problem->context;
    const int threads = hv_use_threads(self->threads);
    hv_layout_unpack(&self->risk.layout, outputs, x, weights);
    hv_use_threads(threads);
}
