#include "test/support/problems/scenario.h"

#include "test/support/solving/solve.h"
#include "test/support/suite.h"

static hv_status strike(const fault *bad, int64_t call, double *out)
{
    if (call != bad->call && bad->call != EVERY_CALL)
        return HV_OK;
    if (bad->status == HV_OK)
        *out = bad->value;
    return bad->status;
}

static hv_status objective(void *user, const double *x, double *f, double *g)
{
    scenario *s = user;
    double sum = 0;
    for (int i = 0; i < s->n; i++) {
        const jet term = s->term(i, x[i]);
        sum += term.value;
        if (g)
            g[i] = term.slope;
    }
    const hv_status of_gradient = g ? strike(&s->bad_gradient, ++s->calls.gradients, g) : HV_OK;
    if (f)
        *f = sum;
    const hv_status of_value = f ? strike(&s->bad_value, ++s->calls.values, f) : HV_OK;
    return of_value != HV_OK ? of_value : of_gradient;
}

static hv_status product(void *user, const double *x, const double *v, double *out)
{
    scenario *s = user;
    for (int i = 0; i < s->n; i++)
        out[i] = s->term(i, x[i]).curvature * v[i];
    if (s->skew != 0) {
        out[0] += s->skew * v[1];
        out[1] -= s->skew * v[0];
    }
    return strike(&s->bad_product, ++s->calls.products, out);
}

void play(scenario *s, const variant *which)
{
    hv_problem *problem =
        hv_problem_create(s->n, objective, s->differences ? NULL : product, s, NULL);
    hv_solver *solver = variant_solver(which, s->lipschitz > 0 ? s->lipschitz : 1);
    set_options(solver, s->options ? s->options : "");
    const bool inexact = s->differences || s->skew != 0 || s->bad_product.call != 0;
    s->result = audited_solve((audit){which->words, solver, problem, s->x, &s->calls, inexact,
                                      s->stop_at, .differences = s->differences});
    hv_solver_free(solver);
    hv_problem_free(problem);
}

bool ends(scenario *s, const variant *which, hv_outcome outcome)
{
    play(s, which);
    if (((which->traits & CONVEX_ONLY) && !s->convex) ||
        ((which->traits & LIPSCHITZ) && s->lipschitz == 0))
        return false;
    ck_assert_msg(s->result.outcome == outcome, "%s: %s, not %s (%s)", which->words,
                  hv_outcome_name(s->result.outcome), hv_outcome_name(outcome), s->result.message);
    return true;
}
