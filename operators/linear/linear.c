/* With z = A x the margins, the gradient is A' loss'(z) + l2 x. Value and gradient take one pass
 * over the data as given, in double precision, and the margins are kept for the next call. */
#include "operators/linear/linear.h"

#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/problem.h"
#include "lib/vector.h"
#include "operators/linear/line.h"
#include "operators/linear/preconditioner/preconditioner.h"
#include "operators/linear/weights.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A solve that need cut the gradient no further takes few products. */
static const double ROUGH = 1e-3;

typedef struct {
    hv_risk risk;
    hv_hessian hessian;
    hv_problem *problem;
    bool penalized, penalize_constant;
    bool afresh; /* the next preconditioner must owe nothing to earlier ones */
    int threads;
    double *weight; /* scale times the row's weight */
    double *margins;
    double *point; /* whose margins they are */
    hv_line line;
    hv_arena arena;
} model;

static double evaluate_rows(const void *context, int64_t first, int64_t end)
{
    const model *self = context;
    const hv_examples rows = hv_examples_of(&self->risk, first, end);
    return self->risk.loss->slope(&rows, self->margins + first * rows.outputs,
                                  self->risk.work + first * rows.outputs);
}

/* Runs a sweep that leaves the margins of x, which it computes only if they are not there. */
static hv_status sweep_at(model *self, const double *x, hv_sweep sweep, double *total)
{
    const int64_t n = self->problem->n;
    sweep.matrix = &self->risk.layout.exact;
    sweep.x = memcmp(x, self->point, (size_t)n * sizeof *x) != 0 ? x : NULL;
    sweep.z = self->margins;
    if (sweep.x || sweep.step)
        HV_TRY(hv_run_sweep(&self->risk.layout, &self->risk.team, &sweep, total));
    if (sweep.x)
        hv_copy(n, x, self->point);
    return HV_OK;
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    model *self = context;
    const hv_sweep sweep = {.step = evaluate_rows,
                            .context = self,
                            .u = self->risk.work,
                            .out = g,
                            .addend = x,
                            .l2 = self->risk.l2,
                            .constant_l2 = self->risk.constant_l2};
    self->afresh |= self->problem->g_evals == 1; /* a solve begins, and counts from 0 */
    HV_TRY(sweep_at(self, x, sweep, f));
    double penalty = 0;
    if (f) {
        hv_penalty_square(&self->risk, (hv_blocks){.count = 1}, x, &penalty);
        *f += penalty / 2;
    }
    return HV_OK;
}

static hv_status choose_preconditioner(void *context, hv_apply_fn *solve)
{
    model *self = context;
    if (self->afresh)
        hv_preconditioner_forget(self->hessian.preconditioner);
    self->afresh = false;
    return hv_preconditioner_move(&self->hessian, solve);
}

static hv_status linearize(void *context, const double *x, const hv_operator **hessian)
{
    model *self = context;
    HV_TRY(sweep_at(self, x, (hv_sweep){0}, NULL));
    *hessian = &self->hessian.op;
    HV_TRY(
        hv_hessian_move(&self->hessian, self->margins, self->problem->wanted_reduction >= ROUGH));
    return self->problem->sum ? HV_OK : choose_preconditioner(self, &self->hessian.op.precondition);
}

static hv_status perform(void *context, const hv_task *task)
{
    model *self = context;
    switch (task->kind) {
    case HV_TASK_AIM:
        HV_TRY(sweep_at(self, self->problem->x, (hv_sweep){0}, NULL));
        return hv_line_aim(&self->line, task->in, (int64_t)task->parameter);
    case HV_TASK_RISE:
        return hv_line_rise(&self->line, task->in, task->out);
    default:
        return hv_preconditioner_perform(&self->hessian, task);
    }
}

static void release(void *context)
{
    model *self = context;
    hv_hessian_release(&self->hessian);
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
    self->penalized = !spec->whole || spec->whole->part == 0;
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
                                   .insensitivity = spec->insensitivity};
    self->line = hv_line_take(&self->arena, &self->hessian, &risk->layout, self->margins);
    return hv_hessian_create(&self->hessian, risk, &self->arena);
}

hv_problem *hv_linear_create(const hv_linear_spec *spec, const hv_linear_terms *terms,
                             hv_error *error)
{
    model *self = HV_NEW(model, 1);
    const int threads = hv_use_threads(spec->threads);
    const hv_status status = self ? set_up(self, spec) : HV_ERROR_MEMORY;
    hv_use_threads(threads);
    if (status != HV_OK)
        (void)HV_OUT_OF_MEMORY(error);
    else
        self->problem = hv_problem_create(self->hessian.op.n, objective, NULL, self, error);
    if (!self || !self->problem) {
        if (self)
            release(self);
        return NULL;
    }
    hv_problem *problem = self->problem;
    problem->release = release;
    problem->blocks = self->risk.loss->diagonal ? 1 : spec->outputs;
    problem->perform = perform;
    problem->choose_preconditioner = choose_preconditioner;
    self->risk.problem = problem;
    hv_problem_set_hessian(problem, linearize);
    hv_problem_set_convex(problem, true);
    hv_linear_set_terms(problem, terms);
    return problem;
}

void hv_linear_set_terms(hv_problem *problem, const hv_linear_terms *terms)
{
    model *self = problem->context;
    self->risk.l2 = self->penalized ? terms->l2 : 0;
    self->risk.l2_share = terms->l2 / self->risk.parts;
    self->risk.constant_l2 = self->penalize_constant ? self->risk.l2 : 0;
    self->risk.examples.positive_weight = terms->positive_weight;
    for (int64_t i = 0; i < self->risk.layout.data.rows; i++)
        self->weight[i] = terms->scale * (terms->row_weight ? terms->row_weight[i] : 1);
    self->afresh = true;
}

void hv_linear_pack(const hv_problem *problem, const double *weights, double *x)
{
    const model *self = problem->context;
    const int threads = hv_use_threads(self->threads);
    hv_layout_pack(&self->risk.layout, weights, x);
    hv_use_threads(threads);
}

void hv_linear_unpack(const hv_problem *problem, const double *x, double *weights)
{
    const model *self = problem->context;
    const int threads = hv_use_threads(self->threads);
    hv_layout_unpack(&self->risk.layout, x, weights);
    hv_use_threads(threads);
}
