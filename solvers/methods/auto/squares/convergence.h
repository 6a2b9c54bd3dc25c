/* The tests of convergence for a sum of squares. They rest on the Gauss-Newton step in run->step,
 * so that none depends on the units of r or x:
 *
 *     ftol   the step would lower f by at most this share;
 *     xtol   it moves no variable by more than this share, or changes r by no more than its
 * rounding.
 *
 * The driver's gradient test counts too, if its tolerance was set. */
#ifndef HV_SOLVERS_AUTO_SQUARES_CONVERGENCE_H
#define HV_SOLVERS_AUTO_SQUARES_CONVERGENCE_H

#include "solvers/methods/auto/squares/equations.h"

typedef struct {
    double ftol, xtol; /* 0 for no such test */
} hv_fit_tolerances;

typedef enum { HV_NO_TEST, HV_GTOL_TEST, HV_FTOL_TEST, HV_XTOL_TEST } hv_fit_test;

typedef struct {
    hv_fit_test test;
    bool vanishing; /* the residuals are going to zero, so x is no saddle */
} hv_fit_verdict;

typedef struct {
    hv_fit_tolerances tolerances;
    const hv_equations *equations;
    double *travel; /* the furthest that each variable has been from the start */
} hv_fit_convergence;

/* At a new point, before its equations. */
hv_fit_verdict hv_test_point(hv_fit_convergence *self, const hv_run *run);

/* Whether the step is so far within a test that it need not be tried. */
hv_fit_verdict hv_test_at_once(const hv_fit_convergence *self, const hv_run *run);

/* Whether it is the last step. `cut` says that longer ones have failed. */
hv_fit_verdict hv_test_step(const hv_fit_convergence *self, const hv_run *run, bool cut);

/* That verdict, if the decrease at the trial bears it out. */
hv_fit_verdict hv_test_trial(const hv_fit_convergence *self, const hv_run *run,
                             hv_fit_verdict verdict, double decrease);

/* Whether f is next to nothing beside its first value. */
bool hv_has_vanished(const hv_run *run);

/* Whether the verdict is one that a spoilt forward difference would give. */
bool hv_doubts_jacobian(const hv_fit_convergence *self, const hv_run *run, hv_fit_verdict verdict);

/* Ends the solve as HV_CONVERGED, for the driver to check for a saddle if that is worth its price.
 */
hv_status hv_end_fit(const hv_fit_convergence *self, hv_run *run, hv_fit_verdict verdict);

#endif
