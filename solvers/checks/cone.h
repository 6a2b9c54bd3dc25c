/* Negative curvature within bounds. A bound with a clear multiplier holds its variable. One whose
 * multiplier is about zero is degenerate: it lets the variable move, but only inwards. So the
 * directions that count form a cone, and to decide whether H is positive on that is NP-hard.
 *
 *   1. Search with those variables free. If H is positive there, it is so on the cone.
 *   2. Otherwise take the direction found, or its opposite, and drop its outward entries.
 *   3. If that leaves no negative curvature, hold those variables and search again. Where there
 *      are few degenerate bounds, every way of holding them is searched. */
#ifndef HV_SOLVERS_CHECKS_CONE_H
#define HV_SOLVERS_CHECKS_CONE_H

#include "solvers/checks/inspection.h"

/* Steps 2 and 3, for a finding whose direction is in run->step.d. Afterwards that direction lies in
 * the cone, or the finding is not of negative curvature. */
hv_status hv_keep_to_cone(hv_inspection *inspection, hv_curvature_finding *finding);

#endif
