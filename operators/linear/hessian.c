/* A Newton step needs only a rough Hessian, so products are in single precision where that is both
 * faster and safe. */
#include "operators/linear/hessian.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

enum { SINGLE_PAYS = 1 << 18 /* slots times outputs */ };

/* Rounding the data moves the smallest eigenvalue by about FLT_EPSILON sqrt(condition) of itself.
 */
static const double SINGLE_CONDITION = 1e10;
static const double SINGLE_NOISE = 1e-6;

/* About the fewest products that an accurate solve takes without an exact factor. */
static const double EXACT_PRODUCTS = 10;

static bool within(double x, double low, double high)
{
    return x >= low && x <= high;
}

/* Whether an output's trace, sum d_i |a_i|^2, is at most `limit`. The first bound costs nothing,
 * and the second is not spoilt by one long row. */
static bool trace_is_within(const hv_hessian *self, double limit)
{
    const hv_layout *layout = &self->risk->layout;
    if (self->total * layout->largest_square <= limit)
        return true;
    const double most = limit / ((double)layout->data.rows * layout->mean_square);
    for (int64_t i = 0; i < layout->data.rows * layout->outputs; i++)
        if (self->diagonal[i] > most)
            return false;
    return true;
}

static bool single_serves(const hv_hessian *self)
{
    const hv_layout *layout = &self->risk->layout;
    const bool pays = layout->slots * layout->outputs >= SINGLE_PAYS &&
                      (!layout->all_ones || layout->outputs > 1);
    return pays && within(layout->largest_square, 1e-8, 1e12) &&
           within(self->total, 1e-100, 1e100) &&
           trace_is_within(self, SINGLE_CONDITION * self->risk->l2_share);
}

hv_sweep hv_hessian_sweep(const hv_hessian *hessian, const double *x)
{
    const hv_matrix *exact = &hessian->risk->layout.exact;
    const double size = x && hessian->matrix != exact ? hv_norm(hessian->n, x) : 1;
    return (hv_sweep){.matrix = within(size, 1e-100, 1e100) ? hessian->matrix : exact,
                      .x = x,
                      .z = hessian->risk->work,
                      .x_size = size,
                      .u_size = size * hessian->total};
}

static double multiply_rows(const void *context, int64_t first, int64_t end)
{
    const hv_hessian *self = context;
    const hv_examples rows = hv_examples_of(self->risk, first, end);
    self->risk->loss->multiply(&rows, self->curvature + first * rows.outputs,
                               self->risk->work + first * rows.outputs);
    return 0;
}

/* Completes a sweep with out = A' u + l2 addend, and runs it. */
static hv_status finish_sweep(hv_risk *risk, hv_sweep sweep, const double *u, const double *addend,
                              double *out)
{
    sweep.u = u;
    sweep.out = out;
    sweep.addend = addend;
    sweep.l2 = risk->l2;
    sweep.constant_l2 = risk->constant_l2;
    return hv_run_sweep(&risk->layout, &risk->team, &sweep, NULL);
}

hv_status hv_hessian_multiply(hv_hessian *self, const double *v, double *out)
{
    self->products++;
    if (self->by_matrix) {
        hv_constant_multiply(&self->constant, self->risk, self->gram.order, v, out);
        return HV_OK;
    }
    hv_sweep sweep = hv_hessian_sweep(self, v);
    sweep.wanted = self->curvature;
    sweep.step = multiply_rows;
    sweep.context = self;
    return finish_sweep(self->risk, sweep, self->risk->work, v, out);
}

hv_status hv_hessian_diagonal(const hv_hessian *self, double *out)
{
    const hv_layout *layout = &self->risk->layout;
    const hv_sweep sweep = {.matrix = &layout->exact, .squares = true};
    HV_TRY(finish_sweep(self->risk, sweep, self->diagonal, NULL, out));
    for (int64_t j = 0; j < layout->variables; j++)
        for (int64_t k = 0; k < layout->outputs; k++)
            *out++ += hv_penalty(self->risk, j);
    return HV_OK;
}

/* Writes the entries between outputs k <= l. Softmax's D has -weight p_k p_l off its diagonal. */
static hv_status write_block(hv_hessian *self, int64_t k, int64_t l, double *block, double *out)
{
    const hv_risk *risk = self->risk;
    const int64_t outputs = risk->layout.outputs, n = self->n;
    for (int64_t i = 0; i < risk->layout.data.rows; i++) {
        const double *p = self->curvature + i * outputs;
        risk->work[i] =
            k == l ? self->diagonal[i * outputs + k] : risk->examples.weight[i] * p[k] * p[l];
    }
    HV_TRY(hv_gram_form(&self->gram, risk->layout.exact.kernels, risk->work, block));
    for (int64_t i = 0; i < risk->layout.variables; i++)
        for (int64_t j = 0; j < risk->layout.variables; j++) {
            const double entry = block[i < j ? i * self->gram.order + j : j * self->gram.order + i];
            out[(i * outputs + k) * n + j * outputs + l] =
                out[(i * outputs + l) * n + j * outputs + k] =
                    k == l ? entry + (i == j ? hv_penalty(risk, i) : 0) : -entry;
        }
    return HV_OK;
}

