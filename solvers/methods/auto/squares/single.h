/* Steps in a single variable. The region limits the relative change of each variable, so it holds
 * back an amplitude that starts many orders too small, until the gains are lost in the noise of f.
 * Such a variable is known by its column, which alone promises a good share of f for a step far
 * beyond its size. */
#ifndef HV_SOLVERS_AUTO_SQUARES_SINGLE_H
#define HV_SOLVERS_AUTO_SQUARES_SINGLE_H

#include "solvers/run/run.h"

/* Accepts such a step if f bears it out. `tried` tells whether run->step has been overwritten. */
hv_status hv_step_in_one_variable(hv_run *run, const double *column_squares, bool *tried,
                                  bool *accepted);

#endif
