#include "operators/linear/dual/support.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "operators/linear/dual/quadratic.h"
#include "operators/linear/entries.h"

#include <math.h>

enum {
    MOST_ROUNDS = 60,
    MOST_IDLE_ROUNDS = 3, /* in a row, that neither raise the dual nor halve the gradient */
};

/* The steps of conjugate gradients in a round: few while the supports still change. */
static const double FIRST_STEPS = 20, GROWTH = 1.5, MOST_STEPS = 3000;

/* A smaller relative rise of the dual may be rounding. */
static const double LEAST_RISE = 1e-13;

/* A constant with no penalty is held near its last weight, by the penalty of a column whose square
 * is this share of a row's. That is the proximal point method. */
static const double CONSTANT_SHARE = 0.1;

typedef struct {
    double offset; /* the weight near which a constant with no penalty is held */
    double dual, least_norm;
    int idle_rounds;
    bool ended;
    hv_random random;
} progress;

typedef struct {
    hv_risk *risk;
    double *u;
    double *margins;
    double *first_slope; /* at zero margins, so -2 weight y */
    double boost;        /* of the constant's square */
    bool free_constant;
    progress *output;
} supports;

/* One output's working set, and its dual. */
typedef struct {
    int64_t output;
    int64_t *row;
    int32_t *number; /* at 1 + each variable: its entries, and then its column or 0 for none */
    hv_entry *entry;
    hv_dual_quadratic dual;
    hv_arena arena;
} working_set;

/* Lists the rows that have a slope or should have one. Gives the room for their entries. */
static int64_t list_rows(const supports *self, working_set *set)
{
    const hv_layout *layout = &self->risk->layout;
    int64_t room = 0;
    for (int64_t i = 0, at = set->output; i < layout->data.rows; i++, at += layout->outputs)
        if (self->u[at] != 0 || self->risk->work[at] != 0) {
            set->row[set->dual.rows++] = i;
            room += hv_round_up(hv_layout_row_room(layout, i), HV_DUAL_CHUNK);
        }
    return room;
}

static void copy_rows(const supports *self, working_set *set)
{
    const hv_layout *layout = &self->risk->layout;
    const double l2 = self->risk->l2, offset = layout->constant * self->output[set->output].offset;
    hv_dual_quadratic *dual = &set->dual;
    int64_t end = 0;
    for (int64_t r = 0; r < dual->rows; r++) {
        const int64_t at = set->row[r] * layout->outputs + set->output;
        const int64_t length = hv_layout_row(layout, set->row[r], set->entry);
        const double y = self->first_slope[at] < 0 ? 1 : -1;
        if (self->free_constant)
            set->entry[length - 1].value *= sqrt(self->boost);
        for (int64_t e = 0; e < length; e++, end++) {
            dual->column[end] = (int32_t)set->entry[e].variable + 1;
            dual->value[end] = y * set->entry[e].value;
            set->number[set->entry[e].variable + 1]++;
        }
        dual->start[r + 1] = end = hv_round_up(end, HV_DUAL_CHUNK);
        dual->ridge[r] = l2 / fabs(self->first_slope[at]);
        dual->target[r] = 1 - y * offset;
        dual->alpha[r] = fabs(self->u[at]) / l2;
    }
}

/* A variable that only one of the rows has just adds to that row's ridge. */
static void number_columns(int64_t variables, working_set *set)
{
    hv_dual_quadratic *dual = &set->dual;
    dual->columns = 1;
    for (int64_t j = 1; j <= variables; j++)
        set->number[j] = set->number[j] > 1 ? (int32_t)dual->columns++ : 0;
    for (int64_t r = 0, e = 0, kept = 0; r < dual->rows; r++) {
        double own = 0;
        for (; e < dual->start[r + 1]; e++) {
            const int32_t number = set->number[dual->column[e]];
            const double value = dual->value[e];
            own += number == 0 ? value * value : 0;
            dual->column[kept] = number;
            dual->value[kept] = value;
            kept += number > 0;
        }
        for (; kept % HV_DUAL_CHUNK != 0; kept++) {
            dual->column[kept] = 0;
            dual->value[kept] = 0;
        }
        dual->ridge[r] += own;
        dual->start[r + 1] = kept;
    }
}

static hv_status improve_set(const supports *self, working_set *set, int64_t steps)
{
    const hv_layout *layout = &self->risk->layout;
    hv_dual_quadratic *dual = &set->dual;
    hv_arena *arena = &set->arena;
    set->row = HV_TAKE(arena, int64_t, layout->data.rows);
    const int64_t room = set->row ? list_rows(self, set) : 0;
    set->number = HV_TAKE(arena, int32_t, layout->variables + 1);
    set->entry =
        HV_TAKE(arena, hv_entry, (room < layout->variables ? room : layout->variables) + 2);
    dual->start = HV_TAKE(arena, int64_t, dual->rows + 1);
    dual->column = HV_TAKE(arena, int32_t, room);
    dual->value = HV_TAKE(arena, double, room);
    dual->ridge = HV_TAKE(arena, double, dual->rows);
    dual->target = HV_TAKE(arena, double, dual->rows);
    dual->alpha = HV_TAKE(arena, double, dual->rows);
    if (arena->failed)
        return HV_ERROR_MEMORY;
    copy_rows(self, set);
    number_columns(layout->variables, set);
    HV_TRY(hv_dual_quadratic_improve(dual, steps, &self->output[set->output].random, arena));
    for (int64_t r = 0; r < dual->rows; r++) {
        const int64_t at = set->row[r] * layout->outputs + set->output;
        self->u[at] = copysign(self->risk->l2 * dual->alpha[r], self->first_slope[at]);
    }
    return HV_OK;
}

