/* The minimum of a convex quadratic in a box, by Mehrotra's predictor-corrector method. Each bound
 * has a slack a > 0 and a multiplier z > 0, and Newton's method is applied to
 *
 *     g + H s - z_lower + z_upper = 0,    a z = mu,
 *
 * as mu falls to zero. A step factorises H + diag(z / a), which has the pattern of H. It takes some
 * twenty steps however far the active set has to move, where a search of faces may take n. */
#ifndef HV_LIB_BOX_INTERIOR_H
#define HV_LIB_BOX_INTERIOR_H

#include "lib/box/box.h"
#include "lib/step/assembled.h"

/* From s in the box, which is not zero. `out` gets a point whose active bounds are met exactly,
 * unless *found is false because H is not convex. */
hv_status hv_interior_minimum(hv_assembled *hessian, const double *g, const hv_box *box,
                              const double *s, double *out, bool *found);

#endif
