#include "lib/step/cg_race.h"

#include "lib/base/error.h"
#include "lib/vector.h"

/* H with its products counted. */
typedef struct {
    const hv_operator *given;
    hv_cg_goal goal;
    int64_t products;
} runner;

static hv_status apply(void *context, const double *v, double *out)
{
    runner *self = context;
    self->products++;
    return self->given->apply(self->given->context, v, out);
}

static hv_status diagonal(void *context, double *out)
{
    const hv_operator *given = ((const runner *)context)->given;
    return given->diagonal(given->context, out);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const hv_operator *given = ((const runner *)context)->given;
    return given->precondition(given->context, v, out);
}

/* Even without a preconditioner, the tail needs the units of the other variables. */
static hv_status scale_tail(void *context, const double *v, double *out)
{
    const runner *self = context;
    const int64_t head = self->given->n - self->goal.tail;
    const double weight = self->goal.tail_weight;
    hv_copy(head, v, out);
    hv_scale(self->goal.tail, weight * weight, v + head, out + head);
    return HV_OK;
}

hv_status hv_cg_race_solve(hv_cg_race *self, const hv_operator *hessian, const double *g,
                           hv_cg_goal goal, double *d)
{
    goal.steps = self->allowance;
    runner counted = {hessian, goal};
    const bool plain = self->unpreconditioned || !hessian->precondition;
    const hv_operator op = {.n = hessian->n,
                            .context = &counted,
                            .apply = apply,
                            .diagonal = hessian->diagonal ? diagonal : NULL,
                            .precondition = plain ? scale_tail : precondition};
    HV_TRY(hv_cg_solve(&self->cg, &op, g, goal, d));
    self->solved = counted.products < goal.steps;
    if (!self->solved) {
        self->allowance *= plain ? 2 : 1;
        self->unpreconditioned = !plain;
    }
    return HV_OK;
}
