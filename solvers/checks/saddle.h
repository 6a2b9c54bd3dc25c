/* The second-order check, and the step that leaves a saddle. */
#ifndef HV_SOLVERS_CHECKS_SADDLE_H
#define HV_SOLVERS_CHECKS_SADDLE_H

#include "solvers/checks/inspection.h"
#include "solvers/method.h"

typedef enum {
    HV_NO_SADDLE,
    HV_UNDECIDED,    /* the budget ended first */
    HV_SADDLE_FOUND, /* but no step has left it */
    HV_SADDLE_LEFT,
} hv_saddle_verdict;

/* At a point that passed the gradient test. It records in the result what was seen. `self` is the
 * method's state. */
hv_status hv_check_saddle(hv_inspection *inspection, const hv_method *method, void *self,
                          hv_saddle_verdict *verdict);

#endif
