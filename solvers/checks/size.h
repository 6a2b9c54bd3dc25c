/* The size of x, against which the checks measure steps. A variable's own size is |x_i|, or a share
 * of its distance from the start, since a minimum may lie at zero. */
#ifndef HV_SOLVERS_CHECKS_SIZE_H
#define HV_SOLVERS_CHECKS_SIZE_H

#include "solvers/checks/inspection.h"

/* The 2-norm and the median of those sizes, in the scaled variables. A few variables that are large
 * or have an offset decide the first, but not the second. */
double hv_size_of_x(const hv_inspection *inspection);
double hv_median_size(const hv_inspection *inspection);

/* For differences, which must stay short however far one variable has come: |x|, or the median if
 * that is more. */
double hv_local_size(const hv_inspection *inspection);

/* The largest |d_i| / (|x_i| + lent S_i). A variable near zero is so lent a size by the others. */
double hv_relative_length(const hv_inspection *inspection, const double *d, double lent);

#endif
