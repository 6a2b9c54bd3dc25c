/* On rank 0 the sum is an ordinary problem, each of whose calls asks all the ranks. */
#include "operators/distributed/sum.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"
#include "operators/distributed/messages.h"

#include <math.h>

typedef struct {
    hv_exchange exchange;
    hv_problem *problem;
    bool joined;
    hv_operator hessian;
    hv_apply_fn precondition; /* takes the context of the part's Hessian */
} sum;

/* The gradients that rank 0's part takes for differences count as the sum's. */
static hv_status run_round(sum *self, hv_request request, const double **sums)
{
    const hv_calls *own = &self->exchange.part->calls;
    const int64_t before = own->gradients;
    const hv_status status = hv_exchange_ask(&self->exchange, request, sums);
    self->problem->calls.gradients += own->gradients - before;
    return status;
}

/* `out` may be NULL if the answer is empty. */
static hv_status ask(sum *self, hv_request request, double *out)
{
    const double *sums = NULL;
    HV_TRY(run_round(self, request, &sums));
    if (out)
        hv_copy(request.answer_length, sums, out);
    return HV_OK;
}

static hv_request request_on(const sum *self, hv_question question, const double *vector,
                             int64_t answer_length)
{
    return (hv_request){question, .in = vector, .in_length = self->problem->n,
                        .answer_length = answer_length};
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    sum *self = context;
    const int64_t length = g ? self->problem->n : 0;
    const hv_question question = !g  ? HV_ASK_VALUE
                                 : f ? HV_ASK_VALUE_AND_GRADIENT
                                     : HV_ASK_GRADIENT;
    const hv_request request =
        request_on(self, question, x, length + (question != HV_ASK_GRADIENT));
    const double *sums = NULL;
    HV_TRY(run_round(self, request, &sums));
    if (g)
        hv_copy(length, sums, g);
    if (f)
        *f = sums[length];
    return HV_OK;
}

/* The Hessian. */

static hv_status apply(void *context, const double *v, double *out)
{
    sum *self = context;
    return ask(self, request_on(self, HV_ASK_PRODUCT, v, self->problem->n), out);
}

static hv_status diagonal(void *context, double *out)
{
    sum *self = context;
    return ask(self, (hv_request){HV_ASK_DIAGONAL, .answer_length = self->problem->n}, out);
}

static hv_status entries(void *context, double *out)
{
    sum *self = context;
    const int64_t n = self->problem->n;
    return ask(self, (hv_request){HV_ASK_ENTRIES, .answer_length = n * n}, out);
}

static hv_status total(void *context, hv_statistic which, double *out)
{
    return ask(context,
               (hv_request){HV_ASK_STATISTIC, which.kind, which.index, .in = which.given,
                            .in_length = which.given_length, .answer_length = which.length},
               out);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const sum *self = context;
    const hv_problem *part = self->exchange.part;
    return self->precondition ? self->precondition(self->exchange.hessian->context, v, out)
                              : part->precondition(part->context, self->exchange.point, v, out);
}

static hv_status choose_preconditioner(sum *self)
{
    const hv_problem *part = self->exchange.part;
    const hv_joint_preconditioner *joint = part->traits.joint_preconditioner;
    self->precondition = self->exchange.hessian->precondition;
    if (joint)
        HV_TRY(joint->choose(part->context, (hv_totals){self, total}, &self->precondition));
    self->hessian.precondition = self->precondition || part->precondition ? precondition : NULL;
    return HV_OK;
}

static hv_status hessian_at(void *context, const hv_hessian_request *wanted,
                            const hv_operator **hessian)
{
    sum *self = context;
    const int64_t ranks = self->exchange.ranks->count;
    hv_request request = request_on(self, HV_ASK_HESSIAN, wanted->x, HV_PRODUCT_NOISE + ranks);
    request.hints = wanted->hints;
    const double *facts = NULL;
    HV_TRY(run_round(self, request, &facts));

    /* The ranks work at once, so a cost is their mean. */
    const double share = facts[HV_RANKS_WITHOUT_COSTS] == 0 ? 1 / (double)ranks : 0;
    self->hessian =
        (hv_operator){.n = self->problem->n,
                      .context = self,
                      .apply = apply,
                      .diagonal = facts[HV_RANKS_WITHOUT_DIAGONAL] == 0 ? diagonal : NULL,
                      .entries = facts[HV_RANKS_WITHOUT_ENTRIES] == 0 ? entries : NULL,
                      .product_flops = share * facts[HV_PRODUCT_FLOPS],
                      .entries_flops = share * facts[HV_ENTRIES_FLOPS]};
    for (int64_t r = 0; r < ranks; r++)
        self->hessian.noise = fmax(self->hessian.noise, facts[HV_PRODUCT_NOISE + r]);
    *hessian = &self->hessian;
    return choose_preconditioner(self);
}

/* Lines. */

/* Every rank has x already, as the point of its Hessian. */
static hv_status set_line(void *context, const double *x, const double *d, int64_t lines)
{
    (void)x;
    hv_request request = request_on(context, HV_ASK_TO_SET_LINE, d, 0);
    request.index = lines;
    return ask(context, request, NULL);
}

