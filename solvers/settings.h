/* The options of every method. settings.c has their table. */
#ifndef HV_SOLVERS_SETTINGS_H
#define HV_SOLVERS_SETTINGS_H

#include "lib/base/options.h"
#include "lib/base/resources.h"
#include "lib/problem/noise.h"

typedef enum { HV_TUNED, HV_PAPER } hv_preset;
typedef enum { HV_NO_CHECK, HV_PROBE, HV_CERTIFY } hv_second_order;

typedef struct {
    hv_preset preset;
    double gtol;
    double rtol;
    int64_t max_iterations;
    int64_t max_products;
    double max_seconds;
    double f_lower;
    int64_t seed;
    int64_t threads;
    hv_eigen_method eigensolver;
    hv_second_order second_order;
    double curvature_tol;
    double certify_risk;
    bool precondition;
    bool lengthen;
    bool keep;
    double forcing;
    int64_t max_inner;
    double basis_megabytes;
    double factor_megabytes;
    hv_precision precision;

    bool gtol_is_set, second_order_is_set;
} hv_settings;

extern const hv_option hv_common_options[];

#endif
