/* The default method's step on a problem made from residuals. */
#ifndef HV_SOLVERS_AUTO_SQUARES_GAUSS_NEWTON_H
#define HV_SOLVERS_AUTO_SQUARES_GAUSS_NEWTON_H

#include "solvers/methods/auto/squares/bending.h"
#include "solvers/methods/auto/squares/convergence.h"
#include "solvers/methods/auto/squares/plan.h"

typedef struct {
    hv_fit_plan plan;
    hv_equations equations;
    hv_bending bending;
    hv_fit_convergence convergence;
    hv_fit_verdict verdict; /* on the last step */
    double *last_step;
    int limited_steps;   /* slow ones, that the error of J has held back */
    int64_t iterations;  /* as it left them; the driver's checks may step too */
    int single_steps;    /* searches for a step in one variable that have failed */
    int64_t next_single; /* the first iteration at which there may be another */
} hv_gauss_newton;

/* It must not be moved afterwards. */
hv_status hv_gauss_newton_start(hv_gauss_newton *self, hv_fit_tolerances tolerances,
                                bool may_assemble, hv_run *run);
hv_status hv_gauss_newton_step(hv_gauss_newton *self, hv_run *run);

#endif
