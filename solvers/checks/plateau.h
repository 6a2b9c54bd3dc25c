/* A long step can carry a variable to where f has stopped depending on it, as when an exponential
 * underflows. Its gradient and curvature are then zero, and no local test sees what lies behind. */
#ifndef HV_SOLVERS_CHECKS_PLATEAU_H
#define HV_SOLVERS_CHECKS_PLATEAU_H

#include "solvers/checks/inspection.h"

/* Searches the way back to the start in the variables that have no curvature left, and moves to the
 * lowest point there if that is below the current one. It needs the matrix. */
hv_status hv_leave_plateau(hv_inspection *inspection);

#endif
