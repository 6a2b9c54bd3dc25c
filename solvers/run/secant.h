/* The secant step d = -inverse(B) g, with its line search. */
#ifndef HV_SOLVERS_RUN_SECANT_H
#define HV_SOLVERS_RUN_SECANT_H

#include "lib/step/pairs.h"
#include "solvers/run/run.h"

/* Makes a pair of run->current and the last point that the pairs have seen. */
hv_status hv_secant_learn(const hv_run *run, hv_pairs *pairs);

/* The problem's preconditioner at run->current, or a zeroed matrix if it has none. */
hv_status hv_run_first_matrix(hv_run *run, hv_first_matrix *first);

/* The pairs must have been moved to run->current. It accepts a point, or leaves the run stuck. */
hv_status hv_secant_step(hv_run *run, hv_pairs *pairs, hv_first_matrix first);

/* For a model that an earlier solve left: takes its step only if f changes along it much as the
 * model predicts. */
hv_status hv_secant_step_if_borne_out(hv_run *run, hv_pairs *pairs, hv_first_matrix first,
                                      bool *accepted);

#endif
