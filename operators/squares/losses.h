/* The robust losses rho(z), of a squared residual z. Each is z + O(z^2) near 0. */
#ifndef HV_OPERATORS_SQUARES_LOSSES_H
#define HV_OPERATORS_SQUARES_LOSSES_H

#include <hvopt/base.h>

typedef struct {
    double value, slope, curvature;
} hv_rho;

typedef hv_rho (*hv_robust_loss)(double z);

/* The loss "linear" is NULL. */
hv_status hv_find_robust_loss(const char *name, hv_robust_loss *loss, hv_error *error);

#endif
