/* Every call on the sum is one round. Rank 0 broadcasts a request, each rank answers it from its
 * part, and the answers are added up on rank 0. A request has a fixed length, so that no message
 * need announce it. An answer begins with a count of each status, so that a failure on one rank
 * keeps all of them in step. */
#include "operators/distributed.h"

#include "lib/base/error.h"
#include "lib/problem.h"
#include "lib/ranks.h"
#include "lib/vector.h"

#include <math.h>
#include <stdlib.h>

typedef enum {
    FINISH,
    RESERVE, /* room for an answer of `parameter` numbers */
    VALUE,
    GRADIENT,
    VALUE_AND_GRADIENT,
    HESSIAN,
    PRODUCT,
    DIAGONAL,
    ENTRIES,
    TASK,
} request;

/* The places in a request, before its vector; and in an answer, before its numbers. */
enum { REQUEST, KIND, PARAMETER, IN_COUNT, COUNT, WANTED_REDUCTION, HEAD = 8 };
enum { STATUSES = 8 };

/* The answer to HESSIAN. Each rank's noise follows. */
enum { NO_DIAGONAL, NO_ENTRIES, NO_COSTS, PRODUCT_FLOPS, ENTRIES_FLOPS, NOISE };

typedef struct {
    hv_problem *part;
    hv_ranks *ranks;
    hv_problem *sum;
    bool joined;

    double *request, *answer;
    int64_t room; /* for the numbers of an answer */

    double *point; /* of the Hessian */
    const hv_operator *local;
    hv_apply_fn precondition; /* of `local` */
    hv_operator op;
} member;

/* What every rank does. */

static hv_status describe_hessian(member *self, const double *x, double *out)
{
    hv_zero(NOISE + self->ranks->count, out);
    hv_copy(self->part->n, x, self->point);
    self->part->wanted_reduction = self->request[WANTED_REDUCTION];
    HV_TRY(hv_problem_hessian(self->part, self->point, &self->local));
    const hv_operator *local = self->local;
    if (!local || local->n != self->part->n)
        return HV_ERROR_ARGUMENT;
    out[NO_DIAGONAL] = !local->diagonal;
    out[NO_ENTRIES] = !local->entries || local->pattern;
    out[NO_COSTS] = local->product_flops == 0;
    out[PRODUCT_FLOPS] = local->product_flops;
    out[ENTRIES_FLOPS] = local->entries_flops;
    out[NOISE + self->ranks->rank] = local->noise;
    return HV_OK;
}

static hv_status reserve(member *self, int64_t count)
{
    double *answer = HV_NEW(double, STATUSES + count);
    if (!answer)
        return HV_ERROR_MEMORY;
    free(self->answer);
    self->answer = answer;
    return HV_OK;
}

static hv_status work(member *self, double *out)
{
    const hv_problem *part = self->part;
    const hv_operator *local = self->local; /* NULL if the last Hessian failed */
    const double *head = self->request, *in = head + HEAD;
    switch ((request)head[REQUEST]) {
    case RESERVE:
        return reserve(self, (int64_t)head[PARAMETER]);
    case VALUE:
        return part->objective(part->context, in, out, NULL);
    case GRADIENT:
        return part->objective(part->context, in, NULL, out);
    case VALUE_AND_GRADIENT:
        return part->objective(part->context, in, out + part->n, out);
    case HESSIAN:
        return describe_hessian(self, in, out);
    case PRODUCT:
        return local ? hv_operator_apply(local, in, out) : HV_ERROR_ARGUMENT;
    case DIAGONAL:
        return local ? local->diagonal(local->context, out) : HV_ERROR_ARGUMENT;
    case ENTRIES:
        return local ? local->entries(local->context, out) : HV_ERROR_ARGUMENT;
    case TASK:
        return part->perform(part->context,
                             &(hv_task){(int)head[KIND], head[PARAMETER], (int64_t)head[IN_COUNT],
                                        in, (int64_t)head[COUNT], out});
    default:
        return HV_ERROR_ARGUMENT;
    }
}

static hv_status answer(member *self, hv_status status, hv_error *error)
{
    hv_zero(STATUSES, self->answer);
    self->answer[(unsigned)status < STATUSES ? status : HV_ERROR_ARGUMENT] = 1;
    return hv_ranks_reduce(self->ranks, STATUSES + (int64_t)self->request[COUNT], self->answer,
                           error);
}

/* What rank 0 does. */

