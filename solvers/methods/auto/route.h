/* How the default method solves its subproblem: by Lanczos on the user's products, by Lanczos on
 * the assembled Hessian, or by factors of it. */
#ifndef HV_SOLVERS_AUTO_ROUTE_H
#define HV_SOLVERS_AUTO_ROUTE_H

#include "solvers/methods/auto/costs.h"
#include "solvers/methods/auto/region.h"

typedef struct {
    /* Options. */
    bool assemble;
    bool recycle;
    bool scale;
    bool quasi_newton;

    hv_run *run;
    hv_region region;

    enum { HV_BY_PRODUCTS, HV_BY_ENTRIES, HV_BY_FACTORS } way;
    const hv_operator *hessian;
    hv_assembly assembly;
    hv_factored factored;
    hv_operator entries;
    double *scaled_gradient;
    double *last_gradient;
    bool has_last_gradient;

    bool priced;     /* until then, no product has been spent on looking at columns */
    bool has_matrix; /* the last assembly succeeded */
    hv_price price;
    double factorizations; /* a step, as a running mean */
    int64_t first_product; /* the count when this iterate's basis was started */
    double regret;         /* products spent beyond what assembled steps would have */
    int failures;          /* of assembly */
    double wasted;         /* products, on those */
    int64_t fresh_steps;   /* Krylov steps since the last assembly */
    int64_t backoff, wait; /* iterates to assemble before Krylov steps are tried again */
    double long_solves;    /* products in long solves since the scale was last estimated */
    double scale_interval;
} hv_route;

hv_status hv_route_start(hv_route *self, hv_run *run, double radius);
void hv_route_release(hv_route *self);

/* Fills run->step with the model's minimiser within self->region. */
hv_status hv_route_solve(hv_route *self, hv_run *run);

#endif
