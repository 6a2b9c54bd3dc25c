/* Between the weights W of the data's columns and the variables x of a layout. */
#ifndef HV_LINEAR_WEIGHTS_H
#define HV_LINEAR_WEIGHTS_H

#include "operators/linear/layout.h"

/* As hv_linear_pack and hv_linear_unpack. */
void hv_layout_pack(const hv_layout *layout, hv_outputs outputs, const double *weights, double *x);
void hv_layout_unpack(const hv_layout *layout, hv_outputs outputs, const double *x,
                      double *weights);

#endif
