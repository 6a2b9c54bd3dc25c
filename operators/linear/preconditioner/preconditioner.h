/* Chooses, builds and applies the preconditioner of a linear model's Hessian. */
#ifndef HV_LINEAR_PRECONDITIONER_H
#define HV_LINEAR_PRECONDITIONER_H

#include "operators/linear/hessian.h"

typedef struct hv_preconditioner hv_preconditioner;

hv_preconditioner *hv_preconditioner_create(void);
void hv_preconditioner_free(hv_preconditioner *preconditioner);

/* Makes the next one owe nothing to earlier points. */
void hv_preconditioner_forget(hv_preconditioner *preconditioner);

/* Decides on one for a Hessian that has moved, and gives its callback, or NULL for none. The work
 * of building it waits for the first call. */
hv_status hv_preconditioner_move(hv_hessian *hessian, hv_apply_fn *solve);

/* The share of these rows in a survey, the moments or a block. */
hv_status hv_preconditioner_perform(hv_hessian *hessian, const hv_task *task);

#endif
