#include "operators/linear/risk.h"

#include "lib/vector.h"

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
