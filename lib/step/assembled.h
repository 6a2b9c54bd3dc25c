/* The Hessian as a matrix, with its Cholesky factor: assembled from entries or products, analysed
 * once for each pattern, and factorised for any shift. The factor back end and the default method
 * both take their steps from it. It refers to a solve only through `resources`. */
#ifndef HV_LIB_STEP_ASSEMBLED_H
#define HV_LIB_STEP_ASSEMBLED_H

#include "lib/factor/assembly.h"
#include "lib/factor/factored.h"
#include "lib/step/backend.h"

typedef struct {
    hv_assembly assembly;
    hv_factored factored;
    hv_operator product; /* with the stored entries; it checks the limits, but is not counted */
} hv_assembled;

/* It must not be moved afterwards. Nothing is allocated until it is used. */
void hv_assembled_init(hv_assembled *self, int64_t n, hv_resources *resources);
void hv_assembled_release(hv_assembled *self);

/* What is known, before it is done, of the cost of assembling and factorising a Hessian. */
typedef struct {
    double n;
    double products;      /* for the next assembly; INFINITY past the memory limit */
    bool dense;           /* the matrix is taken as full */
    bool pattern_known;   /* or not needed: no assembly has to search for it */
    double column_length; /* the nonzeros in a sampled column; 0 if none was sampled */
    double entries;       /* in the pattern; 0 without one */
    double factor_flops;  /* of one factorisation; 0 until this pattern has been analysed */
    double product_flops; /* of one product with the operator; 0 if unknown */
} hv_assembled_costs;

/* The first call may spend two or three products on sampling columns. */
hv_status hv_assembled_estimate(hv_assembled *self, const hv_operator *hessian,
                                hv_assembled_costs *costs);

static inline bool hv_assembled_is_dense(const hv_assembled *self, const hv_operator *hessian)
{
    return hv_assembly_is_dense(&self->assembly, hessian);
}

typedef enum {
    HV_NO_MATRIX,  /* it needs more products or more memory than allowed */
    HV_NO_LIBRARY, /* there is a matrix, but its factor needs CHOLMOD, which this build lacks */
    HV_NO_ROOM,    /* there is a matrix, but its factor would pass the memory limit */
    HV_FACTORABLE,
} hv_assembled_state;

/* Assembles the matrix within `budget` products, and analyses it. The caller may then scale it. */
hv_status hv_assembled_update(hv_assembled *self, const hv_operator *hessian, double budget,
                              hv_assembled_state *state);

static inline hv_symmetric *hv_assembled_matrix(hv_assembled *self)
{
    return &self->assembly.matrix;
}

/* The memory that the last update needed or would have needed; 0 if it does not know. */
double hv_assembled_megabytes(const hv_assembled *self, hv_assembled_state state);

/* The rest is for a matrix that is HV_FACTORABLE. */

static inline double hv_assembled_factor_flops(const hv_assembled *self)
{
    return self->factored.cholesky->flops;
}

/* Sets the quadratic model from the matrix as it stands. The gradient is borrowed. */
hv_status hv_assembled_prepare(hv_assembled *self, const double *gradient);

/* Applies a rule to that model, and fills in the step. */
hv_status hv_assembled_solve(hv_assembled *self, hv_rule rule, void *context, hv_step *step);

/* Whether the factor in hand is of the matrix with no shift. */
static inline bool hv_assembled_is_unshifted(const hv_assembled *self)
{
    return self->factored.held == 0;
}

/* Overwrites x with its solution by the factor in hand. */
hv_status hv_assembled_backsolve(hv_assembled *self, double *x);

/* x'Hx */
double hv_assembled_curvature(hv_assembled *self, const double *x);

#endif
