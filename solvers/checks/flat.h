/* Where the Hessian is singular it cannot tell a minimum, so values of f are tried. */
#ifndef HV_SOLVERS_CHECKS_FLAT_H
#define HV_SOLVERS_CHECKS_FLAT_H

#include "solvers/checks/inspection.h"

/* Moves to a lower point if it finds one. With `singular`, run->step.d is a unit vector that has no
 * curvature. Without the matrix it does nothing. */
hv_status hv_leave_flat_point(hv_inspection *inspection, bool singular);

#endif
