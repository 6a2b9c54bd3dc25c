/* What the default method takes a step to cost. These are pure functions of counts and flops, and
 * never of the clock, so that a run repeats. */
#ifndef HV_SOLVERS_AUTO_PRICES_H
#define HV_SOLVERS_AUTO_PRICES_H

#include "lib/step/assembled.h"

/* A step from the assembled Hessian: in products for the policy, in gradients for the schedule. */
typedef struct {
    double next;    /* the next one, which may have to find the pattern */
    double usual;   /* each one after it */
    double at_risk; /* what is lost if no pattern is found; 0 if it is known, or looks regular */
} hv_price;

/* `factorizations` is the number that a step takes. */
hv_price hv_price_matrix_step(hv_assembled_costs costs, double factorizations);

/* A product in gradients. It is `stored` if its flops are known, as for a matrix. */
double hv_price_product(double declared, double n, bool stored);

/* A matrix step in gradients, as secant steps are counted, with the gradient that each step needs.
 */
hv_price hv_price_in_gradients(hv_price price, double product_price, double n);

#endif
