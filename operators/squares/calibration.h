/* Steps of differences that are found by trial. The rule of sizes.h assumes that r is exact to its
 * last digit, and that x_j has about the size over which r bends. That fails for a residual that is
 * noisy or rounded, for a start many orders too small, and for a variable with a large offset.
 *
 * A central difference shows this at no cost: its two slopes disagree, or r does not change at all.
 * Then shorter and longer steps are tried, and the one whose slopes agree best is kept. */
#ifndef HV_OPERATORS_SQUARES_CALIBRATION_H
#define HV_OPERATORS_SQUARES_CALIBRATION_H

#include "operators/squares/squares.h"

/* For a point whose J has just been made by central differences. */
hv_status hv_calibrate_steps(hv_squares *self, hv_linearization *point);

#endif
