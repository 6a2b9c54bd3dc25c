/* Dual coordinate ascent (Shalev-Shwartz and Zhang), for any loss.
 *
 * With u_i an estimate of row i's slopes, W = -A' u / l2. A row's turn makes u_i agree with the
 * margins that result, and so solves for the z in
 *
 *     z + q loss'(z) = W' a_i + q u_i,    q = |a_i|^2 / l2.
 *
 * That is exact however long the row is, where a Newton step on W would overshoot the margins of
 * the longest. The constant counts as penalised. */
#ifndef HV_LINEAR_ASCENT_H
#define HV_LINEAR_ASCENT_H

#include "lib/base/resources.h"
#include "operators/linear/risk.h"

/* Goes through the rows `epochs` times from u = 0. `u` is over the rows, and `w` the variables. */
hv_status hv_dual_ascent(const hv_risk *risk, int epochs, hv_resources *resources, double *u,
                         double *w);

/* Puts the numbers in a random order. */
void hv_shuffle(hv_random *random, int64_t count, int64_t *number);

#endif
