/* The messages between the ranks of a sum. Every call on the sum is one round: rank 0 broadcasts a
 * request, each rank answers it from its part, and the answers are added up on rank 0. */
#ifndef HV_OPERATORS_DISTRIBUTED_MESSAGES_H
#define HV_OPERATORS_DISTRIBUTED_MESSAGES_H

#include "lib/problem/problem.h"

#include <hvopt/ranks.h>
#include <hvopt/solver.h>

typedef enum {
    HV_ASK_TO_FINISH,
    HV_ASK_TO_RESERVE, /* room for an answer of `index` numbers */
    HV_ASK_VALUE,
    HV_ASK_GRADIENT,
    HV_ASK_VALUE_AND_GRADIENT, /* the value comes last */
    HV_ASK_HESSIAN,
    HV_ASK_PRODUCT,
    HV_ASK_DIAGONAL,
    HV_ASK_ENTRIES,
    HV_ASK_TO_SET_LINE, /* for `index` lines */
    HV_ASK_SLOPE_CHANGE,
    HV_ASK_STATISTIC, /* with `kind` and `index` */
} hv_question;

typedef struct {
    hv_question question;
    int kind;
    int64_t index;
    hv_hessian_hints hints;
    const double *in;
    int64_t in_length; /* at most n */
    int64_t answer_length;
} hv_request;

/* The places in the answer to HV_ASK_HESSIAN. The first three count the ranks that lack something,
 * and the last is followed by a place for each further rank. */
enum {
    HV_RANKS_WITHOUT_DIAGONAL,
    HV_RANKS_WITHOUT_ENTRIES,
    HV_RANKS_WITHOUT_COSTS,
    HV_PRODUCT_FLOPS,
    HV_ENTRIES_FLOPS,
    HV_PRODUCT_NOISE,
};

/* One rank's end of the exchange. */
typedef struct {
    hv_problem *part;
    hv_ranks *ranks;
    double *point;              /* of the part's Hessian */
    const hv_operator *hessian; /* the part's; NULL if the last one failed */
    double *request, *answer;
    int64_t room; /* for the numbers of an answer */
} hv_exchange;

/* Release it even on failure. This sends nothing. */
hv_status hv_exchange_open(hv_exchange *self, hv_problem *part, hv_ranks *ranks);
void hv_exchange_release(hv_exchange *self);

/* For rank 0: one round. It gives the gravest status of any rank, and points *sums at the sum of
 * the answers, which lasts until the next round. */
hv_status hv_exchange_ask(hv_exchange *self, hv_request request, const double **sums);

/* For rank 0: ends hv_exchange_serve on the others. */
void hv_exchange_finish(hv_exchange *self);

/* For the others: answers until then. `poll` is as for hv_serve_until. */
hv_status hv_exchange_serve(hv_exchange *self, hv_poll_fn poll, void *user, hv_error *error);

#endif
