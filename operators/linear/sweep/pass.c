/* What the two orders of a pass share: the step, and the columns that are in no panel. */
#include "operators/linear/sweep/pass.h"

#include <string.h>

void hv_start_margins(const hv_pass *self, int64_t first, int64_t end)
{
    const hv_layout *layout = self->layout;
    const int64_t outputs = self->outputs;
    const double *merged = self->sweep.x + layout->columns.count * outputs;
    const double *last = self->sweep.x + (layout->variables - 1) * outputs;
    double *z = self->sweep.z;
    memset(z + first * outputs, 0, (size_t)((end - first) * outputs) * sizeof *z);
    for (int64_t k = 0; k < outputs; k++) {
        const double offset = layout->constant * last[k];
        for (int64_t i = first; layout->constant != 0 && i < end; i++)
            z[i * outputs + k] = offset;
        for (int64_t i = first; layout->merged_norm && i < end; i++)
            z[i * outputs + k] += layout->merged_norm[i] * merged[i * outputs + k];
    }
}

void hv_start_out(const hv_sweep *sweep, double l2, int64_t first, int64_t end)
{
    if (!sweep->addend)
        memset(sweep->out + first, 0, (size_t)(end - first) * sizeof *sweep->out);
    else
#pragma omp simd
        for (int64_t j = first; j < end; j++)
            sweep->out[j] = l2 * sweep->addend[j];
}

static double entry(const hv_pass *self, double value)
{
    return self->sweep.squares ? value * value : value;
}

static void scatter_extras(const hv_pass *self, hv_part *mine, int64_t first, int64_t end)
{
    const hv_layout *layout = self->layout;
    const int64_t outputs = self->outputs, merged = layout->columns.count * outputs;
    const double *u = self->sweep.u;
    if (layout->merged_norm)
        hv_start_out(&self->sweep, self->sweep.l2, merged + first * outputs,
                     merged + end * outputs);
    for (int64_t k = 0; k < outputs; k++) {
        double sum = 0;
        for (int64_t i = first; layout->constant != 0 && i < end; i++)
            sum += u[i * outputs + k];
        mine->constant_sum[k] += sum;
        for (int64_t i = first; layout->merged_norm && i < end; i++)
            if (u[i * outputs + k] != 0)
                self->sweep.out[merged + i * outputs + k] +=
                    entry(self, layout->merged_norm[i]) * u[i * outputs + k];
    }
}

void hv_step_rows(const hv_pass *self, hv_part *mine, int64_t first, int64_t end)
{
    const hv_sweep *sweep = &self->sweep;
    const double term = (sweep->step ? sweep->step(sweep->context, first, end) : 0) + mine->lost;
    const double sum = mine->total + term;
    mine->lost = sum - sum == 0 ? term - (sum - mine->total) : 0;
    mine->total = sum;
    if (sweep->out)
        scatter_extras(self, mine, first, end);
}

void hv_drain_constant(const hv_pass *self)
{
    const int64_t first = (self->layout->variables - 1) * self->outputs;
    hv_start_out(&self->sweep, self->sweep.constant_l2, first, first + self->outputs);
    for (int64_t k = 0; k < self->team->parts; k++)
        for (int64_t j = 0; j < self->outputs; j++)
            self->sweep.out[first + j] +=
                entry(self, self->layout->constant) * self->team->part[k].constant_sum[j];
}
