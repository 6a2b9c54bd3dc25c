/* The caller's communication carries only doubles. A request has a fixed length, so that no message
 * need announce it. An answer begins with a count of each status, so that a failure on one rank
 * keeps all of them in step. */
#include "operators/distributed/messages.h"

#include "lib/base/error.h"
#include "lib/ranks.h"
#include "lib/vector.h"

#include <stdlib.h>

/* The places in a request, before its vector; and in an answer, before its numbers. */
enum {
    QUESTION,
    KIND,
    INDEX,
    FIRST,
    REDUCTION,
    EPSILON,
    TUNE,
    PRECISE,
    IN_LENGTH,
    ANSWER_LENGTH,
    HEAD
};
enum { STATUSES = 8 };

static void encode(hv_request request, double *message)
{
    message[QUESTION] = request.question;
    message[KIND] = request.kind;
    message[INDEX] = (double)request.index;
    message[FIRST] = request.hints.first;
    message[REDUCTION] = request.hints.reduction;
    message[EPSILON] = request.hints.epsilon;
    message[TUNE] = request.hints.tune;
    message[PRECISE] = request.hints.precise;
    message[IN_LENGTH] = (double)request.in_length;
    message[ANSWER_LENGTH] = (double)request.answer_length;
    if (request.in)
        hv_copy(request.in_length, request.in, message + HEAD);
}

static hv_request decode(const double *message)
{
    return (hv_request){.question = (hv_question)message[QUESTION],
                        .kind = (int)message[KIND],
                        .index = (int64_t)message[INDEX],
                        .hints = {.first = message[FIRST] != 0,
                                  .reduction = message[REDUCTION],
                                  .epsilon = message[EPSILON],
                                  .tune = message[TUNE] != 0,
                                  .precise = message[PRECISE] != 0},
                        .in = message + HEAD,
                        .in_length = (int64_t)message[IN_LENGTH],
                        .answer_length = (int64_t)message[ANSWER_LENGTH]};
}

hv_status hv_exchange_open(hv_exchange *self, hv_problem *part, hv_ranks *ranks)
{
    const int64_t room = part->n + HV_PRODUCT_NOISE + ranks->count;
    *self = (hv_exchange){.part = part,
                          .ranks = ranks,
                          .point = HV_NEW(double, part->n),
                          .request = HV_NEW(double, HEAD + part->n),
                          .answer = HV_NEW(double, STATUSES + room),
                          .room = room};
    return self->point && self->request && self->answer ? HV_OK : HV_ERROR_MEMORY;
}

void hv_exchange_release(hv_exchange *self)
{
    free(self->point);
    free(self->request);
    free(self->answer);
}

/* What every rank does. */

static hv_status describe_hessian(hv_exchange *self, hv_request request, double *out)
{
    hv_zero(request.answer_length, out);
    hv_copy(self->part->n, request.in, self->point);
    hv_hessian_request own = {.x = self->point, .hints = request.hints};
    own.hints.unpreconditioned = self->part->traits.joint_preconditioner != NULL;
    HV_TRY(hv_problem_linearize(self->part, &own, &self->hessian));
    const hv_operator *hessian = self->hessian;
    if (!hessian || hessian->n != self->part->n)
        return HV_ERROR_ARGUMENT;
    out[HV_RANKS_WITHOUT_DIAGONAL] = !hessian->diagonal;
    out[HV_RANKS_WITHOUT_ENTRIES] = !hessian->entries || hessian->pattern;
    out[HV_RANKS_WITHOUT_COSTS] = hessian->product_flops == 0;
    out[HV_PRODUCT_FLOPS] = hessian->product_flops;
    out[HV_ENTRIES_FLOPS] = hessian->entries_flops;
    out[HV_PRODUCT_NOISE + self->ranks->rank] = hessian->noise;
    return HV_OK;
}

static hv_status reserve(hv_exchange *self, int64_t length)
{
    double *answer = HV_NEW(double, STATUSES + length);
    if (!answer)
        return HV_ERROR_MEMORY;
    free(self->answer);
    self->answer = answer;
    return HV_OK;
}