hv_status hv_hessian_entries(hv_hessian *self, double *out)
{
    const int64_t outputs = self->risk->layout.outputs;
    double *block = HV_NEW(double, self->gram.order * self->gram.order);
    hv_status status = block ? HV_OK : HV_ERROR_MEMORY;
    hv_zero(self->n * self->n, out);
    for (int64_t k = 0; k < outputs; k++)
        for (int64_t l = k; l < (hv_couples_outputs(self->risk) ? outputs : k + 1); l++)
            status = status == HV_OK ? write_block(self, k, l, block, out) : status;
    free(block);
    return status;
}

double hv_product_cost(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    const double outputs = (double)layout->outputs, rows = (double)layout->data.rows;
    const double width = outputs > 1 ? 2 + outputs / 8 : 1;
    const bool copied = hessian->matrix->panel->kind == HV_INDEX_NONE;
    const double slot = hv_is_dense(&layout->data) ? 0.4 + outputs / 8 : copied ? width : 2 * width;
    return slot * (double)layout->slots + (16 + 4 * outputs) * rows + 2 * (double)hessian->n;
}

double hv_entries_cost(const hv_hessian *hessian)
{
    const hv_layout *layout = &hessian->risk->layout;
    const double outputs = (double)layout->outputs, n = (double)hessian->n;
    const double blocks = hv_couples_outputs(hessian->risk) ? outputs * (outputs + 1) / 2 : outputs;
    const double row_cost = hv_gram_row_cost(&hessian->gram, layout->exact.kernels);
    return blocks * (double)layout->data.rows * row_cost + 4 * n * n;
}

static bool affords_exact_blocks(const hv_hessian *hessian)
{
    const hv_risk *risk = hessian->risk;
    if (!risk->quadratic || !hessian->has_gram)
        return false;
    const double block = (double)risk->layout.data.rows *
                             hv_gram_row_cost(&hessian->gram, risk->layout.exact.kernels) +
                         hv_cholesky_cost((double)risk->layout.variables);
    return (double)hv_distinct_blocks(risk) * block <= EXACT_PRODUCTS * hv_product_cost(hessian);
}

double hv_product_noise(const hv_hessian *hessian)
{
    return hessian->matrix == &hessian->risk->layout.single ? SINGLE_NOISE : 0;
}

typedef struct {
    const hv_hessian *hessian;
    const double *margins;
} move;

static double curve_rows(const void *context, int64_t first, int64_t end)
{
    const hv_hessian *self = ((const move *)context)->hessian;
    const hv_loss *loss = self->risk->loss;
    const hv_examples rows = hv_examples_of(self->risk, first, end);
    const int64_t offset = first * rows.outputs;
    loss->curvature(&rows, ((const move *)context)->margins + offset, self->curvature + offset);
    if (hv_couples_outputs(self->risk))
        loss->diagonal(&rows, self->curvature + offset, self->diagonal + offset);
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (int64_t i = offset; i < end * rows.outputs; i++)
        total += self->diagonal[i];
    return total;
}

hv_status hv_hessian_move(hv_hessian *hessian, const double *margins, bool brief)
{
    hv_layout *layout = &hessian->risk->layout;
    const hv_sweep sweep = {
        .matrix = &layout->exact, .step = curve_rows, .context = &(move){hessian, margins}};
    HV_TRY(hv_run_sweep(layout, &hessian->risk->team, &sweep, &hessian->total));
    const bool single = !hessian->corrected && !hessian->exact_blocks && single_serves(hessian) &&
                        !(brief && layout->outputs == 1);
    if (single && !layout->single.panel)
        HV_TRY(hv_layout_add_single(layout));
    hessian->matrix = single ? &layout->single : &layout->exact;
    /* The matrix has rounding in every direction, and a pass only in the span of the rows. */
    hessian->by_matrix =
        hessian->exact_blocks && hv_distinct_blocks(hessian->risk) == 1 && !hessian->corrected;
    return hessian->by_matrix
               ? hv_constant_update(&hessian->constant, hessian->risk, &hessian->gram)
               : HV_OK;
}

hv_status hv_hessian_create(hv_hessian *hessian, hv_risk *risk, hv_arena *arena)
{
    const hv_layout *layout = &risk->layout;
    const int64_t size = layout->data.rows * layout->outputs;
    *hessian = (hv_hessian){.n = layout->variables * layout->outputs,
                            .risk = risk,
                            .matrix = &layout->exact,
                            .curvature = HV_TAKE(arena, double, size)};
    hessian->diagonal =
        hv_couples_outputs(risk) ? HV_TAKE(arena, double, size) : hessian->curvature;
    hessian->has_gram = hv_gram_plan(&hessian->gram, layout);
    hessian->exact_blocks = affords_exact_blocks(hessian);
    return arena->failed ? HV_ERROR_MEMORY : HV_OK;
}

void hv_hessian_release(hv_hessian *hessian)
{
    hv_arena_release(&hessian->gram.arena);
    hv_arena_release(&hessian->constant.arena);
}