static bool improve_output(const supports *self, int64_t k, int64_t steps)
{
    working_set set = {.output = k};
    const hv_status status = self->output[k].ended ? HV_OK : improve_set(self, &set, steps);
    hv_arena_release(&set.arena);
    return status == HV_OK;
}

static hv_status improve_outputs(const supports *self, int64_t steps)
{
    const int64_t outputs = self->risk->layout.outputs;
    if (outputs == 1) /* so that its long vectors may use the threads */
        return improve_output(self, 0, steps) ? HV_OK : HV_ERROR_MEMORY;
    int failures = 0;
#pragma omp parallel for schedule(dynamic) reduction(+ : failures)
    for (int64_t k = 0; k < outputs; k++)
        failures += !improve_output(self, k, steps);
    return failures == 0 ? HV_OK : HV_ERROR_MEMORY;
}

/* w = -A' u / l2, with the constant's weights added to their offsets. */
static hv_status find_point(const supports *self, double *w)
{
    hv_risk *risk = self->risk;
    const int64_t outputs = risk->layout.outputs;
    hv_scale(risk->layout.data.rows * outputs, -1 / risk->l2, self->u, risk->work);
    const hv_sweep sweep = {.matrix = &risk->layout.exact, .u = risk->work, .out = w};
    HV_TRY(hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL));
    double *last = w + (risk->layout.variables - 1) * outputs;
    for (int64_t k = 0; self->free_constant && k < outputs; k++) {
        progress *output = self->output + k;
        last[k] = output->offset += output->ended ? 0 : self->boost * last[k];
    }
    return HV_OK;
}

/* The dual objective of output k, but for the penalty. */
static double conjugate_losses(const supports *self, int64_t k)
{
    const hv_layout *layout = &self->risk->layout;
    double sum = 0;
    for (int64_t at = k; at < layout->data.rows * layout->outputs; at += layout->outputs)
        if (self->u[at] != 0)
            sum += fabs(self->u[at]) * (1 - self->u[at] / self->first_slope[at] / 2);
    return sum;
}

/* `square` and `penalty` are work space over the outputs. Tells whether any output goes on. */
static bool review(const supports *self, const hv_first_step_request *request, hv_blocks blocks,
                   const double *w, double *square, double *penalty)
{
    bool any = false;
    hv_block_dot(blocks, self->risk->layout.variables * blocks.count, request->work, request->work,
                 square);
    hv_penalty_square(self->risk, blocks, w, penalty);
    for (int64_t k = 0; k < blocks.count; k++) {
        progress *output = self->output + k;
        if (output->ended)
            continue;
        const double norm = sqrt(square[k]), dual = conjugate_losses(self, k) - penalty[k] / 2;
        const bool gained =
            fabs(dual - output->dual) > LEAST_RISE * fabs(dual) || norm < output->least_norm / 2;
        output->idle_rounds = gained ? 0 : output->idle_rounds + 1;
        output->dual = dual;
        output->least_norm = fmin(output->least_norm, norm);
        output->ended = !(norm > request->goal[k]) || output->idle_rounds >= MOST_IDLE_ROUNDS;
        any |= !output->ended;
    }
    return any;
}

static hv_status run_rounds(supports *self, const hv_first_step_request *request, double *w,
                            hv_arena *arena)
{
    hv_risk *risk = self->risk;
    const int64_t outputs = risk->layout.outputs;
    const hv_blocks blocks = hv_blocks_take(arena, outputs);
    double *numbers = HV_TAKE(arena, double, 2 * outputs);
    if (arena->failed)
        return HV_ERROR_MEMORY;
    risk->loss->slope(&risk->examples, self->margins, self->first_slope);
    for (int64_t k = 0; k < outputs; k++)
        self->output[k] = (progress){
            .offset = self->free_constant ? w[(risk->layout.variables - 1) * outputs + k] : 0,
            .least_norm = INFINITY,
            .random = {hv_random_bits(&request->resources->random)}};
    double steps = FIRST_STEPS;
    for (int round = 0;; round++) {
        HV_TRY(hv_risk_evaluate(risk, w, false, self->margins, NULL, request->work));
        if (!review(self, request, blocks, w, numbers, numbers + outputs) || round == MOST_ROUNDS)
            return HV_OK;
        HV_TRY(request->resources->check_limits(request->resources->context));
        HV_TRY(improve_outputs(self, (int64_t)steps));
        HV_TRY(find_point(self, w));
        steps = fmin(GROWTH * steps, MOST_STEPS);
    }
}

hv_status hv_solve_on_supports(hv_risk *risk, const hv_first_step_request *request, double *u,
                               double *w)
{
    const hv_layout *layout = &risk->layout;
    const int64_t size = layout->data.rows * layout->outputs;
    hv_arena arena = {0};
    supports self = {.risk = risk,
                     .margins = HV_TAKE(&arena, double, size),
                     .first_slope = HV_TAKE(&arena, double, size),
                     .free_constant = layout->constant != 0 && risk->constant_l2 == 0,
                     .output = HV_TAKE(&arena, progress, layout->outputs)};
    self.u = u;
    if (self.free_constant)
        self.boost = CONSTANT_SHARE * layout->mean_square / (layout->constant * layout->constant);
    const hv_status status = run_rounds(&self, request, w, &arena);
    hv_arena_release(&arena);
    return status;
}
