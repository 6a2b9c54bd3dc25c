/* The Hessian as a matrix, with its Cholesky factor: assembled from entries or products, analysed
 * once for each pattern, and factorised for any shift. The factor back end, the default method
 * and the driver's checks all use it. It refers to a solve only through `resources`,
 * so it can outlive one. */
#ifndef HV_LIB_STEP_ASSEMBLED_H
#define HV_LIB_STEP_ASSEMBLED_H

#include "lib/factor/assembly.h"
#include "lib/factor/factored.h"
#include "lib/step/backend.h"

typedef struct {
    hv_assembly assembly;
    hv_factored factored;
    hv_operator product; /* with the stored entries; it checks the limits, but is not counted */
    const double *units; /* if set, products are taken in them, as in units.h */
    double *whole;   /* the entries on all variables, while the matrix is restricted to a face */
    int64_t updates; /* so that a user can tell if the matrix is still its own */
} hv_assembled;

/* It must not be moved afterwards. Nothing is allocated until it is used. */
void hv_assembled_init(hv_assembled *self, int64_t n, hv_resources *resources);
void hv_assembled_release(hv_assembled *self);

/* Once the resources are those of a new solve, which may be of another problem. A pattern stays,
 * since each assembly verifies it. */
void hv_assembled_begin_solve(hv_assembled *self);

/* What is known, before it is done, of the cost of assembling and factorising a Hessian. */
typedef struct {
    double n;
    double products;      /* for the next assembly; INFINITY past the memory limit */
    bool dense;           /* the matrix is taken as full */
    bool pattern_known;   /* or not needed: no assembly has to search for it */
    bool scattered;       /* as in hv_column_sample */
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

/* It is on all variables again after this call. */
hv_symmetric *hv_assembled_matrix(hv_assembled *self);

/* Has the factors and the model work on a face (lib/box/face.h). `product` stays whole. */
hv_status hv_assembled_restrict(hv_assembled *self, const double *mask);

/* Adds to the diagonal of that face, until the next is chosen. */
void hv_assembled_add_to_face(hv_assembled *self, const double *diagonal);

/* The memory that the last update needed or would have needed; 0 if it does not know. */
double hv_assembled_megabytes(const hv_assembled *self, hv_assembled_state state);

/* The rest is for a matrix that is HV_FACTORABLE. */

static inline double hv_assembled_factor_flops(const hv_assembled *self)
{
    return self->factored.cholesky->flops;
}

/* A Lanczos step's work on vectors, per variable. */
#define HV_VECTOR_FLOPS 20.0

/* The Lanczos steps on a matrix with so many entries that take as long as a factorisation's flops.
 */
double hv_factor_price(double n, double entries, double flops);

/* That price, of one factorisation of this matrix. */
double hv_assembled_factor_price(const hv_assembled *self);

/* Sets the quadratic model from the matrix as it stands. The gradient is borrowed. */
hv_status hv_assembled_prepare(hv_assembled *self, const double *gradient);

/* Applies a rule to that model, and fills in the step. */
hv_status hv_assembled_solve(hv_assembled *self, hv_rule rule, void *context, hv_step *step);

/* An upper bound on the matrix's norm. */
static inline double hv_assembled_norm(const hv_assembled *self)
{
    return self->factored.model.norm;
}

hv_status hv_assembled_factorize(hv_assembled *self, double shift, bool *definite);

/* The unit eigenvector of the lowest eigenvalue, which is found to this relative accuracy. */
hv_status hv_assembled_leftmost(hv_assembled *self, double accuracy, double *v);

static inline hv_status hv_assembled_softest(hv_assembled *self, const double *scale, double *v)
{
    return hv_factored_softest(&self->factored, scale, v);
}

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
