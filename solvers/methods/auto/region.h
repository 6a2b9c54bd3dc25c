/* The default method's trust-region iteration. It carries out what the policy chooses. */
#ifndef HV_SOLVERS_AUTO_REGION_H
#define HV_SOLVERS_AUTO_REGION_H

#include "solvers/methods/auto/matrix_step.h"

typedef struct {
    bool assemble;
    bool recycle;
    bool scale;
    bool quasi_newton;
    double product_price;
} hv_auto_options;

typedef struct {
    hv_auto_options options;
    hv_policy policy;
    hv_metric metric;
    bool uneven;       /* a product at the start has shown bad scaling */
    bool uses_pairs;   /* as a preconditioner, since no matrix is to be expected */
    bool after_secant; /* the last step was a secant step, and not one on the factor */
    bool wants_matrix; /* for the step after that */

    /* As it left them. The driver's checks may step, assemble and find units too. */
    int64_t iterations, matrix_updates, unit_changes;

    /* At the current point. */
    const hv_operator *hessian;
    bool by_matrix; /* or else by products */
    hv_matrix_step matrix_step;
    int64_t other_products; /* those of the solve so far that are not in this point's basis */
} hv_region;

hv_status hv_region_start(hv_region *self, hv_auto_options options, hv_pairs *pairs, hv_run *run);
hv_status hv_region_resume(hv_region *self, hv_run *run);
void hv_region_release(hv_region *self);

/* `first_try` says that it has made none from run->current. Where there is no matrix to turn to, a
 * solve is cut off after `longest` products, unless that is 0. */
hv_status hv_region_step(hv_region *self, hv_run *run, bool first_try, double longest);

/* The rest is for the points from which secant steps are taken. */

/* Gives the policy a price of the matrix, if it has none. That may take three products. */
hv_status hv_region_price(hv_region *self, hv_run *run);

static inline void hv_region_ask_for_matrix(hv_region *self)
{
    self->wants_matrix = true;
}

/* Whether the last Newton step left an unshifted factor, and only steps on that have followed. */
bool hv_region_has_factor(const hv_region *self, const hv_run *run);
hv_first_matrix hv_region_factor(hv_region *self, hv_run *run);

void hv_region_note_secant_step(hv_region *self, const hv_run *run, bool on_factor);

#endif
