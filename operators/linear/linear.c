/* With z = A x the margins, the gradient is A' loss'(z) + l2 x. Value and gradient take one pass
 * over the data as given, in double precision, and the margins are kept for the next call. */
#include "operators/linear/linear.h"

#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "lib/problem.h"
#include "lib/vector.h"
#include "operators/linear/preconditioner/preconditioner.h"
#include "operators/linear/weights.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SECANTS = 8 };

/* A solve that need cut the gradient no further takes few products. */
static const double ROUGH = 1e-3;

static const double LENGTH_TOLERANCE = 0.02;
static const double LONGEST_EXTENSION = 3;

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
    double *trial; /* margins along a line */
    hv_arena arena;
} model;

/* The sum of l2 x[j] y[j], with each variable's own l2. */
static double penalty_dot(const model *self, const double *x, const double *y)
{
    const hv_risk *risk = &self->risk;
    const int64_t last = self->problem->n - (risk->layout.constant != 0 ? risk->layout.outputs : 0);
    double sum = risk->l2 != 0 ? risk->l2 * hv_dot(last, x, y) : 0;
    for (int64_t j = last; j < self->problem->n; j++)
        sum += risk->constant_l2 * x[j] * y[j];
    return sum;
}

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
    if (f)
        *f += penalty_dot(self, x, x) / 2;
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

typedef struct {
    const model *model;
    double t;
} line;

/* The derivative in t of the losses at the margins z + t A d, where A d is in `work`. */
static double slope_along(const void *context, int64_t first, int64_t end)
{
    const model *self = ((const line *)context)->model;
    const double t = ((const line *)context)->t, *change = self->risk.work;
    const hv_examples rows = hv_examples_of(&self->risk, first, end);
    const int64_t offset = first * rows.outputs, size = rows.count * rows.outputs;
    double *trial = self->trial + offset;
    hv_add(size, self->margins + offset, t, change + offset, trial);
    self->risk.loss->slope(&rows, trial, trial);
    return hv_dot(size, trial, change + offset);
}

/* That derivative over all the rows. With d NULL, the direction is the last one. */
static hv_status measure_slope(model *self, const double *d, double t, double *slope)
{
    if (d)
        HV_TRY(sweep_at(self, self->problem->x, (hv_sweep){0}, NULL));
    const line along = {self, t};
    hv_sweep sweep = hv_hessian_sweep(&self->hessian, d);
    sweep.step = slope_along;
    sweep.context = &along;
    return hv_run_sweep(&self->risk.layout, &self->risk.team, &sweep, slope);
}

static hv_status perform(void *context, const hv_task *task)
{
    model *self = context;
    return task->kind == HV_TASK_SLOPE ? measure_slope(self, task->in, task->parameter, task->out)
                                       : hv_preconditioner_perform(&self->hessian, task);
}

/* The secant method on the derivative along d. Only its first step passes over the data. */
static hv_status guess_length(void *context, const double *d, double slope, double *t)
{
    model *self = context;
    const double *x = self->problem->x;
    const double penalty_slope = penalty_dot(self, x, d), penalty_bend = penalty_dot(self, d, d);
    double low = 0, high = INFINITY, before = 0, slope_before = slope, next = 1;
    for (int secants = 0; secants < MOST_SECANTS; secants++) {
        const double now = next;
        HV_TRY(hv_problem_total(self->problem,
                                (hv_task){HV_TASK_SLOPE, now, secants == 0 ? d : NULL, 1, &slope}));
        slope += penalty_slope + now * penalty_bend;
        *(slope < 0 ? &low : &high) = now;
        next = now - slope * (now - before) / (slope - slope_before);
        if (!(next >= low && next <= fmin(high, LONGEST_EXTENSION * now)))
            next = isinf(high) ? LONGEST_EXTENSION * now : (low + high) / 2;
        if (fabs(next - now) <= LENGTH_TOLERANCE * now)
            break;
        before = now;
        slope_before = slope;
    }
    *t = next;
    return HV_OK;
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
    self->trial = HV_TAKE(&self->arena, double, rows *outputs);
    risk->work = HV_TAKE(&self->arena, double, rows *outputs);
    risk->loss = tables.losses + spec->loss;
    risk->examples = (hv_examples){.count = rows,
                                   .outputs = outputs,
                                   .target = spec->target,
                                   .weight = self->weight,
                                   .insensitivity = spec->insensitivity};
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
    problem->guess_length = guess_length;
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
