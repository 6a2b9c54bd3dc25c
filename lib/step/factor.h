/* The factor back end: the Hessian is assembled at each iterate, and each shift is factorised.
 * It has no use for a preconditioner, so M = I. */
#ifndef HV_LIB_STEP_FACTOR_H
#define HV_LIB_STEP_FACTOR_H

#include "lib/step/assembled.h"

/* It borrows `assembled`. NULL if memory is short. */
hv_backend *hv_factor_backend(hv_assembled *assembled);

#endif
