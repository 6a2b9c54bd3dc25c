/* A step s that lowers the model q(s) = g's + s'Hs / 2 within a box. It is made in rounds, as in
 * Lin and Moré, "Newton's Method for Large Bound-Constrained Optimization Problems":
 *
 *   1. Choose a face. After a step that met a bound, it holds every variable that is on one.
 *      Otherwise it holds those that the gradient of q pushes outwards.
 *   2. Apply the method's rule to q on that face, which gives a direction d.
 *   3. Search the path P(s + t d) for a sufficient decrease of q. Many bounds can become active.
 *
 * A product costs as much as a new gradient, so the rounds go on only while the projection spoils
 * the step. With a stored matrix they cost no calls, and go on to the minimum of q. A round
 * may release only the edge of a contact, so after many of them interior.h finds the active set. */
#ifndef HV_LIB_BOX_STEP_H
#define HV_LIB_BOX_STEP_H

#include "lib/box/box.h"
#include "lib/box/face.h"
#include "lib/step/assembled.h"

/* A model in the variables inverse(S) x, and what solves on its faces. All of it is borrowed. */
typedef struct {
    const hv_operator *hessian; /* S H S, on all variables */
    const double *scale;        /* S; NULL for I */
    hv_backend *krylov;         /* if NULL, the factors of `assembled` do */
    hv_assembled *assembled;    /* NULL unless it holds the Hessian */
    bool exact;                 /* the minimum of q is wanted, even if that takes products */
} hv_box_model;

typedef struct {
    hv_box_model model;
    hv_box room;      /* for s */
    double *gradient; /* of q at 0 */

    double *s, *residual; /* and the gradient of q there */
    double value;         /* q(s) */

    double *mask, *face_gradient;
    hv_face_operator face;
    bool on_first_face; /* the solver is prepared for the face at s = 0 */

    double *move, *image, *work; /* a change in s, and its product with the Hessian */
} hv_box_step;

/* NULL if memory is short. */
hv_box_step *hv_box_step_take(hv_arena *arena, int64_t n);

/* Moves to a point x of the box, with the gradient g on all variables. */
void hv_box_step_prepare(hv_box_step *self, hv_box_model model, const hv_box *box, const double *x,
                         const double *g);

/* As a back end's `solve`. step->d is s, in the model's variables. */
hv_status hv_box_step_solve(hv_box_step *self, hv_rule rule, void *context,
                            hv_inexactness inexactness, hv_step *step);

#endif