static hv_status send(member *self, request what, const hv_task *task)
{
    double *head = self->request;
    head[REQUEST] = what;
    head[KIND] = task->kind;
    head[PARAMETER] = task->parameter;
    head[IN_COUNT] = (double)task->in_count;
    head[COUNT] = (double)task->count;
    head[WANTED_REDUCTION] = self->sum->wanted_reduction;
    if (task->in)
        hv_copy(task->in_count, task->in, head + HEAD);
    return hv_ranks_broadcast(self->ranks, HEAD + self->part->n, head, NULL);
}

/* Gives the gravest status of any rank. */
static hv_status run_round(member *self, request what, const hv_task *task)
{
    HV_TRY(send(self, what, task));

    /* The part sees the counts of the solve, and adds the gradients that its differences take. */
    self->part->g_evals = self->sum->g_evals;
    const hv_status own = work(self, self->answer + STATUSES);
    self->sum->g_evals = self->part->g_evals;

    HV_TRY(answer(self, own, NULL));
    int gravest = STATUSES - 1;
    while (gravest > 0 && self->answer[gravest] == 0)
        gravest--;
    return (hv_status)gravest;
}

/* The sums stay in the answer, and go to task.out too if there is one. */
static hv_status ask(member *self, request what, hv_task task)
{
    if (task.count > self->room) {
        HV_TRY(run_round(self, RESERVE, &(hv_task){.parameter = (double)task.count}));
        self->room = task.count;
    }
    HV_TRY(run_round(self, what, &task));
    if (task.out)
        hv_copy(task.count, self->answer + STATUSES, task.out);
    return HV_OK;
}

static hv_status objective(void *context, const double *x, double *f, double *g)
{
    member *self = context;
    const int64_t length = g ? self->part->n : 0;
    const request what = !g ? VALUE : f ? VALUE_AND_GRADIENT : GRADIENT;
    HV_TRY(
        ask(self, what,
            (hv_task){.in_count = self->part->n, .in = x, .count = length + (what != GRADIENT)}));
    if (g)
        hv_copy(length, self->answer + STATUSES, g);
    if (f)
        *f = self->answer[STATUSES + length];
    return HV_OK;
}

static hv_status apply(void *context, const double *v, double *out)
{
    member *self = context;
    return ask(self, PRODUCT,
               (hv_task){.in_count = self->op.n, .in = v, .count = self->op.n, .out = out});
}

static hv_status diagonal(void *context, double *out)
{
    member *self = context;
    return ask(self, DIAGONAL, (hv_task){.count = self->op.n, .out = out});
}

static hv_status entries(void *context, double *out)
{
    member *self = context;
    return ask(self, ENTRIES, (hv_task){.count = self->op.n * self->op.n, .out = out});
}

static hv_status perform(void *context, const hv_task *task)
{
    return ask(context, TASK, *task);
}

static hv_status precondition(void *context, const double *v, double *out)
{
    const member *self = context;
    const hv_problem *part = self->part;
    return self->precondition ? self->precondition(self->local->context, v, out)
                              : part->precondition(part->context, self->point, v, out);
}

static hv_status linearize(void *context, const double *x, const hv_operator **hessian)
{
    member *self = context;
    const hv_problem *part = self->part;
    const int64_t ranks = self->ranks->count;
    HV_TRY(
        ask(self, HESSIAN, (hv_task){.in_count = self->part->n, .in = x, .count = NOISE + ranks}));
    const double *facts = self->answer + STATUSES;
    const double share = facts[NO_COSTS] == 0 ? 1 / (double)ranks : 0; /* they work at once */
    self->op = (hv_operator){.n = part->n,
                             .context = self,
                             .apply = apply,
                             .diagonal = facts[NO_DIAGONAL] == 0 ? diagonal : NULL,
                             .entries = facts[NO_ENTRIES] == 0 ? entries : NULL,
                             .product_flops = share * facts[PRODUCT_FLOPS],
                             .entries_flops = share * facts[ENTRIES_FLOPS]};
    for (int64_t r = 0; r < ranks; r++)
        self->op.noise = fmax(self->op.noise, facts[NOISE + r]);

    self->precondition = self->local->precondition;
    if (part->choose_preconditioner)
        HV_TRY(part->choose_preconditioner(part->context, &self->precondition));
    self->op.precondition = self->precondition || part->precondition ? precondition : NULL;
    *hessian = &self->op;
    return HV_OK;
}

/* Beginning and end. */

