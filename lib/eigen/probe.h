/* A search for negative curvature whose length follows the evidence.
 *
 * Lanczos from a random unit vector z builds polynomials p_j with |p_j(A) z| = 1. If A has an
 * eigenvalue below s, where s is below all Ritz values, then z's component c along it obeys
 *
 *     c^2 <= 1 / (p_0(s)^2 + ... + p_k(s)^2).
 *
 * A random z has |c| < risk / sqrt(n) with a probability below `risk`. So the search ends once the
 * bound is that small (van Dorsselaer, Hochstenbach and van der Vorst, 2000). That is soon where
 * the Ritz values are well above s beside the norm, and late where they approach it.
 *
 * The bound holds at any s, for an eigenvalue at s. So if the lowest Ritz value is about zero, far
 * below the next, the search ends once it has cleared both sides of it by a hundredth of that gap.
 * An eigenvalue nearer to zero still splits that Ritz value, with a risk that grows as it nears. */
#ifndef HV_LIB_EIGEN_PROBE_H
#define HV_LIB_EIGEN_PROBE_H

#include "lib/eigen/oracle.h"

/* Eigenvalues above minus this share of the norm are not told from zero. */
#define HV_CURVATURE_RESOLUTION 1e-12

/* It must not be moved between start and release. */
typedef struct {
    hv_resources resources;
    hv_lanczos basis;
    hv_oracle_answer answer;
    double lowest; /* Ritz value */
    double gap;    /* the next, if the lowest is about zero and none lies between; else 0 */

    /* If this is set after the start, HV_CERTIFIED also says that no eigenvalue is below a tenth of
     * `lowest`, unless that is about zero. */
    bool bounding;
} hv_curvature_probe;

/* `op` is borrowed, and its preconditioner is used. `work` has n numbers. `most_steps` is a hint.
 * Release the probe even on failure; a zeroed one may be released too. */
hv_status hv_curvature_probe_start(hv_curvature_probe *self, hv_resources *resources,
                                   const hv_operator *op, int64_t most_steps, double *work);

/* Goes on, until there is an answer or the basis has request.max_steps vectors. With a tolerance
 * of 0, the resolution decides what is negative. */
hv_status hv_curvature_probe_run(hv_curvature_probe *self, hv_oracle_request request);

/* The steps that an answer would still take, at the rate so far. */
double hv_curvature_probe_steps_left(const hv_curvature_probe *self, hv_oracle_request request);

/* The Ritz vector v of `lowest`, with v'Mv = 1. */
hv_status hv_curvature_probe_vector(hv_curvature_probe *self, double *v);

void hv_curvature_probe_release(hv_curvature_probe *self);

#endif
