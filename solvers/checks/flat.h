/* Where the Hessian is singular it cannot tell a minimum, so values of f are tried. */
#ifndef HV_SOLVERS_CHECKS_FLAT_H
#define HV_SOLVERS_CHECKS_FLAT_H

#include "solvers/checks/inspection.h"

/* Moves to a lower point if it finds one. With `null_direction`, run->step.d is a unit vector that
 * has no curvature. */
hv_status hv_leave_flat_point(hv_inspection *inspection, bool null_direction);

#endif
