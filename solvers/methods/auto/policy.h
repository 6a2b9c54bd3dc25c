/* The default method's choices between kinds of step. Each function is pure: a question reads the
 * counts and prices, and an event gives the policy that follows it. Prices are in products. */
#ifndef HV_SOLVERS_AUTO_POLICY_H
#define HV_SOLVERS_AUTO_POLICY_H

#include "solvers/methods/auto/prices.h"

typedef struct {
    hv_price price;
    bool priced;           /* until then `price` is a guess, and no column has been sampled */
    double factorizations; /* of a step by factors, as a running mean */

    bool has_matrix;        /* the last assembly succeeded */
    int64_t product_steps;  /* since then */
    double excess_products; /* that those took, beyond what matrix steps would have */
    int64_t backoff;        /* points to assemble at before products are tried again */
    int64_t backoff_left;

    int failures;           /* of assembly */
    double failed_products; /* what those cost */

    double long_products;  /* in long solves, since the scale was last estimated */
    double scale_interval; /* so many call for a new estimate */
} hv_policy;

hv_policy hv_policy_start(void);

/* Questions. */

/* From the standard deviation of the first gradient's entries, in decades. */
bool hv_policy_suspects_scaling(double gradient_spread);
bool hv_policy_suspects_units(double gradient_spread);

/* From the same for the Hessian's product with that gradient. */
bool hv_policy_finds_scaling(double product_spread);

/* Before any step, for a problem that declares its pattern or entries, or is badly scaled. */
bool hv_policy_assembles_at_start(hv_policy self, bool badly_scaled);

/* At the point after a matrix step. */
bool hv_policy_assembles_again(hv_policy self);

/* The products that a Lanczos solve may take before the Hessian is assembled instead. `recycling`
 * says that an earlier factor is its preconditioner. */
double hv_policy_product_budget(hv_policy self, bool recycling);

/* The price of turning from secant steps to matrix steps. Failed assemblies add to it. */
hv_price hv_policy_price_of_trial(hv_policy self);

/* The products that an assembly may take before it is given up; and if secant steps could go on. */
double hv_policy_assembly_budget(hv_policy self);
double hv_policy_trial_budget(hv_policy self);

/* Whether to factorise a matrix without trying Lanczos on it, given the price in Lanczos steps. */
bool hv_policy_factorizes_at_once(double lanczos_steps);

bool hv_policy_estimates_scale(hv_policy self);

/* Whether no matrix is to be expected, so that secant pairs are worth keeping. */
bool hv_policy_keeps_pairs(hv_policy self, bool dense);

/* Events. */

hv_policy hv_policy_after_pricing(hv_policy self, hv_assembled_costs costs);
hv_policy hv_policy_after_product_step(hv_policy self, double products, bool recycling);
hv_policy hv_policy_after_spent_budget(hv_policy self);
hv_policy hv_policy_after_assembly(hv_policy self);
hv_policy hv_policy_after_failed_assembly(hv_policy self, double products);
hv_policy hv_policy_after_factor_solve(hv_policy self, double factorizations);
hv_policy hv_policy_after_matrix_step(hv_policy self);
hv_policy hv_policy_after_scale_estimate(hv_policy self, bool uneven);

#endif