static hv_status slope_change(void *context, int64_t lines, const double *t, double *change)
{
    return ask(
        context,
        (hv_request){HV_ASK_SLOPE_CHANGE, .in = t, .in_length = lines, .answer_length = lines},
        change);
}

static const hv_line_oracle LINES = {set_line, slope_change};

/* Beginning and end. */

static void leave(void *context)
{
    sum *self = context;
    if (self->joined && hv_ranks_lead(self->exchange.ranks))
        hv_exchange_finish(&self->exchange);
    self->exchange.part->in_sum = false;
    hv_exchange_release(&self->exchange);
}

static hv_status create(hv_problem *part, hv_ranks *ranks, bool leading, hv_problem **made,
                        hv_error *error)
{
    if (!part || part->in_sum || leading != hv_ranks_lead(ranks))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "rank %lld cannot join the sum; give each rank a part of its own, and call "
                       "hv_problem_sum on rank 0 and hv_problem_serve on the others",
                       (long long)ranks->rank);
    if (part->estimator)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "rank %lld's part has only values; give it a gradient",
                       (long long)ranks->rank);
    hv_problem *problem = *made = HV_NEW(hv_problem, 1);
    sum *self = problem ? HV_TAKE(&problem->arena, sum, 1) : NULL;
    if (!self)
        return HV_OUT_OF_MEMORY(error);
    self->problem = problem;
    *problem = (hv_problem){.n = part->n,
                            .context = self,
                            .objective = objective,
                            .source = {self, hessian_at},
                            .start = part->start,
                            .release = leave,
                            .arena = problem->arena};
    part->in_sum = true;
    if (hv_exchange_open(&self->exchange, part, ranks) != HV_OK)
        return HV_OUT_OF_MEMORY(error);
    const hv_box *box = part->box;
    return box ? hv_problem_set_bounds(problem, box->lower, box->upper, error) : HV_OK;
}

static hv_status compare_sizes(const sum *self, hv_error *error)
{
    hv_ranks *ranks = self->exchange.ranks;
    HV_TRY(hv_ranks_gather(ranks, (double)self->problem->n, error));
    for (int64_t r = 1; r < ranks->count; r++)
        if (ranks->each[r] != ranks->each[0])
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "rank 0 has %.0f variables and rank %lld has %.0f; give all the same",
                           ranks->each[0], (long long)r, ranks->each[r]);
    return HV_OK;
}

/* The parts must be of one kind, which can answer the same questions. So the sum has the traits of
 * any of them, except that each may be convex or not. */
static hv_status combine_traits(sum *self, hv_error *error)
{
    hv_ranks *ranks = self->exchange.ranks;
    const hv_traits *own = &self->exchange.part->traits;
    enum { CONVEX, LINE_ORACLE, JOINT, COUNT };
    double lacking[COUNT] = {!own->convex, !own->lines, !own->joint_preconditioner};
    HV_TRY(hv_ranks_add(ranks, COUNT, lacking, error));
    for (int k = LINE_ORACLE; k < COUNT; k++)
        if (lacking[k] != 0 && lacking[k] != (double)ranks->count)
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "only some ranks hold a training's problem; give one to all or to none");
    hv_traits *traits = &self->problem->traits;
    *traits = *own;
    traits->convex = lacking[CONVEX] == 0;
    traits->lines = own->lines ? &LINES : NULL;
    traits->joint_preconditioner = NULL;
    traits->first_step = NULL;
    traits->correct_gradient = NULL; /* the sum over the ranks would round it again */
    return HV_OK;
}

/* Free *problem even on failure. */
static hv_status join(hv_problem *part, hv_ranks *ranks, bool leading, hv_problem **problem,
                      hv_error *error)
{
    if (!ranks)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "there are no ranks; call hv_ranks_create first");
    HV_TRY(hv_ranks_agree(ranks, create(part, ranks, leading, problem, error), error));
    sum *self = (*problem)->context;
    HV_TRY(compare_sizes(self, error));
    HV_TRY(combine_traits(self, error));
    self->joined = true;
    return HV_OK;
}

hv_problem *hv_problem_sum(hv_problem *part, hv_ranks *ranks, hv_error *error)
{
    hv_problem *problem = NULL;
    if (join(part, ranks, true, &problem, error) == HV_OK)
        return problem;
    hv_problem_free(problem);
    return NULL;
}

hv_status hv_serve_until(hv_problem *part, hv_ranks *ranks, hv_poll_fn poll, void *user,
                         hv_error *error)
{
    hv_problem *problem = NULL;
    hv_status status = join(part, ranks, false, &problem, error);
    if (status == HV_OK)
        status = hv_exchange_serve(&((sum *)problem->context)->exchange, poll, user, error);
    hv_problem_free(problem);
    return status;
}

hv_status hv_problem_serve(hv_problem *part, hv_ranks *ranks, hv_error *error)
{
    return hv_serve_until(part, ranks, NULL, NULL, error);
}
