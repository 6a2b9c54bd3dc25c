/* Seeded random functions on a graph, in any units:
 *
 *     f(x) = height (1 + sum_i w_i well(t_i) + sum_ij w_ij bowl(t_i - t_j)),   t = x / width - c,
 *
 * where bowl(t) = t^2 / 2 + t^4 / 4. The well is that bowl, which makes f convex and least at
 * t = 0, or else (t^2 - 1)^2 / 4. */
#ifndef HV_TEST_NETWORK_H
#define HV_TEST_NETWORK_H

#include "test/support/solving/audit.h"

enum { NETWORK_MAX = 200, NETWORK_TERMS = 3 * NETWORK_MAX };

/* The least size whose factor is CHOLMOD's; in a build without it, the largest that is LAPACK's. */
#ifdef HV_HAVE_CHOLMOD
enum { NETWORK_SPARSE = 65 };
#else
enum { NETWORK_SPARSE = 64 };
#endif

/* What the Hessian offers besides its product. */
typedef enum {
    NO_EXTRA,
    PRECONDITIONER,
    DIAGONAL,
    PATTERN,
    SHORT_PATTERN, /* it lacks half of the edges */
    SPARSE_ENTRIES,
    DENSE_ENTRIES,
    EXTRAS,
} network_extra;

typedef struct {
    int n; /* up to 30 variables all pairs are joined; beyond that, few */
    bool convex;
    uint64_t seed;
    double height, width;
    double grading;         /* if positive, the widths spread over this factor */
    network_extra extra[2]; /* at even and at odd calls for the Hessian */
    int64_t bad_product;    /* this one, counted from 1, is undefined */
    bool declared_convex;
    struct {
        void *(*run)(void *context); /* if set, it is called within the second product */
        void *context;
    } guest;

    /* Set by network_problem. The first n terms are the wells. */
    int terms;
    int64_t row[NETWORK_TERMS], column[NETWORK_TERMS];
    double weight[NETWORK_TERMS];
    double center[NETWORK_MAX], unit[NETWORK_MAX];
    double x[NETWORK_MAX]; /* the start */
    const double *at;
    hv_operator *hessian[2];
    call_counts calls;
    int64_t hessians;
} network;

hv_problem *network_problem(network *self);
void network_free(network *self, hv_problem *problem);

/* The value and the gradient, uncounted. */
double network_value(const network *self, const double *x, double *gradient);

/* All n x n entries of the Hessian. */
void network_hessian(const network *self, const double *x, double *out);

#endif
