/* A product by differences needs the point x + t v, which may lie outside the bounds. Then v is
 * split into the entries that have room ahead and those that have room behind, and the products
 * with the two parts are added. Fixed variables are left out. */
#ifndef HV_OPERATORS_DIFFERENCES_SPLIT_H
#define HV_OPERATORS_DIFFERENCES_SPLIT_H

#include "lib/problem/problem.h"

/* out = H v, from points between x and x + t v. */
typedef hv_status (*hv_one_sided_product)(void *context, double t, const double *v, double *out);

typedef struct {
    hv_problem *problem;
    hv_one_sided_product product;
    void *context;
    double *part, *image; /* taken when they are first needed */
} hv_split;

/* Whether x + t v and x - t v are both within the bounds. */
bool hv_has_room_both_ways(const hv_problem *problem, const double *x, double t, const double *v);

/* t > 0 is shortened where the box is narrower than that. */
hv_status hv_split_product(hv_split *self, const double *x, double t, const double *v, double *out);

#endif