static void leave(void *context)
{
    member *self = context;
    if (self->joined && hv_ranks_lead(self->ranks))
        (void)send(self, FINISH, &(hv_task){0});
    self->part->sum = NULL;
    free(self->request);
    free(self->answer);
    free(self->point);
}

static hv_status create(hv_problem *part, hv_ranks *ranks, bool leading, hv_problem **made,
                        hv_error *error)
{
    if (!part || part->sum || leading != hv_ranks_lead(ranks))
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "rank %lld cannot join the sum; give each rank a part of its own, and call "
                       "hv_problem_sum on rank 0 and hv_problem_serve on the others",
                       (long long)ranks->rank);
    hv_problem *sum = *made = HV_NEW(hv_problem, 1);
    member *self = sum ? HV_TAKE(&sum->arena, member, 1) : NULL;
    if (!self)
        return HV_OUT_OF_MEMORY(error);
    const int64_t room = part->n + NOISE + ranks->count;
    *self = (member){.part = part,
                     .ranks = ranks,
                     .sum = sum,
                     .request = HV_NEW(double, HEAD + part->n),
                     .answer = HV_NEW(double, STATUSES + room),
                     .room = room,
                     .point = HV_NEW(double, part->n)};
    *sum = (hv_problem){.n = part->n,
                        .context = self,
                        .objective = objective,
                        .hessian = linearize,
                        .start = part->start,
                        .blocks = part->blocks,
                        .perform = part->perform ? perform : NULL,
                        .release = leave,
                        .arena = sum->arena};
    part->sum = sum;
    return self->request && self->answer && self->point ? HV_OK : HV_OUT_OF_MEMORY(error);
}

static hv_status compare_parts(member *self, hv_error *error)
{
    hv_ranks *ranks = self->ranks;
    HV_TRY(hv_ranks_gather(ranks, (double)self->part->n, error));
    for (int64_t r = 1; r < ranks->count; r++)
        if (ranks->each[r] != ranks->each[0])
            return HV_FAIL(error, HV_ERROR_ARGUMENT,
                           "rank 0 has %.0f variables and rank %lld has %.0f; give all the same",
                           ranks->each[0], (long long)r, ranks->each[r]);
    double lacking[] = {!self->part->convex, !self->part->perform};
    HV_TRY(hv_ranks_add(ranks, 2, lacking, error));
    if (lacking[1] != 0 && lacking[1] != (double)ranks->count)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "only some ranks hold a training's problem; give one to all or to none");
    self->sum->convex = lacking[0] == 0;
    self->joined = true;
    return HV_OK;
}

/* Free *sum even on failure. */
static hv_status join(hv_problem *part, hv_ranks *ranks, bool leading, hv_problem **sum,
                      hv_error *error)
{
    if (!ranks)
        return HV_FAIL(error, HV_ERROR_ARGUMENT, "there are no ranks; call hv_ranks_create first");
    HV_TRY(hv_ranks_agree(ranks, create(part, ranks, leading, sum, error), error));
    return compare_parts((*sum)->context, error);
}

hv_problem *hv_problem_sum(hv_problem *part, hv_ranks *ranks, hv_error *error)
{
    hv_problem *sum = NULL;
    if (join(part, ranks, true, &sum, error) == HV_OK)
        return sum;
    hv_problem_free(sum);
    return NULL;
}

static hv_status serve(member *self, hv_poll_fn poll, void *user, hv_error *error)
{
    for (;;) {
        HV_TRY(hv_ranks_broadcast(self->ranks, HEAD + self->part->n, self->request, error));
        if (self->request[REQUEST] == FINISH)
            return HV_OK;
        hv_status status = work(self, self->answer + STATUSES);

        /* A result must be true of its point, so a stop spares values and gradients. */
        const bool may_stop =
            self->request[REQUEST] == HESSIAN || self->request[REQUEST] == PRODUCT;
        if (poll && may_stop && poll(user) != HV_OK)
            status = HV_GIVE_UP;
        HV_TRY(answer(self, status, error));
    }
}

hv_status hv_serve_until(hv_problem *part, hv_ranks *ranks, hv_poll_fn poll, void *user,
                         hv_error *error)
{
    hv_problem *sum = NULL;
    hv_status status = join(part, ranks, false, &sum, error);
    if (status == HV_OK)
        status = serve(sum->context, poll, user, error);
    hv_problem_free(sum);
    return status;
}

hv_status hv_problem_serve(hv_problem *part, hv_ranks *ranks, hv_error *error)
{
    return hv_serve_until(part, ranks, NULL, NULL, error);
}
