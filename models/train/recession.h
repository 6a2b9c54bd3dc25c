/* Directions of recession of a logistic or softmax loss with no penalty.
 *
 * Along a direction d of the weights, row a with the label y has the margin y a'd; under softmax it
 * has one margin a'(d_y - d_k) for each other class k. If no margin of a row in play is negative
 * and one is positive, the loss falls along d from every point, and so has no minimum. */
#ifndef HV_MODELS_TRAIN_RECESSION_H
#define HV_MODELS_TRAIN_RECESSION_H

#include "models/train/training.h"

/* The cone of such directions, for softmax or for one output of the logistic loss. Every rank must
 * make the same calls on it, and gets the same answers. */
typedef struct {
    const hv_training *training;
    int64_t width;   /* the outputs that are taken together: all of them, or one */
    int64_t output;  /* the first of them */
    int64_t columns; /* that a direction has, with any constant feature */
    int32_t *column; /* the model's number for each of those */
    int32_t *place;  /* for each of the model's columns, 1 + its place among those; or 0 */
    int64_t size;    /* of a direction: `width` numbers for each column */
    double *direction;
    double *margin, *magnitude;        /* of one row */
    bool *held;                        /* for each margin, whether it is held at zero */
    double *metric;                    /* each column's sum of squares */
    double *residual, *step, *product; /* of conjugate gradients */
    int64_t products_left;
} hv_cone;

/* The caller then sets `output`. */
hv_cone hv_cone_take(hv_arena *arena, const hv_training *training);

/* Whether a direction with a single nonzero lies in the cone. */
hv_status hv_cone_has_axis(hv_cone *self, bool *found, hv_error *error);

/* Whether the cone's part of `weights`, which are laid out as in a model, lies in it. `largest` is
 * their largest margin. */
hv_status hv_cone_contains(hv_cone *self, const double *weights, bool *found, double *largest,
                           hv_error *error);

/* Moves those weights towards the cone, in about `products` passes over the rows at most, and tells
 * whether they arrived. */
hv_status hv_cone_approach(hv_cone *self, const double *weights, int64_t products, bool *found,
                           hv_error *error);

#endif
