/* What the driver does where no step of the method helps. */
#ifndef HV_SOLVERS_CHECKS_DIAGNOSIS_H
#define HV_SOLVERS_CHECKS_DIAGNOSIS_H

#include "solvers/checks/newton.h"
#include "solvers/messages.h"

typedef struct {
    hv_distance distance;
    hv_fault fault; /* that ended the solve */
} hv_diagnosis;

/* Measures the noise in f, and tries a Newton step, which no choice of units or weights can have
 * spoilt. If that is not taken either, ends the solve with the reason. */
hv_status hv_recover_or_diagnose(hv_inspection *inspection, hv_diagnosis *diagnosis);

#endif
