/* The slope of the objective along x + t d. Once A d is known it needs no pass over the data. */
#ifndef HV_LINEAR_LINE_H
#define HV_LINEAR_LINE_H

#include "operators/linear/hessian.h"

typedef struct {
    hv_hessian *hessian;
    const double *margins; /* of x */
    hv_blocks lines;       /* one, or one for each output */
    double *first_slope;   /* of the losses, for each line */
    double *curvature;     /* for each line: of the penalty, or of all that is quadratic */
    double *trial;         /* over the rows, or the variables */
} hv_line;

/* Look at arena->failed afterwards. */
hv_line hv_line_take(hv_arena *arena, hv_hessian *hessian, const hv_layout *layout,
                     const double *margins);

/* The calls of hv_line_oracle. No other sweep may come between them. */
hv_status hv_line_set_direction(hv_line *self, const double *d, int64_t lines);
hv_status hv_line_slope_change(hv_line *self, const double *t, double *change);

#endif
