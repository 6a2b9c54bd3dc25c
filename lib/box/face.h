/* A face of a box: some variables are held at a bound, and the rest are free. It is given by a
 * mask, which is 1 for a free variable and 0 for a held one. With F = diag(mask), an operator A
 * acts on it as
 *
 *     F A F + c (I - F).
 *
 * So the order stays n, and a pattern and its analysis serve every face. c is positive, and like
 * the rest of A in size, so that it adds neither a null direction nor the lowest eigenvalue. */
#ifndef HV_LIB_BOX_FACE_H
#define HV_LIB_BOX_FACE_H

#include "lib/factor/symmetric.h"

typedef struct {
    hv_operator op;
    const hv_operator *whole;
    const double *mask;
    double *work;
    double held; /* c, which the first product sets */
} hv_face_operator;

/* All three are borrowed; `work` has n numbers. It gives self->op, which keeps a preconditioner. */
const hv_operator *hv_restrict(hv_face_operator *self, const hv_operator *whole, const double *mask,
                               double *work);

/* The same for a matrix, whose entries on all variables are `whole`. */
void hv_restrict_matrix(const double *whole, const double *mask, hv_symmetric *a);

#endif
