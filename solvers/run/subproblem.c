#include "solvers/run/subproblem.h"

hv_status hv_pose_subproblem(hv_run *run, hv_subproblem subproblem)
{
    hv_backend *krylov = run->posed.krylov = subproblem.krylov;
    const hv_box *box = run->problem->box;
    run->hessian.prepared = false;
    if (!box)
        return krylov ? krylov->prepare(krylov, subproblem.hessian, subproblem.gradient)
                      : hv_assembled_prepare(&run->assembled, subproblem.gradient);
    if (!run->posed.in_box)
        run->posed.in_box = hv_box_step_take(&run->arena, run->n);
    if (!run->posed.in_box)
        return HV_ERROR_MEMORY;
    const bool stored = subproblem.hessian == &run->assembled.product;
    const hv_box_model model = {subproblem.hessian, subproblem.scale, krylov,
                                stored ? &run->assembled : NULL, subproblem.exact};
    hv_box_step_prepare(run->posed.in_box, model, box, run->current.x, run->current.whole_g);
    return HV_OK;
}

hv_status hv_solve_subproblem(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness)
{
    hv_backend *krylov = run->posed.krylov;
    if (run->problem->box)
        return hv_box_step_solve(run->posed.in_box, rule, context, inexactness, &run->step);
    return krylov ? krylov->solve(krylov, rule, context, inexactness, &run->step)
                  : hv_assembled_solve(&run->assembled, rule, context, &run->step);
}
