#include "operators/linear/risk.h"

#include "lib/vector.h"

typedef struct {
    const hv_risk *risk;
    const double *margins;
} evaluation;

static double evaluate_rows(const void *context, int64_t first, int64_t end)
{
    const evaluation *self = context;
    const hv_examples rows = hv_examples_of(self->risk, first, end);
    return self->risk->loss->slope(&rows, self->margins + first * rows.outputs,
                                   self->risk->work + first * rows.outputs);
}

hv_status hv_risk_evaluate(hv_risk *risk, const double *x, bool known, double *margins,
                           double *losses, double *g)
{
    hv_sweep sweep = {.matrix = &risk->layout.exact,
                      .x = known ? NULL : x,
                      .step = evaluate_rows,
                      .context = &(evaluation){risk, margins},
                      .u = risk->work,
                      .addend = x,
                      .l2 = risk->l2,
                      .constant_l2 = risk->constant_l2};
    sweep.z = margins;
    sweep.out = g;
    return hv_run_sweep(&risk->layout, &risk->team, &sweep, losses);
}

void hv_penalty_square(const hv_risk *risk, hv_blocks blocks, const double *x, double *out)
{
    const hv_layout *layout = &risk->layout;
    const int64_t n = layout->variables * layout->outputs;
    const int64_t last = n - (layout->constant != 0 ? layout->outputs : 0);
    hv_block_dot(blocks, risk->l2 != 0 ? last : 0, x, x, out);
    hv_scale(blocks.count, risk->l2, out, out);
    for (int64_t j = last; j < n; j++)
        out[j % blocks.count] += risk->constant_l2 * x[j] * x[j];
}
