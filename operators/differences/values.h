/* The values of f next to a point x, and how exact they are. */
#ifndef HV_OPERATORS_DIFFERENCES_VALUES_H
#define HV_OPERATORS_DIFFERENCES_VALUES_H

#include "lib/problem/problem.h"

typedef struct {
    hv_problem *problem;
    hv_value_fn value;
    hv_estimator_session session;
    hv_noise digits;              /* it tells the precision from the values */
    double measured, measured_at; /* the noise of f, and |f| where it was measured */
    double largest_f;             /* in magnitude, among the centres */
} hv_values;

/* A point about which differences are taken. */
typedef struct {
    const double *x;
    double f;
    double *moved; /* equal to x between samples */
} hv_centre;

/* One counted call. A value that is not finite gives HV_CANNOT_EVALUATE. */
hv_status hv_values_call(hv_values *self, const double *x, double *f);

/* f(at->moved) - f(x), unless the session's poll ends the solve. */
hv_status hv_values_change(hv_values *self, const hv_centre *at, double *change);

/* The same after a move of variable i alone. *step becomes the step that x could hold. */
hv_status hv_values_change_in(hv_values *self, const hv_centre *at, int64_t i, double *step,
                              double *change);

/* The error of a value near f. */
double hv_values_noise(const hv_values *self, double f);

/* Measures it from a few values along d, which it turns inwards at bounds. It is kept if it is
 * above `least`. */
hv_status hv_values_measure_noise(hv_values *self, const hv_centre *at, double *d, double least);

#endif
