/* Every method, with every back end and eigen solver that it takes. */
#ifndef HV_TEST_VARIANTS_H
#define HV_TEST_VARIANTS_H

#include <hvopt/hvopt.h>

enum {
    CONVEX_ONLY = 1, /* elsewhere it need only end with a true outcome */
    LIPSCHITZ = 2,   /* it needs the Hessian's Lipschitz constant, as the option `lipschitz` */
    RIGID = 4, /* it keeps a paper's constants or schedule, so it may be slow in other units */
    NO_PRODUCTS = 8, /* only the checks at the end take any */
};

typedef struct {
    const char *words;
    int traits;
} variant;

extern const variant VARIANTS[];
extern const int VARIANT_COUNT;

/* Each method once, as it comes. */
extern const variant DEFAULTS[];
extern const int DEFAULT_COUNT;

/* The constant is set only where the variant needs it. */
hv_solver *variant_solver(const variant *which, double lipschitz);

#endif