static hv_status compute_answer(hv_exchange *self, hv_request request)
{
    const hv_problem *part = self->part;
    const hv_operator *hessian = self->hessian;
    const double *in = request.in;
    double *out = self->answer + STATUSES;
    switch (request.question) {
    case HV_ASK_TO_RESERVE:
        return reserve(self, request.index);
    case HV_ASK_VALUE:
        return part->objective(part->context, in, out, NULL);
    case HV_ASK_GRADIENT:
        return part->objective(part->context, in, NULL, out);
    case HV_ASK_VALUE_AND_GRADIENT:
        return part->objective(part->context, in, out + part->n, out);
    case HV_ASK_HESSIAN:
        return describe_hessian(self, request, out);
    case HV_ASK_PRODUCT:
        return hessian ? hv_operator_apply(hessian, in, out) : HV_ERROR_ARGUMENT;
    case HV_ASK_DIAGONAL:
        return hessian ? hessian->diagonal(hessian->context, out) : HV_ERROR_ARGUMENT;
    case HV_ASK_ENTRIES:
        return hessian ? hessian->entries(hessian->context, out) : HV_ERROR_ARGUMENT;
    case HV_ASK_TO_SET_LINE:
        return part->traits.lines->set_line(part->context, self->point, in, request.index);
    case HV_ASK_SLOPE_CHANGE:
        return part->traits.lines->slope_change(part->context, request.answer_length, in, out);
    case HV_ASK_STATISTIC:
        return part->traits.joint_preconditioner->statistic(
            part->context,
            (hv_statistic){request.kind, request.index, request.answer_length, in,
                           request.in_length},
            out);
    default:
        return HV_ERROR_ARGUMENT;
    }
}

static hv_status broadcast_request(hv_exchange *self, hv_error *error)
{
    return hv_ranks_broadcast(self->ranks, HEAD + self->part->n, self->request, error);
}

static hv_status reduce_answers(hv_exchange *self, int64_t length, hv_status status,
                                hv_error *error)
{
    hv_zero(STATUSES, self->answer);
    self->answer[(unsigned)status < STATUSES ? status : HV_ERROR_ARGUMENT] = 1;
    return hv_ranks_reduce(self->ranks, STATUSES + length, self->answer, error);
}

/* What rank 0 does. */

static hv_status run_round(hv_exchange *self, hv_request request)
{
    encode(request, self->request);
    HV_TRY(broadcast_request(self, NULL));
    const hv_status own = compute_answer(self, decode(self->request));
    HV_TRY(reduce_answers(self, request.answer_length, own, NULL));
    int gravest = STATUSES - 1;
    while (gravest > 0 && self->answer[gravest] == 0)
        gravest--;
    return (hv_status)gravest;
}

hv_status hv_exchange_ask(hv_exchange *self, hv_request request, const double **sums)
{
    if (request.answer_length > self->room) {
        HV_TRY(run_round(self, (hv_request){HV_ASK_TO_RESERVE, .index = request.answer_length}));
        self->room = request.answer_length;
    }
    *sums = self->answer + STATUSES;
    return run_round(self, request);
}

void hv_exchange_finish(hv_exchange *self)
{
    encode((hv_request){HV_ASK_TO_FINISH}, self->request);
    (void)broadcast_request(self, NULL);
}

/* What the others do. */

hv_status hv_exchange_serve(hv_exchange *self, hv_poll_fn poll, void *user, hv_error *error)
{
    for (;;) {
        HV_TRY(broadcast_request(self, error));
        const hv_request request = decode(self->request);
        if (request.question == HV_ASK_TO_FINISH)
            return HV_OK;
        hv_status status = compute_answer(self, request);

        /* A result must be true of its point, so a stop spares values and gradients. */
        const bool may_stop =
            request.question == HV_ASK_HESSIAN || request.question == HV_ASK_PRODUCT;
        if (poll && may_stop && poll(user) != HV_OK)
            status = HV_GIVE_UP;
        HV_TRY(reduce_answers(self, request.answer_length, status, error));
    }
}
