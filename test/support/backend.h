/* A step back end, prepared on a dense model, that counts its products. */
#ifndef HV_TEST_BACKEND_H
#define HV_TEST_BACKEND_H

#include "lib/step/factor.h"
#include "test/support/problems/dense.h"

/* KRYLOV_FORGETFUL stores four vectors. FACTOR is given the entries of the matrix. */
typedef enum { KRYLOV, KRYLOV_ORTHOGONAL, KRYLOV_FORGETFUL, FACTOR, FACTOR_PRODUCTS, SETUPS } setup;

typedef struct {
    dense_model model;
    hv_resources resources;
    hv_operator op;
    hv_assembled assembled;
    hv_backend *backend;
    hv_step step;
    double d[DENSE_MAX];
    int products;
} fixture;

/* The preconditioner may be NULL. */
void open_fixture(fixture *t, setup kind, dense_model model, hv_apply_fn preconditioner);
void close_fixture(fixture *t);

#endif
