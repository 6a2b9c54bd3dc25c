#include "operators/linear/operator.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A solve that need reduce the gradient no further than this takes few products. */
static const double MODEST_REDUCTION = 1e-3;

static const double FLOPS_PER_COST = 2;

static hv_status apply(void *context, const double *v, double *out)
{
    return hv_hessian_multiply(&((hv_linear_operator *)context)->hessian, v, out);
}

static hv_status diagonal(void *context, double *out)
{
    return hv_hessian_diagonal(&((hv_linear_operator *)context)->hessian, out);
}

static hv_status entries(void *context, double *out)
{
    return hv_hessian_entries(&((hv_linear_operator *)context)->hessian, out);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    return hv_preconditioner_solve(&((hv_linear_operator *)context)->preconditioner, v, out);
}

hv_status hv_linear_operator_create(hv_linear_operator *self, hv_risk *risk, hv_arena *arena)
{
    HV_TRY(hv_hessian_create(&self->hessian, risk, arena));
    self->preconditioner = (hv_preconditioner){.statistics = {.hessian = &self->hessian}};
    self->op = (hv_operator){.n = self->hessian.n,
                             .context = self,
                             .apply = apply,
                             .diagonal = diagonal,
                             .entries = self->hessian.has_gram ? entries : NULL};
    return HV_OK;
}

void hv_linear_operator_release(hv_linear_operator *self)
{
    hv_preconditioner_release(&self->preconditioner);
    hv_hessian_release(&self->hessian);
}

hv_status hv_linear_operator_move(hv_linear_operator *self, const double *margins,
                                  const hv_hessian_request *request)
{
    const hv_hessian_hints hints = request->hints;
    hv_operator *op = &self->op;
    const double norm = request->gradient ? hv_norm(op->n, request->gradient) : 0;
    self->first_norm = hints.first ? norm : self->first_norm;
    const double done = norm > 0 && hints.reduction > 0 ? log10(self->first_norm / norm) : 0;
    self->preconditioner.digits_done = done;
    self->preconditioner.digits_left = done > 0 ? -log10(hints.reduction) - done : 0;
    if (hints.first)
        hv_preconditioner_restart(&self->preconditioner);
    self->hessian.corrected = hints.corrected;
    HV_TRY(hv_hessian_move(&self->hessian, margins, hints.reduction >= MODEST_REDUCTION));
    op->noise = hv_product_noise(&self->hessian);
    op->product_flops = FLOPS_PER_COST * hv_product_cost(&self->hessian);
    op->entries_flops = op->entries ? FLOPS_PER_COST * hv_entries_cost(&self->hessian) : 0;
    op->precondition = NULL;
    return hints.unpreconditioned
               ? HV_OK
               : hv_linear_operator_precondition(self, (hv_totals){0}, &op->precondition);
}

hv_status hv_linear_operator_precondition(hv_linear_operator *self, hv_totals totals,
                                          hv_apply_fn *solve)
{
    *solve = precondition;
    return hv_preconditioner_choose(&self->preconditioner, totals);
}
