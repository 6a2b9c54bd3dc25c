#include "operators/linear/constant.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <string.h>

enum { THREADS_PAY = 1 << 17, GROUP = 8 /* outputs whose sums are kept in registers */ };

hv_status hv_constant_update(hv_constant *self, const hv_risk *risk, hv_gram *gram)
{
    const int64_t rows = risk->layout.data.rows, order = gram->order;
    const double *weight = risk->examples.weight;
    if (self->formed && memcmp(self->weight, weight, (size_t)rows * sizeof *weight) == 0)
        return HV_OK;
    self->formed = false;
    if (!self->matrix) {
        self->weight = HV_TAKE(&self->arena, double, rows);
        self->matrix =
            self->weight ? hv_take_aligned(&self->arena, order * order, sizeof(double)) : NULL;
    }
    if (!self->matrix)
        return HV_ERROR_MEMORY;
    HV_TRY(hv_gram_form(gram, risk->layout.exact.kernels, weight, self->matrix));
    for (int64_t j = 0; j < risk->layout.variables; j++)
        for (int64_t k = 0; k < j; k++)
            self->matrix[j * order + k] = self->matrix[k * order + j];
    hv_copy(rows, weight, self->weight);
    self->formed = true;
    return HV_OK;
}

/* Adds a row of the matrix times `count` outputs of v, at most GROUP. */
static inline void add_outputs(const hv_layout *layout, const double *row, int count,
                               const double *v, double *out)
{
    double sum[GROUP] = {0};
    for (int64_t j = 0; j < layout->variables; j++)
#pragma GCC unroll 8
        for (int k = 0; k < count; k++)
            sum[k] += row[j] * v[j * layout->outputs + k];
    for (int k = 0; k < count; k++)
        out[k] += sum[k];
}

void hv_constant_multiply(const hv_constant *self, const hv_risk *risk, int64_t order,
                          const double *v, double *out)
{
    const hv_layout *layout = &risk->layout;
    const int64_t outputs = layout->outputs;
#pragma omp parallel for if (order * order * outputs > THREADS_PAY)
    for (int64_t j = 0; j < layout->variables; j++) {
        const double *row = self->matrix + j * order;
        double *sum = out + j * outputs;
        int64_t k = 0;
        hv_scale(outputs, hv_penalty(risk, j), v + j * outputs, sum);
        for (; k + GROUP <= outputs; k += GROUP)
            add_outputs(layout, row, GROUP, v + k, sum + k);
        for (; k < outputs; k++)
            add_outputs(layout, row, 1, v + k, sum + k);
    }
}
