/* The memory of a solve: its run, and its method's state. With the option `keep` a solver holds on
 * to it, so that the next solve of that size starts with the assembled Hessian, and with whatever a
 * method that can resume has learnt. */
#ifndef HV_SOLVERS_WORKSPACE_H
#define HV_SOLVERS_WORKSPACE_H

#include "solvers/method.h"

typedef struct {
    const hv_method *method;
    void *self;   /* the method's state */
    bool resumes; /* an earlier solve left that */
    hv_run run;
} hv_workspace;

/* NULL if there is no memory. */
hv_workspace *hv_workspace_create(const hv_method *method, int64_t n);
void hv_workspace_free(hv_workspace *workspace);

/* Frees what serves one solve alone, and makes the rest ready for the next. */
void hv_workspace_end_solve(hv_workspace *workspace);

#endif
