/* The limited-memory BFGS approximation B to the Hessian (Nocedal, 1980), from pairs of a step s
 * and the change y in the gradient over it. The pairs update a first matrix: one that the caller
 * has, or else a diagonal D that learns from each pair (Gilbert and Lemaréchal, 1989):
 *
 *     D <- D y' inverse(D) y / s'y,     D_i <- D_i + y_i^2 / s'y - (D_i s_i)^2 / s'Ds.
 *
 * The scalar y'y / s'y stands in for D until D has predicted the pairs better.
 *
 * Where f is nearly quadratic, a pair is first made conjugate to the one before, as an exact line
 * search would have left it (Vlček and Lukšan, 2013). */
#ifndef HV_LIB_STEP_PAIRS_H
#define HV_LIB_STEP_PAIRS_H

#include "lib/base/memory.h"

#include <hvopt/operator.h>

typedef struct {
    double *s, *y;
    double curvature; /* s'y */
    double weight;    /* work space */
} hv_pair;

typedef struct {
    int64_t n;
    int64_t capacity;
    int64_t count;
    hv_pair *pair; /* the newest first; the last has the arrays for the next */
    double *diagonal;
    double scalar; /* y'y / s'y of the newest pair */
    double gain;   /* how much better D has predicted each pair than a scalar, in the log */
    bool bounded;  /* y is then left out for the variables that did not move */
    bool has_diagonal;
    bool has_point;        /* the arrays for the next pair hold the last x and g */
    double last_curvature; /* s'y of the last step, as it was taken; 0 if that made no pair */
    int64_t symmetric;     /* how many in a row had s'y_before = y's_before */
    hv_arena arena;
} hv_pairs;

/* inverse(B_0), for a first matrix B_0. A zeroed one stands for the diagonal. */
typedef struct {
    void *context;
    hv_apply_fn solve;
    bool has_scale; /* it is a Hessian, and not just like a multiple of one */
} hv_first_matrix;

/* The pairs worth keeping for n variables, within a budget of memory; 0 if none fits. */
int64_t hv_pairs_capacity(int64_t n, double megabytes);
double hv_pairs_megabytes(int64_t n, int64_t capacity);

/* Release them even on failure; zeroed ones may be released too. Arrays are taken as needed. */
hv_status hv_pairs_create(hv_pairs *self, int64_t n, int64_t capacity);
void hv_pairs_release(hv_pairs *self);

/* Makes a pair of this point and the last, unless f has no positive curvature between them. */
hv_status hv_pairs_move(hv_pairs *self, const double *x, const double *g);

/* Whether the last few pairs could have come from one symmetric matrix. */
bool hv_pairs_look_quadratic(const hv_pairs *self);

/* The next point belongs to another function, or is far away, and makes no pair. */
static inline void hv_pairs_forget_point(hv_pairs *self)
{
    self->has_point = false;
    self->last_curvature = 0;
}

/* Drops the pairs, and keeps the diagonal. */
static inline void hv_pairs_clear(hv_pairs *self)
{
    self->count = 0;
}

/* Drops the diagonal too. */
static inline void hv_pairs_forget(hv_pairs *self)
{
    self->count = 0;
    self->has_diagonal = false;
}

/* out = factor inverse(B) v. It needs a first matrix or `has_diagonal`; and with the first, `work`.
 *
 */
hv_status hv_pairs_solve(hv_pairs *self, hv_first_matrix first, double factor, const double *v,
                         double *out, double *work);

#endif
