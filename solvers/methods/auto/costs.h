/* What the default method takes a step to cost. It rests on counts and flops, never on the clock,
 * so that a run repeats. */
#ifndef HV_SOLVERS_AUTO_COSTS_H
#define HV_SOLVERS_AUTO_COSTS_H

#include "lib/factor/assembly.h"
#include "lib/factor/factored.h"

/* A step from the assembled Hessian, in products. */
typedef struct {
    double next;  /* the next one, which may have to find the pattern */
    double usual; /* each one after it */
} hv_price;

/* `factorizations` is the number that a step takes. This may spend a few products. */
hv_status hv_price_assembled_step(hv_assembly *assembly, const hv_factored *factored,
                                  const hv_operator *hessian, double factorizations,
                                  hv_price *price);

/* How many Lanczos steps on the assembled matrix cost as much as a step by factors. It is INFINITY
 * if the analysis found no way to factorise, or no room. */
double hv_lanczos_steps_per_factor_step(const hv_factored *factored, double factorizations);

#endif
