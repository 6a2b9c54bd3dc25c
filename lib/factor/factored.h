/* The quadratic model on an assembled matrix, by Cholesky factors. */
#ifndef HV_LIB_FACTORED_H
#define HV_LIB_FACTORED_H

#include "lib/eigen/lanczos.h"
#include "lib/factor/cholesky.h"
#include "lib/step/quadratic.h"

/* Set `resources` and `matrix`, and zero the rest. */
typedef struct {
    hv_resources *resources;
    const hv_symmetric *matrix;
    hv_quadratic model;
    hv_cholesky *cholesky;

    int64_t shape;     /* of the matrix, when it was analysed */
    double held;       /* the shift of the factor in hand; NaN if there is none */
    double indefinite; /* the largest shift known to be too small */
    double last_pole;  /* -lambda_min of an earlier matrix, as a guess */
    hv_resources eigen_resources;
    hv_lanczos basis;
    hv_arena arena;
} hv_factored;

/* Sets self->cholesky, with its costs, once for each shape of the matrix. It is
 * HV_ERROR_UNAVAILABLE, without a message, if that takes CHOLMOD and the build has none. */
hv_status hv_factored_analyze(hv_factored *self);

/* For when *self->resources has been replaced. */
void hv_factored_take_resources(hv_factored *self);

/* The memory of the matrix and its factor, once analysed. */
double hv_factored_megabytes(const hv_factored *self);

/* Sets self->model, after the analysis and whenever the entries or the gradient have changed. */
hv_status hv_factored_prepare(hv_factored *self, const double *gradient);

/* For a matrix S H S whose factor is in hand: a v for which S v is near H's lowest eigenvector. */
hv_status hv_factored_softest(hv_factored *self, const double *scale, double *v);

void hv_factored_release(hv_factored *self);

#endif
