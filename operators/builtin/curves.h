/* The curves that several formulas use. */
#ifndef HV_OPERATORS_BUILTIN_CURVES_H
#define HV_OPERATORS_BUILTIN_CURVES_H

#include "operators/builtin/sum.h"

#include <math.h>

static inline hv_jet square(double t)
{
    return (hv_jet){t * t, 2 * t, 2};
}

static inline hv_jet fourth_power(double t)
{
    const double t2 = t * t;
    return (hv_jet){t2 * t2, 4 * t2 * t, 12 * t2};
}

static inline hv_jet sine(double t)
{
    return (hv_jet){sin(t), cos(t), -sin(t)};
}

static inline hv_jet cosine(double t)
{
    return (hv_jet){cos(t), -sin(t), -cos(t)};
}

static inline hv_jet exponential(double t)
{
    return (hv_jet){exp(t), exp(t), exp(t)};
}

#endif
