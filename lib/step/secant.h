/* The limited-memory BFGS approximation to the inverse Hessian (Nocedal, 1980), as a
 * preconditioner. A zeroed one is empty. */
#ifndef HV_LIB_SECANT_H
#define HV_LIB_SECANT_H

#include "lib/base/memory.h"

#include <hvopt/base.h>

enum { HV_SECANT_PAIRS = 8 };

typedef struct {
    int64_t count;
    double *s[HV_SECANT_PAIRS], *y[HV_SECANT_PAIRS]; /* a ring; each pair is scaled to s'y = 1 */
    hv_arena arena;
} hv_secant;

/* Adds the step s and the change y in the gradient over it, given curvature = s'y > 0. */
hv_status hv_secant_add(hv_secant *self, int64_t n, const double *s, const double *y,
                        double curvature);

/* out = inverse(B) v, once there is a pair. The pairs update the multiple of diag(scale)^2 that
 * fits the newest best; scale = NULL stands for ones. */
void hv_secant_solve(const hv_secant *self, int64_t n, const double *scale, const double *v,
                     double *out);

#endif
