/* The Hessian A' D A + l2 I, where D holds each row's second derivatives. */
#ifndef HV_LINEAR_HESSIAN_H
#define HV_LINEAR_HESSIAN_H

#include "operators/linear/constant.h"

typedef struct {
    int64_t n;
    hv_risk *risk;
    const hv_matrix *matrix; /* in the precision that products use at this point */
    double *curvature;       /* as the loss wrote it */
    double *diagonal;        /* of D; the same array unless the loss couples the outputs */
    double total;            /* the trace of D */
    bool corrected;          /* as in hv_hessian_hints */
    bool has_gram;
    hv_gram gram;
    int64_t products;

    /* It is constant, and its blocks are cheap enough to form from all the rows in double
     * precision. Their factors then leave next to nothing for products to do. */
    bool exact_blocks;
    bool by_matrix; /* products at this point use the next */
    hv_constant constant;
} hv_hessian;

/* Release it even on failure. `arena` must outlive it. */
hv_status hv_hessian_create(hv_hessian *hessian, hv_risk *risk, hv_arena *arena);
void hv_hessian_release(hv_hessian *hessian);

/* Moves to the point with these margins. `brief` says that few products will follow. */
hv_status hv_hessian_move(hv_hessian *hessian, const double *margins, bool brief);

hv_status hv_hessian_multiply(hv_hessian *self, const double *v, double *out);
hv_status hv_hessian_diagonal(const hv_hessian *self, double *out);

/* All n x n of them, if `has_gram`. */
hv_status hv_hessian_entries(hv_hessian *self, double *out);

/* A sweep that can take x, in the precision of the products if that can hold it. */
hv_sweep hv_hessian_sweep(const hv_hessian *hessian, const double *x);

/* The relative error of a product, if it is above double's rounding; else 0. */
double hv_product_noise(const hv_hessian *hessian);

/* Costs, in the units of gram.h. */
double hv_product_cost(const hv_hessian *hessian);
double hv_entries_cost(const hv_hessian *hessian);

/* Of a factorisation: a unit pays for 8 multiply-adds. */
static inline double hv_cholesky_cost(double order)
{
    return order * order * order / 6 / 8;
}

#endif
