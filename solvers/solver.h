/* What the rest of the library may know of a solver handle. */
#ifndef HV_SOLVERS_SOLVER_H
#define HV_SOLVERS_SOLVER_H

#include "lib/base/throttle.h"
#include "solvers/stopping.h"

#include <hvopt/solver.h>

/* hv_solve with further goals, which are borrowed for this solve alone. */
hv_status hv_solve_to(hv_solver *solver, hv_problem *problem, hv_goals goals, double *x,
                      hv_error *error);

/* Whether the option has been set, whatever its value. */
bool hv_solver_is_set(const hv_solver *solver, const char *name);

/* For a caller that makes one result of several solves. The solver takes over `gradient`. Either
 * that or the result may be NULL. */
void hv_solver_set_result(hv_solver *solver, const hv_result *result, double *gradient);

/* Whether there is a callback; and a call of it, if so. */
bool hv_solver_has_callback(const hv_solver *solver);
hv_status hv_solver_report(void *solver, const hv_iteration *iteration);

/* It is checked at each poll. A solve begins and ends it, and so may work that holds several. */
hv_throttle *hv_solver_throttle(hv_solver *solver);

/* For work done on a solver's behalf: anything but HV_OK if it has been told to stop, by
 * hv_solver_stop (which this uses up) or by its poll. */
hv_status hv_solver_poll(void *solver);

#endif
