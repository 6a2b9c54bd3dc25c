/* Finding a sparse matrix from products alone, in a number of them that goes with the length of
 * its rows and not with n. */
#ifndef HV_LIB_PROBING_H
#define HV_LIB_PROBING_H

#include "lib/base/resources.h"
#include "lib/factor/symmetric.h"

/* What a few columns show. */
typedef struct {
    int64_t length;  /* the median number of nonzeros */
    int64_t modulus; /* a small number, modulo which their rows differ if possible */
    bool scattered;  /* it was not possible, so probing will take several rounds */
} hv_column_sample;

hv_status hv_sample_columns(const hv_operator *op, hv_random *random, hv_column_sample *sample);

/* Whether one random product confirms that `a` is the operator's matrix, row by row. */
hv_status hv_verify(const hv_operator *op, const hv_symmetric *a, hv_random *random, bool *agrees);

/* Corrects `a`, which is sparse or empty, to the operator's matrix, and adds to its pattern what
 * was missing. `modulus` is the first round's. If `budget` products or the memory limit do not
 * suffice, `a` is left as it was and *found is false. */
hv_status hv_probe(const hv_operator *op, hv_resources *resources, int64_t modulus, double budget,
                   hv_symmetric *a, bool *found);

#endif
