#include "lib/base/error.h"
#include "operators/linear/sweep/pass.h"

hv_status hv_run_sweep(const hv_layout *layout, hv_team *team, const hv_sweep *sweep, double *total)
{
    HV_TRY(hv_team_prepare(team, layout));
    /* To narrow dense doubles as they are read costs what single precision would save. */
    const hv_panel *panel = sweep->matrix->panel;
    const bool exact = panel->kind == HV_INDEX_NONE && panel->values == HV_DOUBLES;
    const hv_kernels *kernels = (exact ? &layout->exact : sweep->matrix)->kernels;
    hv_pass self = {layout,          team,
                    kernels,         *sweep,
                    layout->outputs, hv_stride(kernels, layout->exact.panel, layout->outputs)};
    if (kernels->size == sizeof(double))
        self.sweep.x_size = self.sweep.u_size = 1;
#pragma omp parallel if (team->parts > 1)
    (layout->transposed ? hv_pass_by_columns : hv_pass_by_rows)(&self);
    if (sweep->out && layout->constant != 0)
        hv_drain_constant(&self);
    for (int64_t k = 0; total && k < team->parts; k++)
        *total = (k > 0 ? *total : 0) + team->part[k].total;
    return HV_OK;
}
