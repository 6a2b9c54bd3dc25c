/* Chooses, builds and applies the preconditioner of a linear model's Hessian. */
#ifndef HV_LINEAR_CHOICE_H
#define HV_LINEAR_CHOICE_H

#include "operators/linear/preconditioner/frequent.h"
#include "operators/linear/preconditioner/kinds.h"
#include "operators/linear/preconditioner/row_factors.h"
#include "operators/linear/preconditioner/woodbury.h"

typedef enum {
    HV_NOTHING_YET,
    HV_RANK_ONE,
    HV_WOODBURY,
    HV_FREQUENT,
    HV_FACTORS,
    HV_ROW_FACTORS
} hv_preconditioner_kind;

/* Set statistics.hessian and zero the rest. */
typedef struct {
    hv_statistics statistics;
    hv_preconditioner_kind kind;
    bool built;
    bool carried;  /* over to the next solve */
    double budget; /* in products, for building Woodbury's form */

    /* The digits that the gradient has lost in this solve, and must yet lose; zeros if unknown. */
    double digits_done, digits_left;

    /* The Hessian's count of products at the first point, when the kind was last chosen, and when
     * factors of whole blocks were. */
    int64_t products_at_start, products_at_choice, products_at_factors;

    hv_rank_one rank_one;
    hv_woodbury woodbury;
    hv_frequent frequent;
    hv_factors factors;
    hv_row_factors row_factors;
    hv_arena arena;
} hv_preconditioner;

void hv_preconditioner_release(hv_preconditioner *self);

/* For a solve's first point. It makes the next one independent of earlier points, unless that is
 * carried over. */
void hv_preconditioner_restart(hv_preconditioner *self);

/* For new terms or targets. Factors of a constant Hessian are carried over to the next solve if the
 * penalty and the rows' weights are the `same`. */
void hv_preconditioner_change_terms(hv_preconditioner *self, bool same);

/* Decides on one for a Hessian that has moved. It is built by the first solve. */
hv_status hv_preconditioner_choose(hv_preconditioner *self, hv_totals totals);

hv_status hv_preconditioner_solve(hv_preconditioner *self, const double *v, double *out);

#endif
