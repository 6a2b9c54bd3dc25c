/* The units of the variables: a diagonal U for which the rows of U A U are of one size, to within
 * a few decades. Without it, variables whose units are far apart drown in each other's rounding.
 * Its entries are powers of two, so that scaling by it is exact. */
#ifndef HV_LIB_FACTOR_UNITS_H
#define HV_LIB_FACTOR_UNITS_H

#include "lib/base/random.h"
#include "lib/operator.h"

#include <math.h>

/* Whether the nonzero entries of x differ in size by more than chance explains, if each is the root
 * mean square of so many samples. */
bool hv_is_uneven(int64_t n, const double *x, double samples);

/* Whether the operator says that its variables' units are far apart. */
static inline bool hv_has_uneven_steps(const hv_operator *op)
{
    return op->steps && hv_is_uneven(op->n, op->steps, INFINITY);
}

/* Ruiz's iteration on random products, from `guess`, or from ones if that is NULL. If two products
 * bear the guess out, *changed is false and `units` is of no use. */
hv_status hv_find_units(const hv_operator *op, hv_random *random, const double *guess,
                        double *units, bool *changed);

/* Rounds positive numbers down to powers of two, and gives zeros the geometric mean of those. */
void hv_round_units(int64_t n, double *units);

/* U A U, for products alone. */
typedef struct {
    hv_operator op;
    const hv_operator *plain;
    const double *units;
    double *work;
} hv_rescaled;

/* All three are borrowed; `work` has n numbers. It gives self->op. */
const hv_operator *hv_rescale(hv_rescaled *self, const hv_operator *plain, const double *units,
                              double *work);

#endif
